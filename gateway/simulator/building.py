"""Simulated stacks as a site's files: storey tables, readings, and the config's sections for them."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from gateway.simulator.climate import air_c
from gateway.simulator.stack import SimulatedStack
from gateway.simulator.tower import GAUGE_TYPE

_GAUGED_EVERY = 8  # storeys


def write_lines(path: Path, lines: Iterable[str]) -> None:
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


def write_storeys(path: Path, stacks: Mapping[str, SimulatedStack], start: date) -> None:
    """Like levels share a row. Only the first has a date, so the others follow the config's cycle."""
    lines = ["stack,level,cast,kind,height_mm,area_m2,notional_size_mm,steel_ratio,concrete,load_kn"]
    for name, stack in stacks.items():
        runs: list[tuple[str, list[int]]] = []
        for level, each in enumerate(stack.storeys, 1):
            cells = f"{each.height_mm:g},{each.area_m2:g},{each.notional_size_mm:g},{each.steel_ratio:g}"
            cells += f",C{each.fcm_mpa - 8:g},{each.load_kn:g}"
            if not runs or runs[-1][0] != cells:
                runs.append((cells, []))
            runs[-1][1].append(level)
        for cells, levels in runs:
            span = f"{levels[0]} to {levels[-1]}" if len(levels) > 1 else levels[0]
            cast = start + timedelta(stack.storeys[0].cast_day) if levels[0] == 1 else ""
            lines.append(f"{name},{span},{cast},{name.rpartition('-')[2]},{cells}")
    write_lines(path, lines)


def write_readings(
    folder: Path,
    random: np.random.Generator,
    stacks: Mapping[str, SimulatedStack],
    start: date,
    days: int,
    interval_hours: int,
) -> dict[str, Any]:
    """readings.csv, from one storey in eight. Returns the config's concretes, loggers and gauges."""
    hours, air = np.arange(12, 24 * days, interval_hours), air_c(random, 24 * days)
    read = {
        f"{name}-{at + 1}": stack.readings(random, at, air, hours)
        for name, stack in stacks.items()
        for at in range(1, len(stack.storeys), _GAUGED_EVERY)
        if stack.storeys[at].cast_day < days - 1
    }
    pattern, midnight = ",%.2f,%.1f" * len(read), datetime.combine(start, time())
    rows = zip(hours.tolist(), np.vstack(list(read.values())).T.tolist(), strict=True)
    lines = [
        f"{midnight + timedelta(hours=hour)}{(pattern % tuple(row)).replace('nan', '')}"
        for hour, row in rows
        if not np.isnan(row).all()
    ]
    write_lines(folder / "readings.csv", ["time" + "".join(f",{name},{name}-temp" for name in read), *lines])
    strengths_mpa = sorted({storey.fcm_mpa for stack in stacks.values() for storey in stack.storeys})
    common = {"logger": "simulated", "type": GAUGE_TYPE}
    return {
        "concretes": {f"C{fcm_mpa - 8:g}": {"fcm_mpa": fcm_mpa, "cement": "R"} for fcm_mpa in strengths_mpa},
        "loggers": {"simulated": {"type": "file", "path": "readings.csv"}},
        "gauges": {
            name: common | {"channel": name, "temperature_channel": f"{name}-temp", "member": name} for name in read
        },
    }


def write_config(folder: Path, config: Mapping[str, Any], comment: str) -> Path:
    text = yaml.safe_dump(dict(config), sort_keys=False, default_flow_style=None, width=1000)
    write_lines(folder / "config.yaml", [*(f"# {line}" for line in comment.splitlines()), *text.splitlines()])
    return folder / "config.yaml"
