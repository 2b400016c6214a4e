"""Lovero's parameters by Metropolis-Hastings, in several chains from scattered starts."""

from collections.abc import Sequence

import numpy as np

from filters.fit.lovero import problem_of
from filters.fit.problem import Progress
from filters.fit.record import Record
from filters.fit.result import Fit, Posterior
from models.arrays import Floats

CHAINS, STEPS, WARM_UP = 4, 4000, 1000
HIGHEST_R_HAT, FEWEST_EFFECTIVE = 1.05, 200
_BATCHES = 20


def r_hat(chains: Floats) -> float:
    """The worst split R-hat (Gelman et al. 2013) of (chains, steps, parameters)."""
    halves = np.concatenate(np.split(chains, 2, axis=1))
    steps = halves.shape[1]
    ratio = halves.mean(axis=1).var(axis=0, ddof=1) / halves.var(axis=1, ddof=1).mean(axis=0)
    return float(np.sqrt((steps - 1) / steps + ratio.max()))


def effective_size(chains: Floats) -> float:
    """Of the worst parameter, by batch means."""
    means = np.concatenate(np.split(chains, _BATCHES, axis=1)).mean(axis=1)
    return float((len(means) * chains.var(axis=(0, 1)) / means.var(axis=0, ddof=1)).min())


def fit(records: Sequence[Record], rng: np.random.Generator, progress: Progress) -> Fit:
    problem = problem_of(records)
    peak, covariance, _ = problem.peak()
    chains, accepted = np.empty((CHAINS, STEPS, len(peak))), 0
    for chain in range(CHAINS):
        scores = rng.multivariate_normal(peak, 4 * covariance)
        cost = problem.cost(scores)
        # The step size of Roberts, Gelman and Gilks (1997).
        for step, jump in enumerate(rng.multivariate_normal(0 * peak, 2.38**2 / len(peak) * covariance, STEPS)):
            if (trial := problem.cost(scores + jump)) - cost < rng.exponential():
                scores, cost, accepted = scores + jump, trial, accepted + 1
            chains[chain, step] = scores
            progress((chain + step / STEPS) / CHAINS)
    kept = chains[:, WARM_UP:]
    agreement, effective = r_hat(kept), effective_size(kept)
    settled = agreement <= HIGHEST_R_HAT and effective >= FEWEST_EFFECTIVE
    return Fit(
        [Posterior(problem, problem.values(kept.reshape(-1, len(peak))))],
        {"r_hat": agreement, "effective_sample_size": effective, "acceptance": accepted / (CHAINS * STEPS)},
        [] if settled else ["the chains have not converged, so the spreads are unreliable. Try another --seed"],
    )
