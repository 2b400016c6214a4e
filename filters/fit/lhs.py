"""Zhou's five parameters by Latin hypercube samples of the prior, weighted by their likelihood."""

from collections.abc import Sequence

import numpy as np
from scipy import special
from scipy.stats import qmc

from filters.fit.problem import DRAWS, Progress
from filters.fit.record import Record
from filters.fit.result import Fit, Posterior
from filters.fit.zhou import problem_of

SAMPLES = 4000
FEWEST_EFFECTIVE = 30


def fit(records: Sequence[Record], rng: np.random.Generator, progress: Progress) -> Fit:
    problem = problem_of(records)
    samples = problem.values(special.ndtri(qmc.LatinHypercube(len(problem.parameters), seed=rng).random(SAMPLES)))
    costs = np.empty(SAMPLES)
    for at, values in enumerate(samples):
        costs[at] = np.sum(problem.misfit(values) ** 2) / 2
        progress(at / SAMPLES)
    weights = special.softmax(-costs)
    effective = float(1 / np.sum(weights**2))
    collapse = f"only {effective:.1f} of {SAMPLES} samples count, so the spreads are unreliable. Use mcmc or ukf"
    return Fit(
        [Posterior(problem, rng.choice(samples, DRAWS, p=weights))],
        {"samples": SAMPLES, "effective_sample_size": effective},
        [collapse] if effective < FEWEST_EFFECTIVE else [],
    )
