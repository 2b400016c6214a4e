"""JSON records: an object, a list of objects, or one of those on each line. Campbell's tables too."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from itertools import groupby, islice
from math import isfinite, nan
from typing import Any

import numpy as np

from gateway.clock import to_ms
from gateway.formats.base import Decoder
from gateway.formats.campbell_json import Row, csijson_rows, geojson_rows
from gateway.formats.local_time import to_utc_ms
from gateway.records import Batch, Block, Layout, Reject

MOST_BYTES = 4 * 2**20  # in one object or list
MOST_LEVELS = 8
MOST_VALUES = 2000  # in one record
TIME_KEYS = ("time", "timestamp", "ts", "datetime", "date_time", "received_at")

# 1990 to 2200. The span is narrow enough that an epoch's size tells its unit, and that an uptime falls outside it.
_EARLIEST_MS, _LATEST_MS = 631_152_000_000, 7_258_118_400_000
_NUMBER = re.compile(r"\s*[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?\s*", re.ASCII)
# C's printf writes nan and inf, which are not JSON. One failed channel must not cost the others.
_STRING_OR_NAN = re.compile(r'"(?:\\.|[^"\\])*+"?|(-?\b(?:nan|inf)\b)', re.IGNORECASE | re.DOTALL)

Record = tuple[int | None, dict[str, Any]]


class JsonDecoder(Decoder):
    def decode(self, data: bytes, origin: str, arrival_ms: int | None) -> Batch:
        records: list[Record] = []
        rejects = []
        for raw, document in _documents(data):
            try:
                if isinstance(document, ValueError):
                    raise document
                items = self._items(document)
            except ValueError as error:
                rejects.append(Reject(origin, str(error), raw))
                continue
            causes = []
            for number, item in enumerate(items, 1):
                try:
                    records.append(self._row(item) if isinstance(item, Row) else self._record(item, arrival_ms))
                except ValueError as error:
                    causes.append(f"record {number} of {len(items)}: {error}" if len(items) > 1 else str(error))
            if causes:
                more = f" ({len(causes) - 1} more records could not be read)" if len(causes) > 1 else ""
                rejects.append(Reject(origin, causes[0] + more, raw))
        runs = groupby(records, key=lambda record: (record[0] is None, tuple(record[1])))
        return Batch(tuple(_block(list(run), arrival_ms or 0) for _, run in runs), tuple(rejects))

    def _items(self, document: Any) -> list[Any]:
        for unpack in (csijson_rows, geojson_rows):
            if (rows := unpack(document)) is not None:
                return rows
        return document if isinstance(document, list) else [document]

    def _row(self, row: Row) -> Record:
        if not isinstance(row.values, list) or len(row.values) != len(row.names):
            raise ValueError(f"the record lacks a list of {len(row.names)} values, one for each name")
        if not (cells := _cells(_unique(list(zip(row.names, row.values, strict=True))))):
            raise ValueError("the record has no readings")
        return self._time_ms(row.time), cells

    def _record(self, item: Any, arrival_ms: int | None) -> Record:
        if not isinstance(item, dict):
            raise ValueError(f'{_text(item)[:40]!r} is no JSON object. Send one such as {{"time": ..., "ch1": 905.2}}')
        everything = _cells(item)
        prefix = f"{self.options.readings_key}." if self.options.readings_key else ""
        inner = {name: value for name, value in everything.items() if name.startswith(prefix)}
        if prefix and not inner:
            raise ValueError(
                f'the record has nothing under "{prefix[:-1]}". Check readings_key, and that the network server has '
                "a payload decoder for this device"
            )
        # The device's own time comes before its envelope's, which is that of reception.
        key = (None if self.options.time_key else self._time_key(inner)) or self._time_key(everything)
        if not (cells := {name.removeprefix(prefix): value for name, value in inner.items() if name != key}):
            raise ValueError("the record has no readings")
        if key is not None:
            return self._time_ms(everything[key]), cells
        if arrival_ms is None:
            raise ValueError(
                "the record has no time, and a file or a retained message does not tell when it was taken. "
                'Add a "time" key, or name the one it has with time_key'
            )
        return None, cells

    def _time_key(self, cells: dict[str, Any]) -> str | None:
        if wanted := self.options.time_key:
            if wanted not in cells:
                raise ValueError(f'the record has no "{wanted}". Correct time_key; it has {list(cells)[:10]}')
            return wanted
        found = [
            (name.count("."), TIME_KEYS.index(leaf), name)
            for name in cells
            if (leaf := name.rpartition(".")[2].lower()) in TIME_KEYS
        ]
        if not found:
            return None
        depth, _, key = min(found)
        if depth and len({cells[name] for _, _, name in found}) > 1:
            raise ValueError(f"the record has several times, {[name for _, _, name in found][:5]}. Set time_key")
        return key

    def _time_ms(self, value: Any) -> int:
        if isfinite(number := _number(value)):
            candidates = [number * to_milliseconds for to_milliseconds in (1e3, 1, 1e-3, 1e-6)]
        else:
            candidates = []
            with suppress(ValueError, OverflowError):
                moment = datetime.fromisoformat(_text(value).strip().upper().replace("/", "-"))
                moment = moment.replace(tzinfo=None) if self.options.ignore_offset else moment
                previous_ms = self.state.get("previous_ms")
                candidates = [to_ms(moment) if moment.tzinfo else to_utc_ms(moment, self.zone, previous_ms)]
        for candidate in candidates:
            if _EARLIEST_MS <= candidate < _LATEST_MS:
                self.state["previous_ms"] = round(candidate)
                return round(candidate)
        raise ValueError(
            f"{_text(value)[:40]!r} is no time between 1990 and 2200. Check the device's clock, and send "
            "2026-01-05T08:00:00Z, or seconds or milliseconds since 1970"
        )


class CsiJsonDecoder(JsonDecoder):
    def _items(self, document: Any) -> list[Any]:
        if (rows := csijson_rows(document)) is None:
            raise ValueError("this is not CSIJSON, which has head.fields and data. Check the topic and the format")
        return rows


class GeoJsonDecoder(JsonDecoder):
    def _items(self, document: Any) -> list[Any]:
        if (rows := geojson_rows(document)) is None:
            raise ValueError("this is not GeoJSON with observationNames and observations. Check the topic and format")
        return rows


def _cells(item: dict[str, Any]) -> dict[str, Any]:
    pairs = list(islice(_flatten(item, "", 1), MOST_VALUES + 1))
    if len(pairs) > MOST_VALUES:
        raise ValueError(f"the record has more than {MOST_VALUES} values. Send it in parts")
    return _unique(pairs)


def _documents(data: bytes) -> list[tuple[bytes, Any]]:
    """Each JSON text with its value, or with the ValueError that says why it has none."""
    if data.endswith(b"\n") and not data.strip():
        return []
    whole = _parse(data)
    if isinstance(whole, ValueError) and b"\n" in data:
        lines = [(line, _parse(line)) for line in data.splitlines() if line.strip(b" \t\0")]
        # The indented lines of a broken, pretty-printed object are not records.
        if any(isinstance(value, dict | list) and not line[:1].isspace() for line, value in lines):
            return lines
    return [(data, whole)]


def _parse(raw: bytes) -> Any:
    if len(raw) > MOST_BYTES:
        return ValueError(f"the JSON is longer than {MOST_BYTES // 2**20} MiB. Send it in parts")
    try:
        text = raw.decode("utf-8-sig").rstrip("\0")  # firmware often sends a C string's terminator
        text = _STRING_OR_NAN.sub(lambda found: f'"{found[1]}"' if found[1] else found[0], text)
        return json.loads(text, parse_int=float, parse_constant=str, object_pairs_hook=_unique)
    except UnicodeDecodeError as error:
        return ValueError(f"byte {error.start + 1} is not UTF-8 text. Check that the device sends JSON")
    except json.JSONDecodeError as error:
        return ValueError(f"this is not JSON ({error}). Check the device, or the logger's format")
    except RecursionError:
        return ValueError(f"the JSON is nested more than {MOST_LEVELS} levels deep")
    except ValueError as error:
        return error


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    cells: dict[str, Any] = {}
    for name, value in pairs:
        if cells.setdefault(name, value) != value:
            raise ValueError(f"the key {name[:40]!r} has two different values. Give each its own key")
    return cells


def _flatten(value: dict[str, Any] | list[Any], prefix: str, level: int) -> Iterator[tuple[str, Any]]:
    if level > MOST_LEVELS:
        raise ValueError(f"the JSON is nested more than {MOST_LEVELS} levels deep")
    for key, inner in value.items() if isinstance(value, dict) else enumerate(value, 1):
        name = prefix + _text(str(key))
        if len(name) > 200:
            raise ValueError(f"the key {name[:40]!r}... is longer than 200 characters")
        if isinstance(inner, dict | list):
            yield from _flatten(inner, f"{name}.", level + 1)
        else:
            yield name, inner


def _number(value: Any) -> float:
    return float(value) if isinstance(value, float) or (isinstance(value, str) and _NUMBER.fullmatch(value)) else nan


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value.encode(errors="replace").decode()  # JSON can spell half a surrogate pair; SQLite cannot keep it
    return "[...]" if isinstance(value, list) else json.dumps(value)


def _block(records: list[Record], arrival_ms: int) -> Block:
    rows = [list(cells.values()) for _, cells in records]
    values = np.array([[_number(cell) for cell in row] for row in rows], dtype=np.float64)
    missing = ~np.isfinite(values)
    values[missing] = nan
    texts = {(row, at): text for row, at in np.argwhere(missing).tolist() if (text := _text(rows[row][at]).strip())}
    times_ms = np.array([arrival_ms if time_ms is None else time_ms for time_ms, _ in records], dtype=np.int64)
    return Block(Layout(tuple(records[0][1]), "channels"), times_ms, values, texts, stamped=records[0][0] is None)
