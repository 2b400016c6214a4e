"""Guesses from names, units and values which of a logger's columns are gauges, and how to read them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt

from models.gauges import GAUGE_TYPES

_UNIT_WORDS = {
    "digits": {"digits", "digit", "dg", "dgt", "dig"},
    "hz": {"hz", "freq", "frequency"},
    "microstrain": {"microstrain", "strain", "ustrain", "ue", "με", "μe", "μstrain"},
}
_OHM_WORDS = {"ohm", "ohms", "ω", "res", "resistance"}
_TEMPERATURE_WORDS = {"t", "tt", "temp", "temperature", "therm", "thermistor", "deg", "degc", "degf"} | _OHM_WORDS
_FILLERS = {"c", "ch", "channel", "vw", "avg", "smp", "reading"}.union(_TEMPERATURE_WORDS, *_UNIT_WORDS.values())
_HOUSEKEEPING = re.compile(r"^(rec(ord|nbr)?|no|id|bv|logger_c)$|batt|volt|ptemp|panel|rssi|snr", re.IGNORECASE)
_USUAL_TYPES = ("geokon-4200", "geokon-4202", "geokon-4204")  # embedment gauges, which cover 400 to 3500 Hz
_HOTTEST_C = 200


@dataclass(frozen=True)
class Column:
    name: str
    typical: float | None  # None if no record had a measurement
    unit: str = ""  # as the file's row of units has it


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold())


def _hints(column: Column) -> set[str]:
    text = f"{column.name} {column.unit}"
    return set(_words(re.sub(r"°\s*F|deg\s*F", " degf ", text, flags=re.IGNORECASE).replace("°", " deg ")))


def _stem(column: Column) -> tuple[str, ...]:
    """What `Digits_Lower` and `TT_Lower`, or `ch3` and `t3`, have in common."""
    return tuple(word for word in _words(column.name) if word not in _FILLERS)


def _unit(column: Column) -> str | None:
    return next((unit for unit, words in _UNIT_WORDS.items() if words & _hints(column)), None)


def guess_gauges(columns: Sequence[Column]) -> list[dict[str, str]]:
    """Each gauge's keys. Where no column names a unit, each counts as microstrain, so that no factor is made up."""
    columns = [column for column in columns if not _HOUSEKEEPING.search(column.name)]
    thermometers = [column for column in columns if _hints(column) & _TEMPERATURE_WORDS and not _unit(column)]
    others = [column for column in columns if column not in thermometers and column.typical is not None]
    named = [column for column in others if _unit(column)]
    # One wire is often logged in several units. Its rawest one is taken.
    rawest: dict[tuple[str, ...], str | None] = {}
    for column in sorted(named, key=lambda column: list(_UNIT_WORDS).index(_unit(column) or "")):
        rawest.setdefault(_stem(column), _unit(column))
    chosen = [column for column in named if rawest[_stem(column)] == _unit(column)] or others
    return [_reading(column) | _temperature(column, thermometers) for column in chosen]


def _reading(column: Column) -> dict[str, str]:
    keys = {"channel": column.name, "unit": _unit(column) or "microstrain"}
    if keys["unit"] == "microstrain":
        return keys
    typical = abs(column.typical or 0)
    hz = typical if keys["unit"] == "hz" else sqrt(1000 * typical)
    fitting = [name for name in _USUAL_TYPES if GAUGE_TYPES[name].sweep_hz[0] <= hz <= GAUGE_TYPES[name].sweep_hz[1]]
    return keys | ({"type": fitting[0]} if fitting else {"gauge_factor": "1"})


def _temperature(column: Column, thermometers: Sequence[Column]) -> dict[str, str]:
    own = next((each for each in thermometers if _stem(each) == _stem(column)), None)
    if own is None:
        return {}
    keys = {"temperature_channel": own.name}
    if _hints(own) & _OHM_WORDS or (own.typical or 0) > _HOTTEST_C:
        return keys | {"temperature_unit": "ohms"}
    return keys | ({"temperature_unit": "fahrenheit"} if "degf" in _hints(own) else {})
