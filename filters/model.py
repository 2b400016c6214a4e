"""A state-space model assembled from components, and the record in which a gauge's filter is kept."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from filters.components import FACTORS, Component, Steps, Term, Terms, assemble
from filters.drive import CURVES
from filters.tuning import TUNING, Priors
from models.arrays import Floats, Integers, Records

LASTING = ("elastic", "creep", "shrinkage", "pour", "level")

# Running values of the noise estimate and the screen, one number each per gauge.
SCALARS = ("readings", "noise_variance", "residual_scale", "last_score", "suspects", "agreeing", "last_surprise")


@dataclass(frozen=True)
class Matrices:
    """The terms of many steps. Arrays are (steps, gauges, ...); F is the identity but for `entries`."""

    places: Integers  # of the entries, in the flattened F
    entries: Floats
    wander: Floats
    noise: Floats
    observe: Floats


class Model:
    def __init__(self, components: tuple[Component, ...]) -> None:
        self._components = components
        self.states = tuple(name for part in components for name in part.priors(Priors()))
        self.at = {name: position for position, name in enumerate(self.states)}
        size = len(self.states)
        self.lasting = np.array([float(name in LASTING) for name in self.states])
        self.dtype = np.dtype(
            [
                ("x", "<f8", size),
                ("P", "<f8", (size, size)),
                ("time_days", "<f8"),
                ("origin_days", "<f8"),
                ("law", "<f8", len(CURVES)),
                ("factor_sd", "<f8", len(FACTORS)),
                ("smoothed_c", "<f8", 2),
                ("warming_c", "<f8"),
                *((name, "<f8") for name in SCALARS),
            ]
        )

    def start(self, priors: Priors, time_days: float, origin_days: float, law: Floats, warming_c: float) -> Records:
        """One gauge's filter just before its first reading. Ages count from `origin_days`."""
        beliefs = [prior for part in self._components for prior in part.priors(priors).values()]
        record = np.zeros(1, self.dtype)
        record["x"] = [prior.mean for prior in beliefs]
        record["P"] = np.diag([float(prior.sd) ** 2 for prior in beliefs])
        record["time_days"], record["origin_days"], record["law"] = time_days, origin_days, law
        record["factor_sd"] = [getattr(priors, name).sd for name in FACTORS]
        record["smoothed_c"] = record["warming_c"] = warming_c
        record["noise_variance"], record["residual_scale"] = TUNING.noise_ue**2, 1.0
        return record

    def matrices(self, steps: Steps) -> Matrices:
        terms = Terms()
        for part in self._components:
            part.write(terms, steps)
        size = len(self.states)

        def table(columns: dict[int, Term], width: int) -> Floats:
            filled = np.zeros((*steps.span_days.shape, width))
            for position, term in columns.items():
                filled[..., position] = term
            return filled

        def by_state(named: dict[str, Term]) -> Floats:
            return table({self.at[name]: term for name, term in named.items()}, size)

        return Matrices(
            np.array([self.at[to] * size + self.at[source] for to, source in terms.transition]),
            table(dict(enumerate(terms.transition.values())), len(terms.transition)),
            by_state(terms.wander),
            by_state(terms.noise),
            by_state(terms.observe),
        )

    def law_gain(self, terms: Matrices, before: Floats) -> Floats:
        """What each step adds to elastic, creep and shrinkage strain, from the states `before` it."""
        to, source = np.divmod(terms.places, len(self.states))
        own = np.isin(to, [self.at.get(name, -1) for name in ("elastic", "creep", "shrinkage")])
        gain: Floats = np.vecdot(terms.entries[..., own], before[..., source[own]])
        return gain


@cache
def model_for(has_member: bool, has_thermometer: bool) -> Model:
    return Model(assemble(has_member, has_thermometer))
