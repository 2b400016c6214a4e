"""The calibration methods, by their name on the command line. Importing this loads scipy and filterpy.

A forecast from arrays:

    record = record_of(member, age_days, compensated_ue, temperature_c)
    band = calibrate("lhs", [record]).forecast(np.array([720.0]))  # median_ue, low_ue, high_ue
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from filters.fit import compare, conjugate, least_squares, lhs, mcmc, optimise, ukf
from filters.fit.problem import Progress
from filters.fit.record import FitError, Record
from filters.fit.result import Fit


@dataclass(frozen=True)
class Method:
    fit: Callable[[Sequence[Record], np.random.Generator, Progress], Fit]
    pools: bool = False


METHODS = {
    "least-squares": Method(least_squares.fit, pools=True),
    "mcmc": Method(mcmc.fit, pools=True),
    "lhs": Method(lhs.fit),
    "ukf": Method(ukf.fit),
    "conjugate": Method(conjugate.fit),
    "optimise": Method(optimise.fit),
    "compare": Method(compare.fit),
}


def calibrate(method: str, records: Sequence[Record], seed: int = 0, progress: Progress = lambda _: None) -> Fit:
    if len(records) > 1 and not METHODS[method].pools:
        raise FitError(f"{method} fits one gauge at a time")
    return METHODS[method].fit(records, np.random.default_rng(seed), progress)
