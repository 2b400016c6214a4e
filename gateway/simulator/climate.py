"""Temperatures of the air, of an embedded gauge and of the section around it, hour by hour since casting."""

import numpy as np

from gateway.simulator.history import STEP_DAYS, lagged, wandering
from models.arrays import Floats


def air_c(random: np.random.Generator, steps: int) -> Floats:
    """A site's season, day and weather. Casting falls at midnight, in any season."""
    age_days = STEP_DAYS * np.arange(steps)
    mean_c, season_c, season_phase = random.uniform(12, 22), random.uniform(6, 12), random.uniform()
    annual = season_c * np.cos(2 * np.pi * (age_days / 365.25 + season_phase))
    weather_random, cloud_random = random.spawn(2)
    sunshine = np.exp(0.3 * wandering(cloud_random, steps, 2.0))
    daily = 5 * sunshine * np.cos(2 * np.pi * (age_days - 15 / 24))
    air: Floats = mean_c + annual + daily + 3 * wandering(weather_random, steps, 4.0)
    return air


def member_c(random: np.random.Generator, air: Floats) -> tuple[Floats, Floats]:
    """The gauge's temperature, and the section's mean, which sets the thermal strain and follows later."""
    age_days = STEP_DAYS * np.arange(len(air))
    heating_days, cooling_days = random.uniform(0.6, 1.3), random.uniform(3, 7)
    released_c = random.uniform(24, 44) * -np.expm1(-((age_days / heating_days) ** 2))
    outer = lagged(air, random.uniform(0.15, 0.6))
    gauge = outer + released_c * np.exp(-age_days / cooling_days)
    # The cement heats the whole section at once. The core lags only in feeling the air and in losing that heat.
    core_share, core_lag_days = random.uniform(0.15, 0.5), random.uniform(0.4, 2.5)
    core = lagged(outer, core_lag_days) + released_c * np.exp(-age_days / (cooling_days + core_lag_days))
    return gauge, (1 - core_share) * gauge + core_share * core
