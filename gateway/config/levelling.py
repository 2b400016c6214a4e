"""What surveyors have measured on the stacks: the foundation's settlement, and levellings of floors."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import tzinfo

from gateway.clock import iso
from gateway.config.fields import suggest
from gateway.config.loads import when
from gateway.config.structure import MemberSettings, StackSettings
from gateway.formats.sheet import Sheet, SheetRow, read_sheet

_USUAL_ERROR_MM = 1.0


@dataclass(frozen=True)
class Survey:
    """How far a level has sunk between two times."""

    stack: str
    position: int  # of the level, from 0
    since_ms: int
    time_ms: int
    drop_mm: float
    error_mm: float  # the levelling's own standard deviation


@dataclass(frozen=True)
class Levelling:
    settlements: dict[str, dict[int, float]] = field(default_factory=dict)  # by stack: millimetres at each time
    surveys: list[Survey] = field(default_factory=list)


def level_names(stack: StackSettings, members: Mapping[str, MemberSettings]) -> list[str]:
    return [members[name].level or str(number) for number, name in enumerate(stack.members, 1)]


def read_levelling(
    stacks: Mapping[str, StackSettings], members: Mapping[str, MemberSettings], zone: tzinfo
) -> Levelling:
    """Raises UsageError."""
    levelling = Levelling()
    for name, stack in stacks.items():
        if stack.settlement:
            sheet = read_sheet(stack.settlement, ["time", "settlement_mm"], ["stack"], stack.date_order)
            levelling.settlements[name] = {
                when(sheet, row, row.cells["time"], zone)[0]: sheet.number(row, "settlement_mm")
                for row in _rows_of(sheet, name, stacks)
            }
        if stack.surveys:
            sheet = read_sheet(
                stack.surveys, ["time", "level", "drop_mm"], ["stack", "since", "error_mm"], stack.date_order
            )
            levels = level_names(stack, members)
            for row in _rows_of(sheet, name, stacks):
                if (level := row.cells["level"]) not in levels:
                    raise sheet.error(row, f'stack {name} has no level "{level}". {suggest(level, levels).rstrip(".")}')
                time_ms, cast_ms = (
                    when(sheet, row, row.cells["time"], zone)[0],
                    members[stack.members[levels.index(level)]].cast,
                )
                since_ms = when(sheet, row, row.cells["since"], zone)[0] if row.cells["since"] else cast_ms
                if not cast_ms <= since_ms <= time_ms:
                    between = ", `since`" * bool(row.cells["since"])
                    order = f"the casting of level {level} ({iso(cast_ms)}){between} and `time` must come in that order"
                    raise sheet.error(row, f"{order}. Correct this row, or give the level's true casting date")
                drop_mm, error_mm = sheet.number(row, "drop_mm"), sheet.number(row, "error_mm", _USUAL_ERROR_MM)
                levelling.surveys.append(Survey(name, levels.index(level), since_ms, time_ms, drop_mm, error_mm))
    return levelling


def _rows_of(sheet: Sheet, stack: str, stacks: Mapping[str, StackSettings]) -> list[SheetRow]:
    """A row that names no stack holds for all that name the file."""
    for row in sheet.rows:
        if (name := row.cells["stack"]) and name not in stacks:
            raise sheet.error(row, f'there is no stack "{name}". {suggest(name, stacks).rstrip(".")}')
    return [row for row in sheet.rows if row.cells["stack"] in ("", stack)]
