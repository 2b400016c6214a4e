"""One gauge's readings as a fit uses them, and how they are expected to stray from any law."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from filters.tuning import TUNING
from models.arrays import Floats
from models.gauges import CONCRETE_UE_PER_C
from models.member import Member

MOST_READINGS = 80
FEWEST_READINGS = 4
ZERO_SD_UE = 3000.0  # wide enough that only changes of strain count, whenever the gauge was zeroed
SHAPE_SHARE = 0.1  # of the creep and shrinkage so far: a law's error of shape, which no parameter removes


class FitError(ValueError):
    """These readings cannot be fitted. The message says why."""


@dataclass(frozen=True, eq=False)
class Record:
    """Make one with `record_of`."""

    name: str
    member: Member
    age_days: Floats
    strain_ue: Floats
    warming_c: Floats  # above the record's median; zeros with no thermometer
    expansion_ue_per_c: float  # what the strain was compensated with

    def covariance(self, age_days: Floats, warming_c: Floats, fits_thermal: bool) -> Floats:
        """Of the errors at these ages. They persist, so more readings of the same days add little."""
        tuning, loads = TUNING, self.member.loads
        apart = np.abs(age_days - age_days[:, None])
        residual = tuning.residual_ue + tuning.hydration_ue * np.exp(-age_days / tuning.hydration_days)
        residual = np.hypot(residual, tuning.lag_ue_per_c if self.warming_c.any() else tuning.daily_ue)
        pours = tuning.pour_share * self.member.step_elastic_ue * (age_days[:, None] >= loads.age_days)
        walked = self._walked_variance(age_days)
        total: Floats = (
            ZERO_SD_UE**2
            + tuning.noise_ue**2 * np.eye(len(age_days))
            + np.outer(residual, residual) * np.exp(-apart / tuning.residual_days)
            + tuning.annual_ue**2 * np.cos(2 * np.pi * apart / 365.25)
            + pours @ pours.T
            + np.minimum.outer(walked, walked)
        )
        return total if fits_thermal else total + tuning.thermal_ue_per_c**2 * np.outer(warming_c, warming_c)

    def _walked_variance(self, age_days: Floats) -> Floats:
        grid, moved_ue = self._moved_ue
        return (SHAPE_SHARE * np.interp(age_days, grid, moved_ue)) ** 2 + TUNING.level_ue_per_root_day**2 * age_days

    @cached_property
    def _moved_ue(self) -> tuple[Floats, Floats]:
        """How far the law's creep and shrinkage have travelled by each age, either way."""
        grid = np.union1d(np.geomspace(0.01, 1e5, 300), self.age_days)
        law = self.member.strains(grid)
        return grid, np.cumsum(np.abs(np.diff([law.creep_ue, law.shrinkage_ue], prepend=0)).sum(axis=0))

    def first(self, count: int) -> "Record":
        part = slice(count)
        return replace(
            self, age_days=self.age_days[part], strain_ue=self.strain_ue[part], warming_c=self.warming_c[part]
        )


def record_of(
    member: Member,
    age_days: Floats,
    strain_ue: Floats,
    temperature_c: Floats | None = None,
    expansion_ue_per_c: float = CONCRETE_UE_PER_C,
    name: str = "gauge",
) -> Record:
    """From compensated strain at rising ages. Readings inside a load's window are left out, and the rest thinned."""
    loads = member.loads
    pouring = (np.abs(age_days[:, None] - loads.age_days) < loads.window_days / 2).any(axis=1)
    at = np.flatnonzero(np.isfinite(strain_ue) & (age_days > 0) & ~pouring)
    if len(at) < FEWEST_READINGS:
        raise FitError(
            f"gauge {name} has {len(at)} good readings after casting and outside the days of its loads, "
            f"and a fit needs {FEWEST_READINGS}"
        )
    if len(at) > MOST_READINGS:
        root = np.sqrt(age_days[at])  # young concrete changes fastest
        at = at[np.unique(np.searchsorted(root, np.linspace(root[0], root[-1], MOST_READINGS)))]
    warming_c = np.zeros(len(at))
    if temperature_c is not None and np.isfinite(temperature_c[at]).any():
        warming_c = np.nan_to_num(temperature_c[at] - np.nanmedian(temperature_c[at]))
    return Record(name, member, age_days[at], strain_ue[at], warming_c, expansion_ue_per_c)
