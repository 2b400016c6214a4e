"""`gauge_table`: a CSV file with a row for each gauge, which joins the config's `gauges`."""

import logging
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from gateway.config.document import Document
from gateway.config.fields import suggest
from gateway.config.problems import Problems
from gateway.errors import UsageError
from gateway.formats.dialect import bare_name, shown, tidy_cells
from gateway.formats.sheet import Sheet, SheetRow, read_sheet, sheet_text

log = logging.getLogger(__name__)

_REQUIRED = ("gauge", "channel")
_TEXTS = (
    *("logger", "temperature_channel", "temperature_from", "unit", "temperature_unit", "thermistor", "type", "member"),
)
_NUMBERS = (
    *("gauge_factor", "batch_factor", "cable_m", "wire_ue_per_c", "concrete_ue_per_c", "offset_m"),
    *("zero_reading", "zero_temperature_c", "valid_min", "valid_max"),
)
_OPTIONAL = (*_TEXTS, *_NUMBERS, "zero_time")
_REMARKS = ("note", "comment", "remark", "label", "location", "description", "serial")


def add_gauge_table(document: Document, problems: Problems) -> None:
    """An entry under `gauges` with a row's name adds keys to it, such as `changes`, which no cell can hold."""
    name, gauges = document.data.get("gauge_table"), document.data.get("gauges") or {}
    if not isinstance(name, str) or not isinstance(gauges, dict):
        return  # absent, or else reported with the other faults of form
    path = document.path.parent / Path(name).expanduser()
    if not path.is_file():
        problems.add(("gauge_table",), f"there is no file {path}. Give its path from the config's folder.")
        return
    sheet = read_sheet(path, _REQUIRED, _OPTIONAL)
    if not sheet.rows:
        problems.add(("gauge_table",), f"{path} has no gauges below its header. Add a row for each.")
        return
    _warn_of_unused_columns(sheet)
    # A name such as 1.10 says nothing of how the file writes its numbers.
    figures = (SheetRow(row.line, {key: row.cells[key] for key in (*_NUMBERS, "zero_time")}) for row in sheet.rows)
    numbers = replace(sheet, rows=tuple(figures))
    table: dict[str, Any] = {}
    lines: dict[str, int] = {}
    for row in sheet.rows:
        try:
            if not (gauge := row.cells["gauge"]):
                raise sheet.error(row, "the row has no gauge name. Give one, or remove the row")
            if lines.setdefault(gauge, row.line) != row.line:
                raise sheet.error(row, f"gauge {shown(gauge)} is also on line {lines[gauge]}. Rename or remove one")
            table[gauge] = _merged(document, gauge, _keys(numbers, row), gauges.get(gauge) or {}, f"{path}:{row.line}")
        except UsageError as error:
            problems.found.append(str(error))
    document.data["gauges"] = table | {gauge: keys for gauge, keys in gauges.items() if gauge not in table}


def _keys(sheet: Sheet, row: SheetRow) -> dict[str, Any]:
    keys: dict[str, Any] = {key: row.cells[key] for key in ("channel", *_TEXTS) if row.cells[key]}
    for key in keys.keys() & {"channel", "temperature_channel"}:
        keys[key] = re.sub(r"^(\d+)[.,]0+$", r"\1", keys[key])  # a spreadsheet's way to write a whole number
    keys |= {key: repr(sheet.number(row, key)) for key in _NUMBERS if row.cells[key]}
    if text := row.cells["zero_time"]:
        keys["zero_time"] = sheet.time(row, text).isoformat()
    if zero := {key.removeprefix("zero_"): keys.pop(key) for key in list(keys) if key.startswith("zero_")}:
        keys["zero"] = zero
    if bounds := [keys.pop(key) for key in ("valid_min", "valid_max") if key in keys]:
        if len(bounds) < 2:
            raise sheet.error(row, "give both valid_min and valid_max, or neither")
        keys["valid_range"] = bounds
    return keys


def _merged(document: Document, gauge: str, cells: dict[str, Any], own: Any, here: str) -> Any:
    if not isinstance(own, dict):
        return own
    for key in cells:
        if key in own:
            there = document.where(("gauges", gauge, key))
            raise UsageError(f"{here}: the {key} of gauge {gauge} is also given at {there}. Remove one.")
    document.sources["gauges", gauge] = here
    return cells | own


def _warn_of_unused_columns(sheet: Sheet) -> None:
    """A column such as `factor` would otherwise give way to a default unseen."""
    known = {bare_name(name) for name in (*_REQUIRED, *_OPTIONAL)}
    for number, line in enumerate(sheet_text(sheet.path).split("\n")[: sheet.rows[0].line - 1], 1):
        header = {bare_name(cell): cell for cell in tidy_cells(line, sheet.delimiter)}
        if header.keys() >= set(_REQUIRED):
            for name, cell in header.items():
                if name and name not in known and not name.startswith(_REMARKS):
                    hint = suggest(cell, _OPTIONAL)
                    log.warning("%s:%d: the column %s is not used. %s", sheet.path, number, shown(cell), hint)
            return
