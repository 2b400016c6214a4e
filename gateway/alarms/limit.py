"""Compensated strain past a fixed limit."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from gateway.alarms.base import Event, GaugeRule, Level, Memory
from gateway.alarms.latch import latch
from models.arrays import Records


class Thresholds(GaugeRule):
    """A rule with a warning and a critical limit on either side."""

    warning_below: float | None = None
    critical_below: float | None = None
    warning_above: float | None = None
    critical_above: float | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        names = ("critical_below", "warning_below", "warning_above", "critical_above")
        given = [limit for name in names if (limit := getattr(self, name)) is not None]
        if not given:
            raise ValueError(f"give at least one of {', '.join(names)}")
        if given != sorted(given):
            raise ValueError(f"the limits must rise in the order {', '.join(names)}. Shortening is negative")
        return self

    def limits(self) -> list[tuple[Level, str, float]]:
        levels: tuple[Level, ...] = ("warning", "critical")
        sides = ((level, side) for level in levels for side in ("below", "above"))
        return [(*each, limit) for each in sides if (limit := getattr(self, "_".join(each))) is not None]


class LimitRule(Thresholds):
    needs_filter = False

    hysteresis: float | None = Field(None, ge=0)
    confirm: int = Field(3, ge=1)

    def judge(self, gauge: str, rows: Records, memory: Memory) -> list[Event]:
        rows = rows[rows["usable"]]
        strain = rows["compensated_ue"]
        events = []
        for level, side, limit in self.limits():
            beyond = strain - limit if side == "above" else limit - strain
            margin = max(15.0, 0.03 * abs(limit)) if self.hysteresis is None else self.hysteresis
            key = f"{level} {side} {limit:g}"
            for at, raised in latch(memory, key, beyond > 0, np.less_equal(beyond, -margin), self.confirm):
                where = side if raised else "back inside"
                message = f"Strain is {strain[at]:.0f} microstrain, {where} the {level} limit of {limit:g}."
                events.append(Event(int(rows["time_ms"][at]), gauge, self.kind, key, level, raised, message))
        return events
