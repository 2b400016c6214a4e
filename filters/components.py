"""The parts of a gauge's state-space model. Each names its states and writes its own terms."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from filters.drive import CURVES
from filters.tuning import TUNING, Prior, Priors
from models.arrays import Floats

Term = Floats | float
YEAR_DAYS = 365.25
FACTORS = ("elastic", "creep", "autogenous", "drying")


@dataclass(frozen=True)
class Steps:
    """What is known of each step before its reading is seen. Arrays are (steps, gauges)."""

    time_days: Floats  # since 1970
    span_days: Floats  # since the step before
    age_days: Floats  # since casting, or since the first reading of a gauge with no member
    law: Floats  # (len(CURVES), steps + 1, gauges), beginning with the step before the first
    factor_sd: Floats  # (len(FACTORS), gauges): the priors' spreads
    warming_c: Floats  # since the zero reading
    lagging_c: Floats  # (2, steps, gauges): smoothed temperature less the present one


@dataclass
class Terms:
    """x' = F (x + wander) + noise, reading = H x'. A state with no entry keeps its value and is not seen."""

    transition: dict[tuple[str, str], Term] = field(default_factory=dict)  # (to, from)
    wander: dict[str, Term] = field(default_factory=dict)  # variances
    noise: dict[str, Term] = field(default_factory=dict)  # variances
    observe: dict[str, Term] = field(default_factory=dict)


@dataclass(frozen=True)
class Component:
    priors: Callable[[Priors], dict[str, Prior]]
    write: Callable[[Terms, Steps], None]


def _fading(terms: Terms, state: str, span_days: Floats, lasts_days: float, sd: Term) -> None:
    """A process that forgets over `lasts_days` and keeps a spread of `sd`, however often it is sampled."""
    kept = np.exp(-span_days / lasts_days)
    terms.transition[state, state] = kept
    terms.noise[state] = sd**2 * (1 - kept * kept)


def _law_priors(priors: Priors) -> dict[str, Prior]:
    shape_scale = priors.creep.sd / Priors().creep.sd
    return {
        **dict.fromkeys(("elastic", "creep", "shrinkage", "pour"), Prior(0, 0)),
        **{f"{name}_factor": getattr(priors, name) for name in FACTORS},
        "quick_weight": Prior(0, TUNING.quick_sd * shape_scale),
        "slow_weight": Prior(0, TUNING.slow_sd * shape_scale),
        "early_weight": Prior(0, TUNING.early_ue * priors.drying.sd / Priors().drying.sd),
    }


def _law(terms: Terms, steps: Steps) -> None:
    gain = dict(zip(CURVES, np.diff(steps.law, axis=1), strict=True))
    terms.transition |= {
        ("elastic", "elastic_factor"): gain["elastic"],
        ("creep", "creep_factor"): gain["creep"],
        ("creep", "quick_weight"): gain["quick"],
        ("creep", "slow_weight"): gain["slow"],
        ("shrinkage", "autogenous_factor"): gain["autogenous"],
        ("shrinkage", "drying_factor"): gain["drying"],
        ("shrinkage", "early_weight"): gain["early"],
    }
    terms.noise["elastic"] = TUNING.pour_share**2 * np.maximum(gain["pour_variance"], 0)

    # `pour` follows the readings through a load's window, and gives way to the law's increment when that closes.
    closed = gain["pours"] > 0
    pending = steps.law[CURVES.index("pending_variance"), 1:]
    terms.transition["pour", "pour"] = 1.0 - closed
    terms.noise["pour"] = np.where(closed, pending, np.maximum(gain["pending_variance"], 0))

    age = np.maximum(steps.age_days, 0) + 1
    e_folds = np.log(age / np.maximum(age - steps.span_days, 1))
    shares = (TUNING.elastic_wander, TUNING.creep_wander, TUNING.shrinkage_wander, TUNING.shrinkage_wander)
    for name, share, sd in zip(FACTORS, shares, steps.factor_sd, strict=True):
        terms.wander[f"{name}_factor"] = (share * sd) ** 2 * e_folds
    terms.observe |= dict.fromkeys(("elastic", "creep", "shrinkage", "pour"), 1.0)


def _level(ue_per_root_day: float) -> Component:
    def write(terms: Terms, steps: Steps) -> None:
        terms.noise["level"] = ue_per_root_day**2 * steps.span_days
        terms.observe["level"] = 1.0

    # The zero reading has its own noise, so the level starts unknown and the first reading sets it.
    return Component(lambda _: {"level": Prior(0, 1000)}, write)


def _trend(ue_per_day: float) -> Component:
    def write(terms: Terms, steps: Steps) -> None:
        kept = np.exp(-steps.span_days / TUNING.trend_days)
        terms.transition["trend", "trend"] = kept
        terms.transition["level", "trend"] = TUNING.trend_days * (1 - kept)
        terms.wander["trend"] = ue_per_day**2 * (1 - kept * kept)

    return Component(lambda _: {"trend": Prior(0, 3 * ue_per_day)}, write)


def _thermal_priors(_: Priors) -> dict[str, Prior]:
    lag = Prior(0, TUNING.lag_ue_per_c)
    return {"thermal_excess": Prior(0, TUNING.thermal_ue_per_c), "short_lag": lag, "long_lag": lag}


def _thermal(terms: Terms, steps: Steps) -> None:
    short, long = steps.lagging_c
    terms.observe |= {"thermal_excess": steps.warming_c, "short_lag": short, "long_lag": long}


def _cycle(name: str, period_days: float, sd_ue: float, lasts_days: float) -> Component:
    def write(terms: Terms, steps: Steps) -> None:
        angle = 2 * np.pi * (steps.time_days / period_days % 1)
        for state, wave in ((f"{name}_cos", np.cos), (f"{name}_sin", np.sin)):
            _fading(terms, state, steps.span_days, lasts_days, sd_ue)
            terms.observe[state] = wave(angle)

    return Component(lambda _: dict.fromkeys((f"{name}_cos", f"{name}_sin"), Prior(0, sd_ue)), write)


def _residual(hydration_ue: float) -> Component:
    def write(terms: Terms, steps: Steps) -> None:
        young = np.exp(-np.maximum(steps.age_days, 0) / TUNING.hydration_days)
        _fading(terms, "residual", steps.span_days, TUNING.residual_days, TUNING.residual_ue + hydration_ue * young)
        terms.observe["residual"] = 1.0

    return Component(lambda _: {"residual": Prior(0, TUNING.residual_ue)}, write)


def assemble(has_member: bool, has_thermometer: bool) -> tuple[Component, ...]:
    if has_member:
        lasting = [Component(_law_priors, _law), _level(TUNING.level_ue_per_root_day)]
    else:
        lasting = [_level(TUNING.free_level_ue_per_root_day), _trend(TUNING.free_trend_ue_per_day)]
    if has_thermometer:
        daily = [Component(_thermal_priors, _thermal)]
    else:
        daily = [
            _cycle("daily", 1.0, TUNING.daily_ue, TUNING.daily_days),
            _cycle("half_daily", 0.5, TUNING.daily_ue / 2, TUNING.daily_days),
        ]
    annual = _cycle("annual", YEAR_DAYS, TUNING.annual_ue, 10 * YEAR_DAYS)
    return (*lasting, *daily, annual, _residual(TUNING.hydration_ue if has_member else 0.0))
