"""The fractional parameters of Luo et al. (2025), by a Gaussian process and expected improvement."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import stats
from scipy.spatial.distance import cdist
from scipy.stats import qmc

from filters.fit.parameters import lognormal
from filters.fit.problem import Problem, Progress, parts_ue, under
from filters.fit.record import FitError, Record
from filters.fit.result import Fit, Posterior
from models.arrays import Floats
from models.laws.registry import LAWS
from models.member import Member

FIRST_TRIALS, TRIALS = 12, 50
_REACH = 3.0  # prior spreads either way


def _curve(member: Member, age_days: Floats) -> Callable[[Floats], Floats]:
    return lambda values: parts_ue(under(member, LAWS["fractional"], beta=values[0], k_age=values[1]), age_days)


def _kernel(a: Floats, b: Floats) -> Floats:
    apart = np.sqrt(5) * cdist(a, b) / 2
    matern: Floats = (1 + apart + apart**2 / 3) * np.exp(-apart)
    return matern


def _most_promising(tried: Floats, costs: Floats, candidates: Floats) -> Floats:
    height = stats.zscore(np.log1p(costs))
    cross = _kernel(tried, candidates)
    gain = np.linalg.solve(_kernel(tried, tried) + 1e-6 * np.eye(len(tried)), cross)
    sd = np.sqrt(np.maximum(1 - (gain * cross).sum(axis=0), 1e-12))
    better = (height.min() - height @ gain) / sd
    chosen: Floats = candidates[np.argmax(sd * (better * stats.norm.cdf(better) + stats.norm.pdf(better)))]
    return chosen


def fit(records: Sequence[Record], rng: np.random.Generator, progress: Progress) -> Fit:
    record = records[0]
    if not (record.member.loads.age_days < record.age_days[-1]).any():
        raise FitError(f"gauge {record.name} has carried no load, and optimise fits only creep. Use least-squares")
    problem = Problem(records, (lognormal("beta", 0.10, 0.5, 1), lognormal("k_age", 65000, 0.7)), _curve)
    tried = _REACH * (2 * qmc.LatinHypercube(2, seed=rng).random(FIRST_TRIALS) - 1)
    costs = np.array([problem.cost(scores) for scores in tried])
    while len(tried) < TRIALS:
        scores = _most_promising(tried, costs, rng.uniform(-_REACH, _REACH, (1500, 2)))
        tried, costs = np.vstack([tried, scores]), np.append(costs, problem.cost(scores))
        progress(len(tried) / TRIALS)
    # The search gives no spread. That comes from the curvature at the bottom of the valley that it found.
    scores, covariance, converged = problem.peak(tried[costs.argmin()])
    return Fit(
        [Posterior(problem, problem.draws(scores, covariance, rng))],
        {"trials": TRIALS, "best_trial_cost": float(costs.min()), "final_cost": problem.cost(scores)},
        [] if converged else ["the search did not converge"],
    )
