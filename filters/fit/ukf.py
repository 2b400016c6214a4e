"""Zhou's five parameters, a reading at a time, with an unscented Kalman filter."""

from collections.abc import Sequence

import numpy as np
from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter

from filters.fit.problem import Progress
from filters.fit.record import Record
from filters.fit.result import Fit, Posterior
from filters.fit.zhou import problem_of
from models.arrays import Floats


def fit(records: Sequence[Record], rng: np.random.Generator, progress: Progress) -> Fit:
    problem = problem_of(records)
    size, readings = len(problem.parameters), len(records[0].age_days)

    def news(scores: Floats, at: int) -> Floats:
        """What is left of a reading once the earlier ones' errors are allowed for: zero, give or take 1."""
        return problem.misfit(problem.values(scores))[at : at + 1]

    points = MerweScaledSigmaPoints(size, alpha=0.7, beta=2.0, kappa=0.0)
    unscented = UnscentedKalmanFilter(size, 1, 1.0, news, lambda scores, _: scores, points)
    unscented.Q = np.zeros((size, size))
    for at in range(readings):
        unscented.predict()
        unscented.update(np.zeros(1), at=at)
        progress(at / readings)
    return Fit([Posterior(problem, problem.draws(unscented.x, unscented.P, rng))], {"updates": readings})
