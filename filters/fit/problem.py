"""What every method is given: parameters, the strain that they imply, and the readings to explain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, optimize

from filters.fit.parameters import Parameter
from filters.fit.record import Record
from models.arrays import Floats
from models.laws.base import Law
from models.member import Member

PARTS = ("elastic", "creep", "shrinkage")
DRAWS = 1000

# For a member and ages, a function from the parameters' values to the strain since casting, (len(PARTS), ages).
Curve = Callable[[Member, Floats], Callable[[Floats], Floats]]
Progress = Callable[[float], None]  # called with the share done


def parts_ue(member: Member, age_days: Floats) -> Floats:
    strains = member.strains(age_days)
    return np.array([strains.elastic_ue, strains.creep_ue, strains.shrinkage_ue])


def under(member: Member, law: type[Law], **parameters: float) -> Member:
    """The same member under another law."""
    old = member.law
    concrete = replace(old.concrete, parameters={**old.concrete.parameters, **parameters})
    return replace(member, law=law(concrete, old.exposure, old.steel_ratio))


@dataclass(frozen=True, eq=False)
class Problem:
    records: Sequence[Record]
    parameters: Sequence[Parameter]
    curve: Curve
    fits_thermal: bool = False  # the last parameter is then the concrete's thermal coefficient

    def values(self, scores: Floats) -> Floats:
        """The last axis runs over the parameters."""
        return np.array([p.at(score) for p, score in zip(self.parameters, scores.T, strict=True)]).T

    def thermal_ue(self, record: Record, values: Floats) -> Floats:
        return record.warming_c * (values[-1] - record.expansion_ue_per_c if self.fits_thermal else 0.0)

    @cached_property
    def whiteners(self) -> list[Floats]:
        """Each makes a record's errors independent with unit spread. Row i uses only the readings up to i."""
        roots = (np.linalg.cholesky(r.covariance(r.age_days, r.warming_c, self.fits_thermal)) for r in self.records)
        return [linalg.solve_triangular(root, np.eye(len(root)), lower=True) for root in roots]

    @cached_property
    def _curves(self) -> list[Callable[[Floats], Floats]]:
        return [self.curve(record.member, record.age_days) for record in self.records]

    def misfit(self, values: Floats) -> Floats:
        """The whitened residuals of all records."""
        return np.concatenate(
            [
                whitener @ (record.strain_ue - curve(values).sum(axis=0) - self.thermal_ue(record, values))
                for record, curve, whitener in zip(self.records, self._curves, self.whiteners, strict=True)
            ]
        )

    def residuals(self, scores: Floats) -> Floats:
        """Half their sum of squares is minus the logarithm of the posterior."""
        return np.concatenate([self.misfit(self.values(scores)), scores])

    def cost(self, scores: Floats) -> float:
        residuals = self.residuals(scores)
        return float(residuals @ residuals) / 2

    def peak(self, start: Floats | None = None) -> tuple[Floats, Floats, bool]:
        """The likeliest scores, their covariance from the curvature there, and whether the search converged."""
        found = optimize.least_squares(self.residuals, np.zeros(len(self.parameters)) if start is None else start)
        jacobian = np.asarray(found.jac, float)
        return found.x, np.linalg.inv(jacobian.T @ jacobian).astype(float), bool(found.success)

    def draws(self, scores: Floats, covariance: Floats, rng: np.random.Generator) -> Floats:
        return self.values(rng.multivariate_normal(scores, covariance, DRAWS))
