"""Runs many gauges' filters in lock step.

Step k is each gauge's own k-th reading, so gauges that are read at different times still share the work.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from filters.components import FACTORS, Steps
from filters.kalman import Kalman
from filters.model import SCALARS, Model
from filters.noise import adapt, straying
from filters.screen import ordinary_ue, screen
from filters.tuning import TUNING
from models.arrays import Floats, Records

PARTS = ("elastic_ue", "creep_ue", "shrinkage_ue", *(f"{name}_factor" for name in FACTORS))
ESTIMATE = np.dtype(
    [
        *((name, "f8") for name in ("filtered_ue", "filtered_sd_ue", *PARTS, "surprise_ue", "noise_variance")),
        ("step_ue", "f8"),  # the size of a step that this reading confirmed, or 0
        ("course_ue", "f8"),  # the estimate with its short-lived residual, and without a pour whose day is not over
        ("expected_ue", "f8"),  # what the law, with the factors learned so far, added since the last reading
        ("suspect", "?"),
    ]
)
_MOST_CELLS = 16_384  # steps times gauges that are laid out at once


@dataclass(frozen=True)
class Readings:
    """One gauge's plausible readings, in order of time."""

    time_days: Floats
    strain_ue: Floats
    warming_c: Floats
    law: Floats  # (len(CURVES), readings), from `law_curves`


def run_bank(model: Model, filters: Records, readings: Sequence[Readings]) -> list[Records]:
    """Advance `filters` in place, and return each gauge's ESTIMATE records."""
    counts = np.array([len(gauge.time_days) for gauge in readings])
    longest = int(counts.max(initial=0))
    estimates = np.zeros((longest, len(readings)), ESTIMATE)
    stride = max(_MOST_CELLS // max(len(readings), 1), 1)
    for begin, end in pairwise(sorted({*counts.tolist(), *range(0, longest, stride)})):
        active = np.flatnonzero(counts >= end)
        part = filters[active]
        inputs = (
            np.stack([getattr(readings[gauge], name)[..., begin:end] for gauge in active.tolist()], axis=-1)
            for name in ("time_days", "strain_ue", "warming_c", "law")
        )
        estimates[begin:end, active] = _run(model, part, *inputs)
        filters[active] = part
    return [estimates[:count, gauge] for gauge, count in enumerate(counts)]


def lay_out(filters: Records, time_days: Floats, warming_c: Floats, law: Floats) -> Steps:
    """Describe the next steps, (steps, gauges), and move the filters' bookkeeping to the last of them."""
    span_days = np.diff(time_days, axis=0, prepend=filters["time_days"][None])
    # Exact smoothing of a temperature that is straight between readings, so the lags do not depend on their spacing.
    spans = np.maximum(span_days[:, None] / np.array(TUNING.lag_days)[:, None], 1e-12)
    kept = np.exp(-spans)
    lagging = np.diff(warming_c, axis=0, prepend=filters["warming_c"][None])[:, None] * np.expm1(-spans) / spans
    before = filters["smoothed_c"].T - filters["warming_c"]
    for step in range(len(lagging)):
        lagging[step] += kept[step] * before
        before = lagging[step]
    steps = Steps(
        time_days,
        span_days,
        time_days - filters["origin_days"],
        np.concatenate([filters["law"].T[:, None], law], axis=1),
        filters["factor_sd"].T,
        warming_c,
        lagging.swapaxes(0, 1),
    )
    filters["time_days"], filters["law"] = time_days[-1], law[:, -1].T
    filters["warming_c"], filters["smoothed_c"] = warming_c[-1], (before + warming_c[-1]).T
    return steps


def _run(
    model: Model, filters: Records, time_days: Floats, strain_ue: Floats, warming_c: Floats, law: Floats
) -> Records:
    steps = lay_out(filters, time_days, warming_c, law)
    terms, (low_ue, high_ue) = model.matrices(steps), ordinary_ue(steps.law)
    kalman = Kalman(filters["x"], filters["P"])
    running = {name: filters[name].copy() for name in SCALARS}
    level, residual = model.at["level"], model.at["residual"]
    lasting_pairs = np.outer(model.lasting, model.lasting).ravel()
    estimates = np.zeros(time_days.shape, ESTIMATE)
    means = np.empty(terms.observe.shape)
    variances, surprises, noises = np.empty((3, *time_days.shape))
    settled_days = steps.span_days * (steps.age_days > TUNING.settled_days)
    for step, observe in enumerate(terms.observe):
        terms.noise[step, :, residual] *= running["residual_scale"]
        terms.noise[step, :, level] += straying(kalman.x[:, residual], settled_days[step])
        kalman.predict(terms.places, terms.entries[step], terms.wander[step], terms.noise[step])
        expected, variance, cross = kalman.expect(observe)
        surprise = strain_ue[step] - expected
        variance += running["noise_variance"]
        score = surprise / np.sqrt(variance)
        used = ordinary = np.ones(len(filters), bool)
        if verdict := screen(running, surprise, score, low_ue[step], high_ue[step]):
            suspect, jumps, stepped = verdict
            # So much doubt in the level that it takes the whole jump, and nothing else learns from it.
            doubt = (10 * surprise * jumps) ** 2
            kalman.variance[:, level] += doubt
            cross[:, level] += doubt
            variance += doubt
            used, ordinary = ~suspect, ~(suspect | jumps)
            estimates["suspect"][step], estimates["step_ue"][step] = suspect, surprise * stepped
        kalman.update(cross, surprise, used / variance)
        means[step], surprises[step], noises[step] = kalman.x, surprise, running["noise_variance"]
        variances[step] = np.vecdot(kalman.P.reshape(len(filters), -1), lasting_pairs)
        adapt(running, score, ordinary)
    estimates["expected_ue"] = model.law_gain(terms, np.concatenate([filters["x"][None], means[:-1]]))
    filters["x"], filters["P"] = kalman.x, kalman.P
    for name in SCALARS:
        filters[name] = running[name]
    estimates["filtered_ue"], estimates["filtered_sd_ue"] = np.vecdot(means, model.lasting), np.sqrt(variances)
    estimates["course_ue"] = estimates["filtered_ue"] + means[..., residual]
    estimates["surprise_ue"], estimates["noise_variance"] = surprises, noises
    for name in PARTS:
        state = model.at.get(name.removesuffix("_ue"))
        estimates[name] = np.nan if state is None else means[..., state]
    if "pour" in model.at:
        estimates["elastic_ue"] += means[..., model.at["pour"]]
        estimates["course_ue"] -= means[..., model.at["pour"]]
    return estimates
