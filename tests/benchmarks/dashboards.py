"""Times every dashboard query on three years of made-up data: python -m tests.benchmarks.dashboards"""

import tempfile
import time
from pathlib import Path

import numpy as np

from gateway.clock import DAY_MS, HOUR_MS, system_clock
from gateway.outputs.line_protocol import lines
from tests.support.grafana import BOARDS, ask, queries, write
from tests.support.servers import Influxd

GAUGES = 12
NUMBERS = [
    *(f"{name}_ue" for name in ("compensated", "filtered", "filtered_sd", "elastic", "creep", "shrinkage")),
    *(f"{name}_factor" for name in ("elastic", "creep", "autogenous", "drying")),
    "temperature_c",
]


def main():
    times_ms = np.arange(system_clock() - 3 * 365 * DAY_MS, system_clock(), HOUR_MS)
    values = np.random.default_rng(0).normal(size=len(times_ms)).cumsum().round(3)
    fields = dict.fromkeys(NUMBERS, values)
    fields |= dict.fromkeys(("valid", "has_temperature", "has_estimate", "has_parts"), np.ones(len(values), bool))
    with tempfile.TemporaryDirectory() as folder, Influxd(Path(folder)) as server:
        server.database = "years"
        server.query("CREATE DATABASE years")
        series = [lines("strain", {"site": "s", "gauge": f"G{n}"}, times_ms, fields) for n in range(GAUGES)]
        for start in range(0, len(times_ms), 1000):
            write(server, [text for each in series for text in each[start : start + 1000]])
        for name, board in BOARDS.items():
            for query in (query for query in queries(board) if '"strain"' in query):
                began = time.perf_counter()
                rows = ask(server, name, query, "s", "G0", {"from": "now-3y", "to": "now"})
                print(f"{time.perf_counter() - began:5.2f} s {len(rows):6} rows  {name}: {query[:70]}")


if __name__ == "__main__":
    main()
