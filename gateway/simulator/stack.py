"""A simulated stack of storeys: its true shortening, and what gauges in it read. Days count from the site's start."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gateway.simulator.climate import member_c
from gateway.simulator.column import FCM_MPA, Column
from gateway.simulator.history import scatter, wandering
from models.arrays import Floats, Integers

STRIKING_DAYS = 3
_POUR_HOUR = 10
_SET_HOURS = 12  # a gauge is first read once the concrete has set
_MEMBER_SCATTER = 0.10
_POUR_SCATTER = 0.05
_UE_PER_DIGIT = 3.304
_WIRE_UE_PER_C = 12.2


@dataclass(frozen=True)
class Storey:
    """What the storey table says of one member."""

    cast_day: int
    height_mm: float
    area_m2: float
    notional_size_mm: float
    steel_ratio: float
    fcm_mpa: float
    load_kn: float


class SimulatedStack:
    """`mix` holds the tower's own law and factors, about which each member scatters."""

    def __init__(self, random: np.random.Generator, mix: Column, storeys: Sequence[Storey], days: int) -> None:
        self.storeys, self._hours = storeys, 24 * days + 1
        self._columns = [_member(random, mix, storey) for storey in storeys]
        self._poured_kn = [storey.load_kn * scatter(random, _POUR_SCATTER) for storey in storeys]
        self._strains_ue: dict[int, Floats] = {}

    def strain_ue(self, position: int) -> Floats:
        """A member's true strain in each hour since its casting."""
        if position not in self._strains_ue:
            cast_day = self.storeys[position].cast_day
            added_kn = np.zeros(self._hours - 24 * cast_day)
            for storey, load_kn in zip(self.storeys[position:], self._poured_kn[position:], strict=True):
                if (hour := 24 * (storey.cast_day - cast_day or STRIKING_DAYS) + _POUR_HOUR) < len(added_kn):
                    added_kn[hour] += load_kn
            self._strains_ue[position] = np.sum(self._columns[position].strains_ue(added_kn), axis=0)
        return self._strains_ue[position]

    def shortening_mm(self, position: int, day: int) -> float:
        """Of all the members up to and including one."""
        return sum(
            -1e-6 * storey.height_mm * float(self.strain_ue(at)[24 * (day - storey.cast_day)])
            for at, storey in enumerate(self.storeys[: position + 1])
            if storey.cast_day < day
        )

    def readings(self, random: np.random.Generator, position: int, air: Floats, hours: Integers) -> Floats:
        """A Geokon 4200's digits and temperatures at these hours of the site, and NaN before its first reading."""
        cast_hour = 24 * self.storeys[position].cast_day
        gauge_c, section_c = member_c(random, air[cast_hour:])
        passing_ue = 1.5 * wandering(random, len(gauge_c), 1.5)
        length_ue = self.strain_ue(position)[: len(gauge_c)] + passing_ue + random.normal(10, 1) * section_c
        wire_ue = length_ue - _WIRE_UE_PER_C * gauge_c + random.normal(0, 1.5, len(gauge_c))
        digits = random.uniform(1050, 1150) + (wire_ue - wire_ue[_SET_HOURS]) / _UE_PER_DIGIT
        age_hours = hours - cast_hour
        return np.where(age_hours >= _SET_HOURS, np.array([digits, gauge_c])[:, age_hours.clip(0)], np.nan)


def _member(random: np.random.Generator, mix: Column, storey: Storey) -> Column:
    softer = (FCM_MPA / storey.fcm_mpa) ** (1 / 3)
    return replace(
        mix,
        area_m2=storey.area_m2,
        notional_size_mm=storey.notional_size_mm,
        steel_ratio=storey.steel_ratio,
        elastic_factor=mix.elastic_factor * softer * scatter(random, _MEMBER_SCATTER),
        creep_factor=mix.creep_factor * softer**2 * scatter(random, _MEMBER_SCATTER),
        shrinkage_factor=mix.shrinkage_factor * scatter(random, _MEMBER_SCATTER),
    )
