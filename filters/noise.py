"""Learns each gauge's own noise from its surprises, because real gauges differ tenfold."""

import numpy as np

from filters.tuning import TUNING
from models.arrays import Floats

_MEMORY_READINGS = 200
_SCORE_CAP = 3.0
_RESIDUAL_SCALE_RANGE = (0.25, 100.0)


def adapt(running: dict[str, Floats], score: Floats, used: Floats) -> None:
    """Nudge both noise levels so that scores come out with variance 1 and unrelated to their neighbours.

    Scores that are too large raise both. Scores that follow one another move the blame from the readings to the
    residual, and scores that alternate move it back.
    """
    score = np.minimum(np.maximum(score, -_SCORE_CAP), _SCORE_CAP)
    running["readings"] += used
    rate = used / np.minimum(running["readings"] + 15, _MEMORY_READINGS)
    excess, follows = score * score - 1, 2 * score * running["last_score"]
    running["noise_variance"] = np.maximum(
        running["noise_variance"] * np.exp(rate * (excess - follows)), TUNING.least_noise_ue**2
    )
    low, high = _RESIDUAL_SCALE_RANGE
    scale = running["residual_scale"] * np.exp(rate * (excess + follows))
    running["residual_scale"] = np.minimum(np.maximum(scale, low), high)
    running["last_score"] = score * used


def straying(residual_ue: Floats, span_days: Floats) -> Floats:
    """More variance for the level while the residual is too large to be short-lived.

    A drift then goes into the unexplained level, and not into the factors and from there into the forecast.
    """
    return np.maximum(residual_ue * residual_ue - TUNING.straying_ue**2, 0) * span_days / TUNING.straying_days
