"""Filtered strain changing faster than a limit, in microstrain a day."""

import numpy as np
from pydantic import Field

from gateway.alarms.base import Event, Memory, ReadingRule, Seen
from gateway.alarms.thresholds import Thresholds
from gateway.clock import DAY_MS
from gateway.config.fields import SpanMs

_SAMPLES = 24  # kept of each window


class RateRule(ReadingRule, Thresholds):
    window: SpanMs = DAY_MS
    confirm: int = Field(3, ge=1)

    def judge(self, seen: Seen, memory: Memory) -> list[Event]:
        rows = seen.rows[~np.isnan(seen.rows["filtered_ue"]) & ~seen.rows["suspect"]]
        if not len(rows):
            return []
        time_ms, strain = rows["time_ms"], rows["filtered_ue"]
        kept_ms, kept_ue = memory.get("samples", ([], []))
        past_ms, past_ue = np.append(np.array(kept_ms, np.int64), time_ms), np.append(kept_ue, strain)
        _, first = np.unique(past_ms * _SAMPLES // self.window, return_index=True)
        past_ms, past_ue = past_ms[first], past_ue[first]
        # Never measured over less than the window, so neither noise nor a clock that is set can make a rate.
        since = np.searchsorted(past_ms, time_ms - self.window, side="right") - 1
        memory["samples"] = (past_ms[max(since[-1], 0) :].tolist(), past_ue[max(since[-1], 0) :].tolist())
        time_ms, strain, since = (column[since >= 0] for column in (time_ms, strain, since))
        rate = (strain - past_ue[since]) / (time_ms - past_ms[since]) * DAY_MS
        events = []
        for at, limit, raised in self.crossings(rate, memory, lambda limit: 0.25 * limit, self.confirm):
            message = f"Strain is changing by {rate[at]:+.1f} microstrain a day, {limit.words(raised)}."
            events.append(Event(int(time_ms[at]), seen.gauge, self.kind, limit.key, limit.level, raised, message))
        return events
