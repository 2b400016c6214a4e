"""Lovero's parameters by generalised least squares. The priors hold what the readings cannot separate."""

from collections.abc import Sequence

import numpy as np

from filters.fit.lovero import problem_of
from filters.fit.problem import Progress
from filters.fit.record import Record
from filters.fit.result import Fit, Posterior


def fit(records: Sequence[Record], rng: np.random.Generator, progress: Progress) -> Fit:
    problem = problem_of(records)
    scores, covariance, converged = problem.peak()
    return Fit(
        [Posterior(problem, problem.draws(scores, covariance, rng))],
        {"converged": int(converged), "condition_number": float(np.linalg.cond(covariance))},
        [] if converged else ["the search did not converge. Use mcmc"],
    )
