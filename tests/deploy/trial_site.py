"""A site with one gauge, whose logger is a folder of files."""

import os
from pathlib import Path

from tests.support.command import site
from tests.support.servers import free_ports

ROOT = Path(__file__).parents[2]
CONFIG = """
site: {name: trial}
web: {port: %d}
loggers: {box: {type: file, path: "in-*.csv"}}
gauges: {G1: {logger: box, channel: ch1, unit: hz, type: geokon-4200, member: C1}}
concretes: {C50: {fck_mpa: 50, cement: N}}
members: {C1: {concrete: C50, cast: 2026-01-01, area_m2: 1, notional_size_mm: 500, humidity_pct: 70, loads: C1.csv}}
"""


def add_reading(folder, hour):
    path = folder / f"in-{hour}.csv"
    path.write_text(f"time,ch1\n2026-01-05T{hour:02}:00:00Z,905.2\n")
    os.utime(path, (1e9, 1e9))


def trial_site(folder, **environment):
    command = site(folder, CONFIG % free_ports(1)[0], **environment)
    (folder / "C1.csv").write_bytes((ROOT / "docs/example/C1-loads.csv").read_bytes())
    add_reading(folder, 8)
    return command
