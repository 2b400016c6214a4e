"""The loads on a simulated column: what the site's schedule says, and what happened."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Integers


@dataclass(frozen=True)
class Schedule:
    """Days and hours count from casting. Pours go on after the last reading, as planned ones."""

    planned_day: Integers
    planned_kn: Floats
    actual_hour: Integers  # the pours in order, then the loads that are on no schedule
    actual_kn: Floats

    @staticmethod
    def draw(random: np.random.Generator, area_m2: float) -> "Schedule":
        storeys = int(random.integers(30, 76))
        cycle_days = random.integers(5, 10, storeys)
        stoppage_days = (random.random(storeys) < 0.06) * random.integers(5, 25, storeys)
        planned_day = 2 + np.cumsum(cycle_days + stoppage_days)
        storey_kn = round(1000 * area_m2 * random.uniform(0.15, 0.25), 1)
        pour_hour = 24 * planned_day + random.integers(0, 24, storeys)
        pour_kn = storey_kn * random.normal(1, 0.1, storeys)

        # Stored materials and plant: a fraction of a storey, of which about half is taken away again.
        count = random.poisson(planned_day[-1] / 60)
        comes_hour = random.integers(24 * planned_day[0], 24 * (planned_day[-1] + 200), count)
        extra_kn = storey_kn * random.uniform(0.1, 0.5, count)
        goes = random.random(count) < 0.5
        goes_hour = comes_hour + random.integers(24 * 3, 24 * 60, count)
        return Schedule(
            planned_day,
            np.full(storeys, storey_kn),
            np.concatenate([pour_hour, comes_hour, goes_hour[goes]]),
            np.concatenate([pour_kn, extra_kn, -extra_kn[goes]]),
        )

    def added_kn(self, hours: int) -> Floats:
        """The load that really came in each hour."""
        return np.bincount(self.actual_hour, self.actual_kn, hours)[:hours].astype(float)
