"""A column with two gauges, whose simulated hourly readings come in files."""

import os

import numpy as np

from gateway.clock import HOUR_MS, iso
from tests.support.command import site
from tests.support.rig import START_MS

CONFIG = """
site: {name: column}
loggers: {box: {type: file, path: "in-*.csv"}}
gauges:
  A: {logger: box, channel: a, unit: microstrain, member: C1, batch_factor: 1.0}
  B: {logger: box, channel: b, unit: microstrain}
concretes: {C50: {fck_mpa: 50, cement: N}}
members: {C1: {concrete: C50, cast: 2023-12-01, area_m2: 1, notional_size_mm: 500, humidity_pct: 70, height_mm: 4000}}
alarms: [{kind: limit, gauges: [A], warning_below: -5}]
forecast_days: 30
"""


def reading(hour):
    return round(2000 - 0.1 * hour + float(np.sin(hour)), 2)


def add_hours(folder, hours):
    path = folder / f"in-{hours[0]:05}.csv"
    rows = (f"{iso(START_MS + hour * HOUR_MS)},{reading(hour)},{reading(hour) + 500:.2f}\n" for hour in hours)
    path.write_text("time,a,b\n" + "".join(rows))
    os.utime(path, (1e9, 1e9))


def column_site(folder, hours, more=""):
    command = site(folder, CONFIG + more)
    add_hours(folder, hours)
    return command
