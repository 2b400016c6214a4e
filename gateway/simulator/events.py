"""Things that go wrong, planted in a simulated gauge so that alarms can be scored."""

from dataclasses import dataclass

import numpy as np

from gateway.clock import DAY_MS, SECOND_MS
from models.arrays import Floats, Integers

KINDS = ("none", "step", "drift", "spikes", "stuck", "dead")
DRIFT_DAYS = 60
_SPIKES = 8


@dataclass(frozen=True)
class Planted:
    kind: str = "none"
    time_ms: int | None = None
    size: float | None = None  # microstrain for a step, microstrain a day for a drift
    spikes: tuple[tuple[int, float], ...] = ()  # the reading's position, and microstrain

    @staticmethod
    def draw(random: np.random.Generator, kind: str, times_ms: Integers) -> "Planted":
        span_s = (times_ms[-1] - times_ms[0]) / SECOND_MS
        time_ms = int(times_ms[0]) + SECOND_MS * int(span_s * random.uniform(0.3, 0.85))
        sign = float(random.choice((-1, 1)))
        if kind == "step":
            return Planted(kind, time_ms, sign * round(random.uniform(25, 80), 1))
        if kind == "drift":
            return Planted(kind, time_ms, sign * round(random.uniform(2, 4), 1))
        if kind == "spikes":
            # Every fifth reading at most, and never the zero, so that each spike stands alone.
            places = np.sort(random.permutation(np.arange(5, len(times_ms) - 1, 5))[:_SPIKES])
            sizes_ue = random.choice((-1, 1), len(places)) * random.uniform(60, 400, len(places))
            return Planted(kind, spikes=tuple(zip(places.tolist(), sizes_ue.tolist(), strict=True)))
        return Planted() if kind == "none" else Planted(kind, time_ms)

    def strain_ue(self, times_ms: Integers) -> Floats:
        """What the event adds to the strain that the gauge reports."""
        added_ue = np.zeros(len(times_ms))
        for place, size_ue in self.spikes:
            added_ue[place] = size_ue
        if self.time_ms is not None and self.size is not None:
            since_days = (times_ms - self.time_ms) / DAY_MS
            added_ue += self.size * (since_days >= 0 if self.kind == "step" else np.clip(since_days, 0, DRIFT_DAYS))
        return added_ue

    def spoil(self, times_ms: Integers, digits: Floats) -> Floats:
        """The readings once the wire is stuck or dead. Its thermistor goes on working."""
        if self.time_ms is None or self.kind not in ("stuck", "dead"):
            return digits
        failed = times_ms >= self.time_ms
        return np.where(failed, digits[failed.argmax()] if self.kind == "stuck" else np.nan, digits)
