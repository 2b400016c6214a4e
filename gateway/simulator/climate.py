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
    since_peak = STEP_DAYS * np.arange(len(air)) / random.uniform(0.9, 1.8)
    # Heat comes within a day or two, and takes a week or more to leave a thick section.
    heat = -np.expm1(-2 * since_peak**2) * np.exp(-since_peak / random.uniform(2.5, 5))
    hydration_c = random.uniform(20, 38) * heat / max(heat.max(), 0.5)
    gauge = lagged(air, random.uniform(0.15, 0.6)) + hydration_c
    core_share = random.uniform(0.15, 0.5)
    return gauge, (1 - core_share) * gauge + core_share * lagged(gauge, random.uniform(0.4, 2.5))
