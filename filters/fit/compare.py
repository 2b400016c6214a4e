"""Every law, scaled to the earlier part of the record and scored on the rest, then refitted to all of it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from filters.fit.parameters import normal
from filters.fit.problem import PARTS, Problem, Progress, parts_ue, under
from filters.fit.record import FEWEST_READINGS, FitError, Record
from filters.fit.result import Fit, Posterior
from models.arrays import Floats
from models.laws.base import Law
from models.laws.registry import LAWS
from models.member import Member

FITTED_SHARE = 0.5  # of the time that the record spans
FEWEST_LATER = 2
_FACTOR_SDS = (0.27, 0.45, 0.6)


def _problem(record: Record, law: type[Law]) -> Problem:
    parameters = [normal(f"{part}_factor", 1, sd, 0) for part, sd in zip(PARTS, _FACTOR_SDS, strict=True)]

    def curve(member: Member, age_days: Floats) -> Callable[[Floats], Floats]:
        usual = parts_ue(under(member, law), age_days)
        return lambda factors: usual * factors[:, None]

    return Problem([record], parameters, curve)


def fit(records: Sequence[Record], rng: np.random.Generator, progress: Progress) -> Fit:
    record = records[0]
    ages = record.age_days
    if len(ages) < FEWEST_READINGS + FEWEST_LATER:
        raise FitError(f"gauge {record.name} has {len(ages)} readings to fit, and compare needs 6")
    early = int(np.searchsorted(ages, ages[0] + FITTED_SHARE * (ages[-1] - ages[0])))
    early = min(max(early, FEWEST_READINGS), len(ages) - FEWEST_LATER)
    posteriors = []
    for name, law in LAWS.items():
        part, whole = _problem(record.first(early), law), _problem(record, law)
        draws = part.draws(*part.peak()[:2], rng)
        # These whitened residuals are the later readings' errors, given the earlier ones.
        costs = np.array([np.sum(whole.misfit(values)[early:] ** 2) / 2 for values in draws])
        errors = Fit([Posterior(part, draws)]).forecast(ages[early:]).median_ue - record.strain_ue[early:]
        score = float(special.logsumexp(-costs) - np.log(len(costs)))
        refitted = whole.draws(*whole.peak()[:2], rng)
        posteriors.append(Posterior(whole, refitted, 1.0, name, float(np.sqrt(np.mean(errors**2))), score))
        progress(len(posteriors) / len(LAWS))
    weights = special.softmax([posterior.later_log_score for posterior in posteriors]).tolist()
    weighted = [replace(posterior, weight=weight) for posterior, weight in zip(posteriors, weights, strict=True)]
    return Fit(
        sorted(weighted, key=lambda posterior: -posterior.weight),
        {"fitted_until_age_days": float(ages[early - 1]), "later_readings": len(ages) - early},
    )
