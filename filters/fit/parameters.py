"""Priors. Methods work on scores, standard normal before any reading, and a parameter maps its score to a value."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from models.arrays import Floats

SCORES = np.linspace(-6, 6, 1201)


@dataclass(frozen=True, eq=False)
class Parameter:
    name: str
    values: Floats  # at SCORES

    def at(self, score: Floats) -> Floats:
        return np.interp(score, SCORES, self.values)

    @property
    def prior_draws(self) -> Floats:
        return self.at(special.ndtri((np.arange(2000) + 0.5) / 2000))


def normal(name: str, mean: float, sd: float, low: float = -np.inf, high: float = np.inf) -> Parameter:
    return Parameter(name, stats.truncnorm.ppf(special.ndtr(SCORES), (low - mean) / sd, (high - mean) / sd, mean, sd))


def lognormal(name: str, median: float, log_sd: float, high: float = np.inf) -> Parameter:
    return Parameter(name, np.minimum(median * np.exp(log_sd * SCORES), high))


def trapezoid(name: str, corners: Floats) -> Parameter:
    low, rise, fall, high = np.sort(corners)
    width = high - low
    share = stats.trapezoid.ppf(special.ndtr(SCORES), (rise - low) / width, (fall - low) / width)
    return Parameter(name, low + width * share)
