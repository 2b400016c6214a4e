"""A member's load schedule: `time,axial_kn[,moment_knm,label]`, increments that are positive in compression."""

from dataclasses import dataclass
from datetime import timedelta, tzinfo
from pathlib import Path

from gateway.clock import to_ms
from gateway.formats.dialect import bare_name
from gateway.formats.header import MIDNIGHT
from gateway.formats.local_time import to_utc_ms
from gateway.formats.sheet import Sheet, SheetRow, read_sheet
from gateway.formats.times import has_clock, is_stamp

_TIME_COLUMNS = ("time", "date", "datetime", "timestamp")


@dataclass(frozen=True, slots=True)
class LoadRow:
    time_ms: int
    window_ms: int  # the load came at some time within this span after `time_ms`; 0 where the hour is known
    axial_kn: float
    moment_knm: float
    label: str


def read_loads(path: Path, zone: tzinfo, date_order: str | None = None) -> tuple[LoadRow, ...]:
    """Sorted by time. Raises UsageError."""
    sheet = read_sheet(path, ["axial_kn"], [*_TIME_COLUMNS, "moment_knm", "label"], date_order)
    loads = (_load(sheet, row, zone) for row in sheet.rows if not _names_our_units(row))
    return tuple(sorted(loads, key=lambda load: load.time_ms))


def _names_our_units(row: SheetRow) -> bool:
    """A row of any other units is left to fail, since its loads would be misread."""
    cells = row.cells
    if any(char.isdigit() for column in _TIME_COLUMNS for char in cells[column]):
        return False
    marked = any(text for column, text in cells.items() if column != "label")  # if only by dashes
    return marked and bare_name(cells["axial_kn"]) in ("", "kn") and bare_name(cells["moment_knm"]) in ("", "knm")


def when(sheet: Sheet, row: SheetRow, text: str, zone: tzinfo) -> tuple[int, int]:
    """A cell's time, and the length of its day if it has no hour."""
    moment = sheet.time(row, text)
    time_ms = to_ms(moment) if moment.tzinfo else to_utc_ms(moment, zone, None)
    return time_ms, 0 if has_clock(text) else to_utc_ms(moment + timedelta(days=1), zone, None) - time_ms


def _load(sheet: Sheet, row: SheetRow, zone: tzinfo) -> LoadRow:
    cells = row.cells
    day = MIDNIGHT.sub("", cells["date"]) if cells["time"] else cells["date"]
    text = cells["time"] if is_stamp(cells["time"]) else f"{day} {cells['time']}".strip()
    if not (text := text or cells["datetime"] or cells["timestamp"]):
        raise sheet.error(row, 'the load has no time. Write a date such as 2026-01-05 in a column called "time"')
    time_ms, window_ms = when(sheet, row, text, zone)
    axial_kn, moment_knm = sheet.number(row, "axial_kn"), sheet.number(row, "moment_knm", default=0.0)
    return LoadRow(time_ms, window_ms, axial_kn, moment_knm, cells["label"])
