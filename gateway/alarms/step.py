"""A lasting jump that the load schedule does not explain. The filter finds it; this decides whether it is an alarm."""

import numpy as np
from pydantic import Field

from gateway.alarms.base import Event, Level, Memory, ReadingRule, Seen
from gateway.clock import DAY_MS
from gateway.config.fields import SpanMs

_LARGER = 1.5  # a step so many times the last is told even before that has cleared


class StepRule(ReadingRule):
    on_by_default = True

    size_ue: float = Field(15.0, gt=0)
    level: Level = "warning"
    settle: SpanMs = DAY_MS

    def judge(self, seen: Seen, memory: Memory) -> list[Event]:
        rows, events = seen.rows, []
        time_ms, step_ue = rows["time_ms"], rows["step_ue"]

        def tell(at: int, raised: bool, message: str) -> None:
            events.append(Event(int(time_ms[at]), seen.gauge, self.kind, "step", self.level, raised, message))

        start = 0
        for at in (*np.flatnonzero((np.abs(step_ue) >= self.size_ue) & ~rows["restless"]).tolist(), len(rows)):
            if memory:
                since = rows[start:at]
                quiet = since["usable"] & ~since["suspect"] & (since["time_ms"] >= memory["last_ms"] + self.settle)
                if quiet.any():
                    tell(start + int(quiet.argmax()), False, "The gauge has settled at its new level.")
                    memory.clear()
            if at < len(rows):
                if abs(step_ue[at]) > _LARGER * memory.get("size_ue", 0):
                    memory["size_ue"] = abs(float(step_ue[at]))
                    tell(
                        at,
                        True,
                        f"Strain has stepped by {step_ue[at]:+.0f} microstrain, which no scheduled load explains.",
                    )
                memory["last_ms"], start = int(time_ms[at]), at + 1
        return events
