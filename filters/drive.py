"""What a member's creep law tells the filter to expect."""

import numpy as np

from filters.tuning import TUNING
from models.arrays import Floats
from models.member import Member

# Each curve is cumulative, so the filter takes differences and the spacing of the readings does not matter.
CURVES = (
    "elastic",
    "creep",
    "autogenous",
    "drying",
    "quick",
    "slow",
    "early",
    "pour_variance",
    "pending",
    "pending_variance",
    "pours",
)


def law_curves(member: Member, age_days: Floats) -> Floats:
    """(len(CURVES), ages), for ages in rising order.

    A load counts from the end of its window, with the creep of a load placed in the middle. Inside the window only
    `pending_variance` grows: the readings alone say whether the pour has happened yet.
    """
    loads, tuning = member.loads, TUNING
    opens = loads.age_days - loads.window_days / 2
    begun = np.flatnonzero(opens <= age_days[-1])
    steps = (slice(begun[-1] + 1 if begun.size else 0), None)
    window, elastic = loads.window_days[steps], member.step_elastic_ue[steps]
    duration = age_days - loads.age_days[steps]
    acting = duration >= window / 2 - 1e-9
    elapsed = np.clip(duration / np.maximum(window, 1e-9) + 0.5, 0, 1) * (window > 0)
    duration = np.maximum(duration, 0)
    drying_days = member.law.drying_days(age_days)
    applied = elastic * acting
    return np.array(
        [
            applied.sum(axis=0),
            (member.step_creep_ue(duration) * acting).sum(axis=0),
            *member.shrinkage_ue(age_days),
            (applied * -np.expm1(duration / -tuning.quick_days)).sum(axis=0),
            (applied * np.log1p(duration / tuning.slow_days)).sum(axis=0),
            -drying_days / (drying_days + tuning.early_days),
            (applied * elastic).sum(axis=0),
            ((elapsed > 0) * ~acting * elastic).sum(axis=0),
            (elapsed * ~acting * elastic**2).sum(axis=0),
            acting.sum(axis=0),
        ]
    )
