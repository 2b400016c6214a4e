"""Two towers being built, after Luo et al. 2025. `python -m gateway.simulator.twin_towers FOLDER` writes them."""

from collections.abc import Iterator, Mapping
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np
import typer

from gateway.simulator.building import write_config, write_lines, write_readings, write_storeys
from gateway.simulator.column import Column
from gateway.simulator.stack import SimulatedStack, Storey

# With readings until this day, the towers are begun on Luo's dates.
LUO_UNTIL = date(2023, 3, 1)
_DAYS = (LUO_UNTIL - date(2021, 4, 18)).days
# Levels, first casting in days after Tower B's, and the mean cycle from Luo's dates, in whole days.
_TOWERS = {"A": (59, 125, 14), "B": (49, 0, 17)}
# Luo's Appendix I, positions 1 and 2 of Tower A, by level: storey height, fc, the column's sides and steel in per
# cent, and the wall's thickness and steel. Each is assumed to hold up to the next.
_SECTIONS = {
    1: (4800, 60, 1800, 2000, 6.09, 1300, 3.45),
    4: (4500, 60, 1800, 2000, 6.09, 1200, 3.52),
    10: (4100, 60, 1700, 1900, 5.40, 1100, 1.56),
    17: (4100, 60, 1700, 1900, 0.95, 1000, 0.91),
    25: (4100, 60, 1700, 1900, 0.95, 1000, 1.41),
    31: (4100, 60, 1500, 1700, 1.02, 800, 0.94),
    36: (4800, 60, 1500, 1500, 5.07, 700, 1.44),
    45: (4000, 50, 1200, 1400, 1.25, 500, 1.27),
    54: (4000, 45, 800, 1200, 1.29, 400, 1.26),
}
_WALL_LENGTH_M = 6.0
_LOAD_KN = {"column": 650, "wall": 950}
_B_HEIGHT_MM = 4400
_SETTLED_MM = {"A": 14.0, "B": 10.0}  # by the last reading
_SURVEYED = ((10, 480), (10, 660), (20, 660))  # level and day
_SURVEY_ERROR_MM = 0.7
_COMMENT = """Twin towers after Luo et al. 2025. Readings, settlement and surveys are simulated: none was measured.
Luo's: the numbers of storeys, the mean cycles, the bridge's span, and Tower A's sections, steel, strengths and
storey heights at levels 1, 4, 10, 17, 25, 31, 36, 45 and 54.
Assumed: the levels between, all of Tower B's sections and heights, the walls' length, loads, cement and limits."""


def write_twin_towers(folder: Path, seed: int = 0, until: date | None = None, interval_hours: int = 6) -> Path:
    """Write the site and return its config. Files of the same names are replaced.

    The readings end as `until` begins, by default today, with about 40 storeys of each tower cast.
    """
    start = (until or datetime.now(UTC).date()) - timedelta(_DAYS)
    random = np.random.default_rng(seed)
    folder.mkdir(parents=True, exist_ok=True)
    stacks: dict[str, SimulatedStack] = {}
    buildings = {}
    for tower, (_, _, cycle_days) in _TOWERS.items():
        mix, table = Column.draw(random), f"tower-{tower.lower()}.csv"
        own = {f"{tower}-{kind}": SimulatedStack(random, mix, list(_storeys(tower, kind)), _DAYS) for kind in _LOAD_KN}
        write_storeys(folder / table, own, start)
        stacks |= own
        buildings[tower] = {"storeys": table, "cycle_days": cycle_days}
        buildings[tower] |= {"settlement": "settlement.csv", "surveys": "surveys.csv"}
    _write_levellings(folder, random, stacks, start)
    config = {
        "site": {"name": "twin-towers", "timezone": "UTC"},
        "buildings": buildings,
        "pairs": [
            {"stacks": ["A-column", "A-wall"], "span_m": 10},
            {"stacks": ["B-column", "B-wall"], "span_m": 10},
            {"stacks": ["A-column", "B-column"], "span_m": 17.5},
        ],
        **write_readings(folder, random, stacks, start, _DAYS, interval_hours),
        "alarms": [{"kind": "differential", "stacks": ["A-column", "A-wall"], "warning_mm": 10, "horizon": "3650d"}],
    }
    return write_config(folder, config, _COMMENT)


def _storeys(tower: str, kind: str) -> Iterator[Storey]:
    """Tower B has the sections of Tower A's levels that carry as many storeys."""
    levels, first_day, cycle_days = _TOWERS[tower]
    for at in range(levels):
        like = max(level for level in _SECTIONS if level <= at + 1 + _TOWERS["A"][0] - levels)
        height_mm, fc_mpa, width_mm, depth_mm, column_pct, wall_mm, wall_pct = _SECTIONS[like]
        column = (width_mm * depth_mm / 1e6, round(width_mm * depth_mm / (width_mm + depth_mm)), column_pct / 100)
        section = column if kind == "column" else (wall_mm * _WALL_LENGTH_M / 1000, wall_mm, wall_pct / 100)
        height_mm = height_mm if tower == "A" else _B_HEIGHT_MM
        yield Storey(first_day + at * cycle_days, height_mm, *section, fc_mpa + 8, _LOAD_KN[kind])


def _write_levellings(
    folder: Path, random: np.random.Generator, stacks: Mapping[str, SimulatedStack], start: date
) -> None:
    settlement, surveys = ["time,stack,settlement_mm"], ["time,stack,level,drop_mm"]
    for name, stack in stacks.items():
        first_day = stack.storeys[0].cast_day
        mm_per_day = _SETTLED_MM[name[0]] / (_DAYS - first_day)
        for day in range(300, _DAYS, 120):
            settlement.append(f"{start + timedelta(day)},{name},{mm_per_day * (day - first_day):.1f}")
        for level, day in _SURVEYED:
            cast_day = stack.storeys[level - 1].cast_day
            drop_mm = stack.shortening_mm(level - 1, day) - stack.shortening_mm(level - 1, cast_day)
            drop_mm += mm_per_day * (day - cast_day) + random.normal(0, _SURVEY_ERROR_MM)
            surveys.append(f"{start + timedelta(day)},{name},{level},{drop_mm:.1f}")
    write_lines(folder / "settlement.csv", settlement)
    write_lines(folder / "surveys.csv", surveys)


def _main(folder: Path) -> None:
    """Write the twin towers, with simulated readings up to today, into a new folder."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise typer.BadParameter(f"{folder} is not empty. Name a new folder.")
    typer.echo(write_twin_towers(folder))


if __name__ == "__main__":
    typer.run(_main)
