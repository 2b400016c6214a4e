"""A member's load schedule: `time,axial_kn[,moment_knm,label]`, increments that are positive in compression."""

from dataclasses import dataclass
from datetime import timedelta, tzinfo
from pathlib import Path

from gateway.clock import to_ms
from gateway.formats.dialect import bare_name
from gateway.formats.local_time import to_utc_ms
from gateway.formats.sheet import Sheet, SheetRow, read_sheet
from gateway.formats.times import has_clock, is_stamp


@dataclass(frozen=True)
class LoadRow:
    time_ms: int
    window_ms: int  # the load came at some time within this span after `time_ms`; 0 where the hour is known
    axial_kn: float
    moment_knm: float
    label: str


def read_loads(path: Path, zone: tzinfo, date_order: str | None = None) -> tuple[LoadRow, ...]:
    """Sorted by time. Raises UsageError."""
    sheet = read_sheet(path, ["axial_kn"], ["time", "date", "datetime", "timestamp", "moment_knm", "label"], date_order)
    loads = (_load(sheet, row, zone) for row in sheet.rows if not _names_our_units(row))
    return tuple(sorted(loads, key=lambda load: load.time_ms))


def _names_our_units(row: SheetRow) -> bool:
    """A row of any other units is left to fail, since its loads would be misread."""
    return bare_name(row.cells["axial_kn"]) == "kn" and bare_name(row.cells["moment_knm"]) in ("", "knm")


def _load(sheet: Sheet, row: SheetRow, zone: tzinfo) -> LoadRow:
    cells = row.cells
    text = cells["time"] if is_stamp(cells["time"]) else f"{cells['date']} {cells['time']}".strip()
    if not (text := text or cells["datetime"] or cells["timestamp"]):
        raise sheet.error(row, 'the load has no time. Write a date such as 2026-01-05 in a column called "time"')
    moment = sheet.time(row, text)
    time_ms = to_ms(moment) if moment.tzinfo else to_utc_ms(moment, zone, None)
    window_ms = 0 if has_clock(text) else to_utc_ms(moment + timedelta(days=1), zone, None) - time_ms
    axial_kn, moment_knm = sheet.number(row, "axial_kn"), sheet.number(row, "moment_knm", default=0.0)
    return LoadRow(time_ms, window_ms, axial_kn, moment_knm, cells["label"])
