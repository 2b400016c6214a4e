"""What a method found: equally likely draws of its parameters, and the forecasts and factors that follow."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from filters.fit.problem import PARTS, Problem, parts_ue
from filters.fit.record import Record
from models.arrays import Floats

_PATHS = 400
_POOR_MISFIT = 1.5


@dataclass(frozen=True)
class Band:
    """The median and the 90 % band of compensated strain, on the readings' own zero."""

    median_ue: Floats
    low_ue: Floats
    high_ue: Floats


@dataclass(frozen=True, eq=False)
class Posterior:
    problem: Problem
    draws: Floats  # (draws, parameters)
    weight: float = 1.0
    law: str = ""  # these three only where laws are compared
    later_error_ue: float = np.nan
    later_log_score: float = np.nan


@dataclass(frozen=True, eq=False)
class Fit:
    posteriors: Sequence[Posterior]  # the weightiest first
    diagnostics: dict[str, float] = field(default_factory=dict)
    warnings: Sequence[str] = ()

    @property
    def best(self) -> Posterior:
        return self.posteriors[0]

    @property
    def records(self) -> Sequence[Record]:
        return self.best.problem.records

    def _shares(self) -> Iterator[tuple[Problem, Floats]]:
        for posterior in self.posteriors:
            if count := round(_PATHS * posterior.weight):
                yield posterior.problem, posterior.draws[np.linspace(0, len(posterior.draws) - 1, count).astype(int)]

    def forecast(self, age_days: Floats, gauge: int = 0, follow: bool = True) -> Band:
        """At the record's median temperature. Without `follow`, the fitted law alone, placed through the readings."""
        record, rng, paths = self.records[gauge], np.random.default_rng(0), []
        seen, ages = len(record.age_days), np.concatenate([record.age_days, age_days])
        for problem, draws in self._shares():
            curve = problem.curve(record.member, ages)
            law = np.array([curve(values).sum(axis=0) for values in draws])
            left = record.strain_ue - law[:, :seen] - [problem.thermal_ue(record, values) for values in draws]
            if not follow:
                paths.append(law[:, seen:] + left.mean(axis=1, keepdims=True))
                continue
            joint = record.covariance(ages, np.append(record.warming_c, 0 * age_days), problem.fits_thermal)
            gain = np.linalg.solve(joint[:seen, :seen], joint[:seen, seen:])
            sd = np.sqrt(np.diag(joint)[seen:] - (gain * joint[:seen, seen:]).sum(axis=0))
            paths.append(law[:, seen:] + left @ gain + sd * rng.standard_normal((len(draws), 1)))
        return Band(*np.quantile(np.concatenate(paths), [0.5, 0.05, 0.95], axis=0))

    def factors(self, gauge: int = 0) -> dict[str, Floats]:
        """Draws of each part as a multiple of the member's configured law, over the ages that were read."""
        record, products = self.records[gauge], []
        configured = parts_ue(record.member, record.age_days)
        for problem, draws in self._shares():
            curve = problem.curve(record.member, record.age_days)
            products += [(curve(values) * configured).sum(axis=1) for values in draws]
        squares = (configured**2).sum(axis=1)
        return {part: np.array(products)[:, at] / squares[at] for at, part in enumerate(PARTS) if squares[at] > 0}

    def misfit(self) -> float:
        """The residuals' size as a multiple of what the error model expects."""
        return float(np.sqrt(np.mean(self.best.problem.misfit(np.median(self.best.draws, axis=0)) ** 2)))

    def all_warnings(self) -> list[str]:
        found = list(self.warnings)
        if (misfit := self.misfit()) > _POOR_MISFIT:
            found.append(
                f"the readings stray from the fit {misfit:.1f} times as far as expected, so spreads are too narrow. "
                "Check the load schedule, and the readings for a jump"
            )
        for parameter, draws in zip(self.best.problem.parameters, self.best.draws.T, strict=True):
            low, high = np.quantile(parameter.prior_draws, [0.01, 0.99])
            if not low <= np.median(draws) <= high:
                found.append(f"{parameter.name} is at the edge of its prior. Check the member's config and loads")
        return found
