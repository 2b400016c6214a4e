"""The temperature-adjusted age at which each of a member's loads came, from the gauge's own thermometer.

It is fixed at the last reading before the load, so later readings never revise what the law has already said. Time
with no temperature counts as calendar time.
"""

from typing import Any

import numpy as np

from gateway.clock import DAY_MS
from gateway.engine.gauge import TIMED_WINDOW_DAYS, Gauge
from models.ageing import maturity_rate
from models.arrays import Records
from models.member import Member

# `last`: the age, maturity and rate at the last reading. `loads`: the maturity of each load that has begun.
State = dict[str, Any]
_AT_CASTING = (0.0, 0.0, 1.0)


def mature(gauge: Gauge, rows: Records, state: State) -> None:
    settings = gauge.member_settings
    if not (settings and settings.maturity and gauge.member):
        return
    rows = rows[rows["time_ms"] > settings.cast]
    last_age, last_maturity, last_rate = state.get("last", _AT_CASTING)
    ages = np.append(last_age, (rows["time_ms"] - settings.cast) / DAY_MS)
    rates = np.append(last_rate, np.nan_to_num(maturity_rate(rows["temperature_c"]), nan=1.0))
    maturities = np.cumsum(np.append(last_maturity, rates[:-1] * np.diff(ages)))
    state["last"] = (float(ages[-1]), float(maturities[-1]), float(rates[-1]))
    loads, known = gauge.member.loads, state.setdefault("loads", [])
    for age, window in zip(loads.age_days[len(known) :], loads.window_days[len(known) :], strict=True):
        if (opens := age - max(window, TIMED_WINDOW_DAYS) / 2) > ages[-1]:
            break
        before = max(int(np.searchsorted(ages, opens)) - 1, 0)
        known.append(float(maturities[before] + rates[before] * (age - ages[before])))


def matured(gauge: Gauge, state: State) -> Member | None:
    """The gauge's member with what is known of its maturity."""
    if gauge.member is None or "last" not in state:
        return gauge.member
    age, maturity, _ = state["last"]
    to_come = gauge.member.loads.age_days[len(state["loads"]) :]
    return gauge.member.matured(np.append(state["loads"], maturity + to_come - age))
