"""A building's storey table, from which its members, stacks and load schedules follow."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import tzinfo

from pydantic import ValidationError

from gateway.clock import DAY_MS
from gateway.config.loads import LoadRow, when
from gateway.config.structure import BuildingSettings, MemberSettings, StackSettings
from gateway.errors import UsageError
from gateway.formats.dialect import shown
from gateway.formats.sheet import Sheet, SheetRow, read_sheet

_NUMBERS = ("height_mm", "area_m2", "notional_size_mm")
_REQUIRED = ("stack", "level", *_NUMBERS, "concrete", "load_kn")
_OPTIONAL = ("cast", "steel_ratio", "kind", "fit_out_kn", "fit_out")
_MOST_LEVELS = 300
_MOST_SKIPPED = 2  # numbering may leave out 13 and 14
_LEAST_HEIGHT_MM = 100
_THROUGH = r"to|\.{2,3}|[-~\u2010-\u2015\u2026\u2212]"
_RUN = re.compile(rf"([^\W\d]*)(\d{{1,4}})\s*(?:{_THROUGH})\s*\1?(\d{{1,4}})", re.IGNORECASE)
# 2026-05-16, 5/16, 16-May, May-16, 5月16日 and the day number 46158.
_DATE = re.compile(
    r"\d+([-/.])\d+\1\d+.*|\d+/\d+|\d+[-./]\s?[^\W\d]{3,4}\.?(?:[-./ ]\d+)?|.*\d月.*|\d{5}"
    r"|(?:jan|feb|mar|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[-./ ]+\d+",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Building:
    members: dict[str, MemberSettings]
    stacks: dict[str, StackSettings]
    loads: dict[str, tuple[LoadRow, ...]]


def read_building(settings: BuildingSettings, zone: tzinfo) -> Building:
    """Raises UsageError."""
    sheet = read_sheet(settings.storeys, _REQUIRED, _OPTIONAL, settings.date_order)
    stacks = _by_stack(sheet)
    dates = {row.cells["level"]: row for rows in reversed(stacks.values()) for row in rows if row.cells["cast"]}
    building = Building({}, {}, {})
    for stack, rows in stacks.items():
        names, pours = (
            [f"{stack}-{row.cells['level']}" for row in rows],
            list(_pours(sheet, rows, dates, settings, zone)),
        )
        fit_outs = [_fit_out(sheet, row, pour, zone) for row, pour in zip(rows, pours, strict=True)]
        for at, (name, row, pour) in enumerate(zip(names, rows, pours, strict=True)):
            if name in building.members:
                raise sheet.error(row, f"the member {name} is there twice. Rename or remove one")
            building.members[name] = _member(sheet, row, pour.time_ms, settings)
            struck = replace(pour, time_ms=pour.time_ms + round(settings.striking_days * DAY_MS))
            loads = (struck, *pours[at + 1 :], *filter(None, fit_outs[at:]))
            building.loads[name] = tuple(
                sorted((load for load in loads if load.axial_kn), key=lambda load: load.time_ms)
            )
        shared = settings.model_dump(include={"base_m", "settlement", "surveys", "date_order"})
        building.stacks[stack] = StackSettings(members=tuple(names), **shared)
    return building


def _by_stack(sheet: Sheet) -> dict[str, list[SheetRow]]:
    """A row for each level. An empty cell repeats the one above it in the stack, except for the casting date."""
    stacks: dict[str, list[SheetRow]] = defaultdict(list)
    stack = ""
    for row in sheet.rows:
        if not (stack := row.cells["stack"] or stack) or not row.cells["level"] or "\\" in stack + row.cells["level"]:
            raise sheet.error(row, "give the stack and the level, with no backslash in them")
        above = stacks[stack][-1].cells if stacks[stack] else {}
        cells = {column: text or above.get(column, "") for column, text in row.cells.items()}
        for number, level in enumerate(_levels(sheet, row)):
            stacks[stack].append(
                SheetRow(row.line, cells | {"level": level, "cast": "" if number else row.cells["cast"]})
            )
            if len(stacks[stack]) > 1:
                _check_order(sheet, row, stacks[stack][-2].cells["level"], level)
    if not stacks:
        raise UsageError(f"{sheet.path}: has no storeys. Add a row for each level, or run of levels.")
    return stacks


def _check_order(sheet: Sheet, row: SheetRow, below: str, level: str) -> None:
    if not (below.isdecimal() and level.isdecimal()):
        return
    if int(level) <= int(below):
        raise sheet.error(row, f"level {level} follows level {below}. List each stack from the bottom up")
    if int(level) - int(below) - 1 > _MOST_SKIPPED:
        fix = f'Write runs such as "{below} to {int(level) - 1}". If no such storeys exist, name this one L{level}'
        raise sheet.error(row, f"the levels between {below} and {level} are missing. {fix}")


def _levels(sheet: Sheet, row: SheetRow) -> list[str]:
    text = row.cells["level"]
    if _DATE.fullmatch(text):
        fix = 'A spreadsheet makes one of a run such as 5-16, so write "5 to 16"'
        raise sheet.error(row, f"the level {shown(text)} looks like a date. {fix}")
    if not (run := _RUN.fullmatch(text)):
        if re.search(rf"\d.*\sto\s|\d\w?\s*(?:{_THROUGH})\s*\D?\d", text, re.IGNORECASE):
            raise sheet.error(row, f'{shown(text)} is no run of levels. Write it as "5 to 16" or "L5 to L16"')
        return [re.sub(r"^(\d+)[.,]0+$", r"\1", text)]
    prefix, first, last = run.groups()
    if not 0 <= int(last) - int(first) < _MOST_LEVELS:
        raise sheet.error(row, f"write a run of levels from the lowest number to the highest, at most {_MOST_LEVELS}")
    return [f"{prefix}{level:0{len(first)}}" for level in range(int(first), int(last) + 1)]


def _pours(
    sheet: Sheet, rows: list[SheetRow], dates: dict[str, SheetRow], settings: BuildingSettings, zone: tzinfo
) -> Iterator[LoadRow]:
    """A level with no date takes another stack's for it. Failing that, it is spaced evenly or follows the cycle."""
    dated = [row if row.cells["cast"] else dates.get(row.cells["level"]) for row in rows]
    known = {at: when(sheet, row, row.cells["cast"], zone) for at, row in enumerate(dated) if row}
    if 0 not in known:
        raise sheet.error(rows[0], "the lowest level of a stack needs its casting date")
    for at, row in enumerate(rows):
        below, above = max(n for n in known if n <= at), min((n for n in known if n > at), default=None)
        time_ms, window_ms = known[below]
        if above is not None and known[above][0] < time_ms:
            raise sheet.error(rows[above], "this level is cast before one below it. Correct one of the dates")
        cycle_days = settings.cycle_days if above is None else (known[above][0] - time_ms) / DAY_MS / (above - below)
        time_ms += round(cycle_days * (at - below)) * DAY_MS
        yield LoadRow(
            time_ms,
            window_ms if at == below else DAY_MS,
            sheet.number(row, "load_kn"),
            0.0,
            f"level {row.cells['level']}",
        )


def _fit_out(sheet: Sheet, row: SheetRow, pour: LoadRow, zone: tzinfo) -> LoadRow | None:
    if not (load_kn := sheet.number(row, "fit_out_kn", default=0.0)):
        return None
    if not row.cells["fit_out"]:
        raise sheet.error(row, "fit_out_kn needs a date in the column fit_out")
    time_ms, window_ms = when(sheet, row, row.cells["fit_out"], zone)
    if time_ms <= pour.time_ms:
        raise sheet.error(row, f"the fit-out of level {row.cells['level']} is not after its casting. Give a later date")
    return LoadRow(time_ms, window_ms, load_kn, 0.0, f"fit-out of {pour.label}")


def _member(sheet: Sheet, row: SheetRow, cast_ms: int, settings: BuildingSettings) -> MemberSettings:
    keys = settings.model_dump(include={"curing_days", "humidity_pct", "maturity", "priors"})
    keys |= {column: sheet.number(row, column) for column in _NUMBERS}
    if keys["height_mm"] < _LEAST_HEIGHT_MM:
        raise sheet.error(row, f"height_mm is {keys['height_mm']:g}. Write it in millimetres, such as 4100")
    if sheet.number(row, "load_kn") < 0:
        raise sheet.error(row, "load_kn is negative. A storey's weight is positive")
    keys |= {column: row.cells[column] for column in ("concrete", "level", "kind") if row.cells[column]}
    try:
        member = MemberSettings(cast="2000-01-01", steel_ratio=sheet.number(row, "steel_ratio", default=0.0), **keys)
    except ValidationError as error:
        fault = error.errors()[0]
        raise sheet.error(row, f"{fault['loc'][0]}: {fault['msg'].removeprefix('Value error, ')}") from None
    return member.model_copy(update={"cast": cast_ms})
