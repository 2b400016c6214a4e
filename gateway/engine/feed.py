"""Picks a gauge's raw readings out of its logger's records."""

from dataclasses import dataclass

import numpy as np

from gateway.clock import END_MS
from gateway.config.fields import suggest
from gateway.config.gauges import GaugeSettings
from gateway.engine.gauge import Gauge
from gateway.records import Layout, Role
from gateway.store.journal import Journal, Window
from models.arrays import Floats, Integers
from models.gauges import digits
from models.thermistors import WORKING_RANGE_C, from_fahrenheit, from_ohms

ROUND_READINGS = 100_000  # bounds memory, and how long a recomputation keeps live readings waiting
LEAST_RECORDS, MOST_RECORDS = 16, 2048


@dataclass(frozen=True)
class Raw:
    """A gauge's readings over a stretch of the journal, which ends at `until_ms`. With `more`, others follow."""

    time_ms: Integers
    reading: Floats  # as the logger gave it; NaN where that was no number
    wire_ue: Floats  # the reading times the gauge's factors; NaN where it is implausible
    temperature_c: Floats  # NaN where it has failed or is absent
    records_ms: Integers  # of the logger, with or without this gauge
    until_ms: int
    more: bool


class Feeds:
    """One round's view of the journal. Gauges on the same logger share what is fetched."""

    def __init__(self, journal: Journal, until_seq: int, gauges: int, until_ms: int = END_MS) -> None:
        self._journal, self._until_seq, self._gauges, self._until_ms = journal, until_seq, gauges, until_ms
        self._most = min(max(ROUND_READINGS // gauges, LEAST_RECORDS), MOST_RECORDS)
        self._windows: dict[tuple[str, int], Window] = {}

    def read(self, gauge: Gauge, after_ms: int) -> Raw:
        key = (gauge.settings.logger, after_ms)
        if key not in self._windows:
            self._windows[key] = self._journal.window(*key, self._most, self._until_seq, self._until_ms)
        return pick(gauge, self._windows[key])

    def afresh(self) -> "Feeds":
        """The same view with nothing kept, for a search that may be long."""
        return Feeds(self._journal, self._until_seq, self._gauges, self._until_ms)


def pick(gauge: Gauge, window: Window) -> Raw:
    settings = gauge.settings
    time_ms, reading = window.channel(settings.channel, "reading")
    reading = np.where(np.isinf(reading), np.nan, reading)
    temperature_c = np.full(len(time_ms), np.nan)
    if gauge.temperature_channel:
        taken_ms, values = window.channel(gauge.temperature_channel, "temperature")
        if len(taken_ms):
            at = np.minimum(np.searchsorted(taken_ms, time_ms), len(taken_ms) - 1)
            temperature_c = _celsius(settings, np.where(taken_ms[at] == time_ms, values[at], np.nan))
    strain_ue = wire_ue(settings, np.where(settings.plausible(reading), reading, np.nan))
    return Raw(time_ms, reading, strain_ue, temperature_c, window.times_ms, window.until_ms, window.more)


def wire_ue(settings: GaugeSettings, reading: Floats) -> Floats:
    if settings.unit == "microstrain":
        return reading * settings.batch_factor
    factor = (settings.ue_per_digit() or 0) * settings.batch_factor
    return (digits(reading) if settings.unit == "hz" else reading) * factor


def _celsius(settings: GaugeSettings, values: Floats) -> Floats:
    if settings.temperature_unit == "ohms":
        values = from_ohms(values, settings.thermistor, settings.cable_m)
    elif settings.temperature_unit == "fahrenheit":
        values = from_fahrenheit(values)
    low, high = WORKING_RANGE_C
    return np.where((values >= low) & (values <= high), values, np.nan)


def _channels(gauge: Gauge) -> list[tuple[str, Role]]:
    channels: list[tuple[str, Role]] = [(gauge.settings.channel, "reading")]
    return [*channels, (gauge.temperature_channel, "temperature")] if gauge.temperature_channel else channels


def concerns(gauge: Gauge, layout: Layout) -> bool:
    return any(layout.find(channel, role) is not None for channel, role in _channels(gauge))


def _one_cell(gauge: Gauge, layout: Layout) -> bool:
    reading, temperature = (layout.find(*channel) for channel in _channels(gauge))
    return reading is not None and reading == temperature


def missing_channels(gauge: Gauge, layouts: list[Layout]) -> list[str]:
    """A sentence for each of the gauge's channels that its logger's records have never had."""
    if gauge.temperature_channel and any(_one_cell(gauge, layout) for layout in layouts):
        return [f"gauge {gauge.name}: its channel and temperature_channel are the same column. Correct one."]
    names = {name for layout in layouts for name in layout.names}
    return [
        f'gauge {gauge.name}: logger {gauge.settings.logger} has sent no {role} channel "{channel}". '
        f"{suggest(channel, names)}"
        for channel, role in _channels(gauge)
        if layouts and all(layout.find(channel, role) is None for layout in layouts)
    ]
