"""One line of a table to its cells."""

import csv
import re

BLANKS = " "
BLANKS_OUTSIDE_TIMES = "  "  # as BLANKS, but a date and the time after it stay one cell
# A comma comes late because it also stands inside the cells of files that use another delimiter.
DELIMITERS = ("\t", ";", "|", ",", BLANKS)

_CLOCK = r"\d{1,2}:\d\d\S*(?: [AaPp][Mm]\b)?"
_WORDS = {
    BLANKS: re.compile(rf'"[^"]*"|{_CLOCK}|\S+'),
    BLANKS_OUTSIDE_TIMES: re.compile(rf'"[^"]*"|\S+(?: +{_CLOCK})?'),
}
_COMMA_FIRST = re.compile(r"[^;\t]*,")
_BLANK_ROW = re.compile(r'[\s,;|"\x00\x1a]*')


def split_cells(line: str, delimiter: str) -> list[str]:
    """Cells keep their padding. Raises ValueError for broken quoting."""
    if delimiter in _WORDS:
        return [word.strip('"') for word in _WORDS[delimiter].findall(line)]
    if '"' not in line:
        return line.split(delimiter)
    for text in (line, None):
        # Padding after a closing quote is untidy, not broken.
        text = text or re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', line)
        try:
            return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            continue
    raise ValueError("a quotation mark is not closed, or stands in the middle of a cell")


def tidy_cells(line: str, delimiter: str) -> list[str]:
    """Cells without padding or the empty ones at the end. Broken quoting gives none."""
    try:
        cells = [cell.strip() for cell in split_cells(line, delimiter)]
    except ValueError:
        return []
    while cells and not cells[-1]:
        cells.pop()
    return cells


def bare_cells(line: str) -> list[str]:
    """The cells of a logger's comma-separated numbers, also after a spreadsheet saved them with semicolons or tabs."""
    if mark := next((mark for mark in ";\t" if mark in line.strip() and not _COMMA_FIRST.match(line)), None):
        line = line.replace(",", ".").replace(mark, ",")
    return [cell.strip(' \t"') for cell in line.rstrip(", \t").split(",")]


def is_blank(line: str) -> bool:
    return _BLANK_ROW.fullmatch(line) is not None


def bare_name(name: str) -> str:
    """Only a name's letters and digits, so that `Axial (kN)` is `axial_kn`."""
    return "".join(filter(str.isalnum, name.casefold()))


def shown(text: str) -> str:
    """A cell as a message quotes it."""
    text = "".join(char if char.isprintable() else "?" for char in text.strip()[:61])
    return f'"{text[:60]}..."' if len(text) > 60 else f'"{text}"'


class UndecidedError(Exception):
    """A cell can be read in two ways, and only the rest of the file or a setting can say which."""
