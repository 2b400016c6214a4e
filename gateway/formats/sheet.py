"""A small table that the config names, read whole. A bad cell stops the reading with its file and line."""

import csv
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path

from gateway.errors import SourceError, UsageError
from gateway.formats.dialect import BLANKS, DELIMITERS, UndecidedError, bare_name, is_blank, shown, tidy_cells
from gateway.formats.numbers import find_decimal, is_number, parse_number
from gateway.formats.text import is_code_page, read_text
from gateway.formats.times import find_date_order, is_stamp, parse_time
from gateway.formats.workbook import is_workbook, workbook_text

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SheetRow:
    line: int
    cells: Mapping[str, str]  # every column that was asked for; "" where the file has none


@dataclass(frozen=True)
class Sheet:
    path: Path
    rows: tuple[SheetRow, ...]
    delimiter: str
    date_order: str | None

    def error(self, row: SheetRow, message: str) -> UsageError:
        return UsageError(f"{self.path}:{row.line}: {message}.")

    def number(self, row: SheetRow, column: str, default: float | None = None) -> float:
        text = row.cells[column]
        if not text and default is not None:
            return default
        try:
            value = parse_number(text, self._decimal)
        except UndecidedError:
            whole = text.replace(",", "").replace(".", "")
            fix = f"Write it as {whole} or as {text.replace(',', '.')}0"
            raise self.error(row, f"{column} {shown(text)} may hold thousands or decimals. {fix}") from None
        if value is None:
            raise self.error(row, f"{column} is {shown(text) if text else 'empty'}. Write a number, with no unit")
        return value

    def time(self, row: SheetRow, text: str) -> datetime:
        """Has a zone only if the text has one."""
        try:
            return parse_time(text, self._date_order)
        except UndecidedError:
            fix = "Write the year first, as 2026-01-05, or set date_order to dmy, mdy or ymd"
            raise self.error(row, f"day and month cannot be told apart in {shown(text)}. {fix}") from None
        except ValueError as error:
            raise self.error(row, str(error)) from None

    @cached_property
    def _decimal(self) -> str | None:
        return find_decimal((cell for row in self.rows for cell in self._values(row)), self.delimiter)

    @cached_property
    def _date_order(self) -> str | None:
        return self.date_order or find_date_order(cell for row in self.rows for cell in self._values(row))

    @staticmethod
    def _values(row: SheetRow) -> Iterator[str]:
        """A label such as 1.2 is free text, and says nothing of how the file writes its numbers and dates."""
        return (cell for column, cell in row.cells.items() if column != "label")


def read_sheet(
    path: Path, required: Sequence[str], optional: Sequence[str] = (), date_order: str | None = None
) -> Sheet:
    """The rows under the first line that names every required column. Raises UsageError."""
    lines = sheet_text(path).split("\n")
    start, delimiter, header = _find_header(path, lines, required)
    positions = _positions(f"{path}:{start + 1}", header, [*required, *optional])
    body = lines[start + 1 :]
    if delimiter == BLANKS:
        body = [" ".join(line.split()) for line in body]
    # A comment is blanked, not dropped, so that line numbers hold.
    body = ["\n" if line.lstrip().startswith("#") else f"{line}\n" for line in body]
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    rows = []
    line = start + 2
    try:
        for padded in reader:
            cells = [cell.strip() for cell in padded]
            if any("\n" in cell and _swallows_rows(cell, delimiter) for cell in padded):
                raise csv.Error("a quotation mark is not closed")
            if any(cells[len(header) :]):
                fix = "Put quotation marks round a cell that holds the delimiter"
                raise UsageError(f"{path}:{line}: has {len(cells)} cells where the header has {len(header)}. {fix}.")
            if not is_blank("".join(cells)) and [bare_name(cell) for cell in cells[: len(header)]] != header:
                cells += [""] * len(header)
                rows.append(SheetRow(line, {name: "" if at is None else cells[at] for name, at in positions.items()}))
            line = start + 2 + reader.line_num
    except csv.Error as error:
        raise UsageError(f"{path}:{line}: {error}. Correct the line.") from None
    foreign = (row for row in rows if not "".join(row.cells.values()).isascii())
    if (first := next(foreign, None)) and is_code_page(data := path.read_bytes()) and not data.startswith(b"PK"):
        log.warning("%s:%d: the file is not UTF-8, so letters here may be misread. Save it as UTF-8.", path, first.line)
    return Sheet(path, tuple(rows), delimiter, date_order)


def sheet_text(path: Path) -> str:
    try:
        with suppress(OSError), path.open("rb") as file:  # read_text names the fault
            if is_workbook(file):
                return workbook_text(file, str(path), first=True).decode()
    except SourceError as error:
        raise UsageError(str(error)) from None
    return read_text(path)


def _swallows_rows(cell: str, delimiter: str) -> bool:
    later_lines = [line.split(delimiter) for line in cell.split("\n")[1:]]
    return any(len(cells) > 1 and any(is_stamp(c) or is_number(c) for c in cells) for cells in later_lines)


def _find_header(path: Path, lines: Sequence[str], required: Sequence[str]) -> tuple[int, str, list[str]]:
    wanted = {bare_name(name) for name in required}
    for index, line in enumerate(lines):
        splits = {delimiter: [bare_name(cell) for cell in tidy_cells(line, delimiter)] for delimiter in DELIMITERS}
        for delimiter, header in splits.items():
            following = next((later for later in lines[index + 1 : index + 20] if not is_blank(later)), "")
            prose = delimiter == BLANKS and (line.lstrip().startswith("#") or not any(map(str.isdigit, following)))
            if wanted <= set(header) and not prose:
                return index, delimiter, header
    first = next((index for index, line in enumerate(lines) if not is_blank(line)), 0)
    raise UsageError(
        f"{path}:{first + 1}: no header names {' and '.join(required)}; the file begins {shown(lines[first])}. "
        "Add a first line that names the columns."
    )


def _positions(origin: str, header: list[str], columns: Sequence[str]) -> dict[str, int | None]:
    known = {bare_name(column): column for column in columns}
    absent = [name for name in known if name not in header]
    for name in header:
        if name in known and header.count(name) > 1:
            raise UsageError(f"{origin}: two columns are called {known[name]}. Remove or rename one.")
        # Other columns are the user's notes, but a misspelt one would silently count as empty.
        if len(name) > 4 and name not in known and (close := get_close_matches(name, absent, n=1, cutoff=0.75)):
            raise UsageError(f'{origin}: there is no column {shown(name)}. Did you mean "{known[close[0]]}"?')
    return {column: header.index(name) if name in header else None for name, column in known.items()}
