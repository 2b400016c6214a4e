"""The five parameters of Zhou et al. (2023), on the member's own law. Their "variances" are read as spreads."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from filters.fit.parameters import normal
from filters.fit.problem import Problem, parts_ue
from filters.fit.record import Record
from models.arrays import Floats
from models.member import Member


def _curve(member: Member, age_days: Floats) -> Callable[[Floats], Floats]:
    def parts(values: Floats) -> Floats:
        shrinkage, creep, humidity_pct, fcm_mpa, load = values.tolist()
        law, loads = member.law, member.loads
        concrete, exposure = replace(law.concrete, fcm_mpa=fcm_mpa), replace(law.exposure, humidity_pct=humidity_pct)
        trial = Member(
            type(law)(concrete, exposure, law.steel_ratio), replace(loads, stress_mpa=load * loads.stress_mpa)
        )
        scale: Floats = np.array([[1], [creep], [shrinkage]])
        return parts_ue(trial, age_days) * scale

    return parts


def problem_of(records: Sequence[Record]) -> Problem:
    law = records[0].member.law
    fcm, humidity = law.concrete.fcm_mpa, law.exposure.humidity_pct
    # The laws jump to swelling above 90 %, and a member that is configured as sealed is known to be.
    humidity_sd = min(20, max(100 - humidity, 2))
    parameters = (
        normal("shrinkage_factor", 1, 0.451, 0),
        normal("creep_factor", 1, 0.339, 0),
        normal("humidity_pct", humidity, humidity_sd, min(40, humidity / 2), min(max(90, humidity + 5), 100)),
        normal("fcm_mpa", fcm, fcm / 3, 0.4 * fcm, 1.6 * fcm),
        normal("load_factor", 1, 0.5, 0.1, 1.9),
    )
    return Problem(records, parameters, _curve)
