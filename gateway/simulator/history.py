"""The simulator follows every history on an hourly grid from casting, whatever the interval of the readings."""

import numpy as np

from models.arrays import Floats

STEP_DAYS = 1 / 24


def respond(increments: Floats, response: Floats) -> Floats:
    """The sum of each increment times the response to a unit step since then, along the last axis."""
    steps = len(response)
    size = 1 << (2 * steps - 1).bit_length()
    return np.fft.irfft(np.fft.rfft(increments, size) * np.fft.rfft(response, size), size)[..., :steps]


def lagged(values: Floats, lag_days: float) -> Floats:
    """What a body with this time constant makes of the values, starting level with them."""
    elapsed_days = STEP_DAYS * np.arange(len(values))
    lagging: Floats = values[0] + respond(np.diff(values, prepend=values[0]), -np.expm1(-elapsed_days / lag_days))
    return lagging


def wandering(random: np.random.Generator, steps: int, lasts_days: float) -> Floats:
    """Noise of unit spread that forgets over `lasts_days`."""
    kept = np.exp(-STEP_DAYS / lasts_days)
    shocks = random.standard_normal(steps)
    shocks[1:] *= np.sqrt(1 - kept**2)
    return respond(shocks, kept ** np.arange(steps))


def scatter(random: np.random.Generator, share: float) -> float:
    """A positive factor with mean 1 and this coefficient of variation."""
    variance = np.log1p(share**2)
    return float(random.lognormal(-variance / 2, np.sqrt(variance)))
