"""Keeps each gauge's stored forecast fresh: at its first reading of a day, and after any correction."""

import numpy as np

from gateway.clock import DAY_MS
from gateway.engine.ledger import Ledger
from gateway.engine.outlook import banded, outlooks
from gateway.engine.stage import Stage
from gateway.store import forecasts
from gateway.store.forecasts import FORECAST
from models.arrays import Integers

_GAUGES_AT_ONCE = 32  # so that live readings do not wait
_SPACING_DAYS = ((1, 14), (7, 182), (28, 730), (91, 1826), (364, 40_000))  # a point every so many days, up to so many


def forecast_times_ms(based_ms: int, horizon_days: int) -> Integers:
    """Midnights that are counted from 1970, so that most of a new forecast's points overwrite the old one's."""
    today = based_ms // DAY_MS
    days = [
        np.arange(today // every + 1, (today + min(until, horizon_days)) // every + 1) * every
        for every, until in _SPACING_DAYS
    ]
    return np.unique(np.concatenate(days)) * DAY_MS


class Forecaster:
    def __init__(self, stage: Stage, ledger: Ledger, horizon_days: int) -> None:
        self._stage, self._ledger, self._horizon_days = stage, ledger, horizon_days
        db = ledger.db
        with db.transaction():
            for name in forecasts.bases(db):
                if name not in stage.gauges:
                    ledger.replace_forecast(name, None, np.zeros(0, FORECAST))
                elif db.note("forecast_days") != horizon_days:
                    forecasts.expire(db, name)
            db.set_note("forecast_days", horizon_days)

    def refresh(self) -> bool:
        """Call it when the stage has caught up. Returns whether more forecasts are due."""
        bases, progress = forecasts.bases(self._ledger.db), self._stage.progress
        due = [
            gauge
            for name, gauge in self._stage.gauges.items()
            if (based_ms := bases.get(name)) is None or based_ms // DAY_MS != progress[name].last_ms // DAY_MS
        ]
        states = {gauge: progress[gauge.name] for gauge in due[:_GAUGES_AT_ONCE]}
        if not states:
            return False
        times = {gauge: forecast_times_ms(at.last_ms, self._horizon_days) for gauge, at in states.items() if at.filter}
        made = outlooks(states, times)
        with self._ledger.db.transaction():
            for gauge, at in states.items():
                rows = banded(times[gauge], made[gauge]) if at.filter else np.zeros(0, FORECAST)
                self._ledger.replace_forecast(gauge.name, at.last_ms, rows)
        return len(due) > len(states)
