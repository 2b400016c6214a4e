"""Lovero's parameters: modulus, creep coefficient, final shrinkage and thermal coefficient, with trapezoidal priors.

The curves in time, and the steel's restraint, are those of the member's law.
"""

from collections.abc import Callable, Sequence

import numpy as np

from filters.fit.parameters import trapezoid
from filters.fit.problem import Problem, parts_ue
from filters.fit.record import FitError, Record
from models.arrays import Floats
from models.member import Member

FINAL_DAYS = np.array(36525.0)
_STANDARD_DAYS = np.array(28.0)
# Corners as multiples of the law's value. The modulus has Lovero's 28, 35, 45 and 50 GPa around 38.
_MODULUS = np.array([28, 35, 45, 50]) / 38
_CREEP = np.array([0.1, 0.6, 1.4, 2.5])
_SHRINKAGE = np.array([0.0, 0.5, 1.5, 3.0])
_THERMAL_UE_PER_C = np.array([-5, -2, 2, 5])


def problem_of(records: Sequence[Record]) -> Problem:
    first = records[0]
    law = first.member.law
    for other in records[1:]:
        if type(other.member.law) is not type(law) or other.member.law.concrete != law.concrete:
            raise FitError(f"gauges {first.name} and {other.name} are in different concretes. Fit them one at a time")
    modulus_mpa = float(law.modulus_mpa(_STANDARD_DAYS))
    phi = modulus_mpa * float(law.creep_per_mpa(FINAL_DAYS, _STANDARD_DAYS, _STANDARD_DAYS))
    final_ue = -1e6 * float(law.autogenous(FINAL_DAYS) + law.drying(FINAL_DAYS))
    parameters = [trapezoid("modulus_gpa", _MODULUS * modulus_mpa / 1000), trapezoid("creep_coefficient", _CREEP * phi)]
    if final_ue:
        parameters.append(trapezoid("final_shrinkage_ue", _SHRINKAGE * final_ue))
    if thermal := any(record.warming_c.any() for record in records):
        parameters.append(trapezoid("thermal_ue_per_c", first.expansion_ue_per_c + _THERMAL_UE_PER_C))

    def curve(member: Member, age_days: Floats) -> Callable[[Floats], Floats]:
        usual = parts_ue(member, age_days)

        def parts(values: Floats) -> Floats:
            softness = modulus_mpa / 1000 / values[0]
            shrinkage = values[2] / final_ue if final_ue else 1.0
            scale: Floats = np.array([[softness], [softness * values[1] / phi], [shrinkage]])
            return usual * scale

        return parts

    return Problem(records, parameters, curve, thermal)
