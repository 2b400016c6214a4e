"""Real logger files through `run --once` and `export`, against the formula worked from the files' own text."""

import csv
from datetime import UTC, datetime
from math import log

import pytest

from tests.support.command import Command
from tests.support.shared import shared


def exported(name, tmp_path):
    command = Command(shared(f"data/{name}/config.yaml"), tmp_path / "data")
    command("run", "--once")
    rows = command.rows("export")
    return len(rows), {(row["gauge"], row["time"]): row for row in rows}


def utc(text, layout, offset):
    return datetime.strptime(f"{text}{offset}", f"{layout}%z").astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def table(path, **dialect):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, **dialect))


def assert_formula(rows, gauge, series):
    """`series` maps a time to the apparent strain and the temperature."""
    zero_ue, zero_c = series[min(series)]
    for time, (strain_ue, celsius) in series.items():
        row = rows[gauge, time]
        assert abs(float(row["total_ue"]) - (strain_ue - zero_ue + 12.2 * (celsius - zero_c))) < 1e-4
        assert abs(float(row["compensated_ue"]) - (strain_ue - zero_ue + 2.2 * (celsius - zero_c))) < 1e-4


def test_piers(tmp_path):
    count, rows = exported("piers", tmp_path)
    assert count == len(rows) == 54_076
    header, *lines = table(shared("data/piers/data_gaya_aktual.csv"))
    records = [dict(zip(header, line, strict=True)) for line in lines]
    for pier in ("P3A", "P3B", "P4A", "P4B"):
        own = {utc(r["DATE"], "%m/%d/%Y %H:%M", "+0700"): r for r in records if r["PIER"] == pier}
        for letter in "ABCD":
            assert_formula(rows, f"{pier}-{letter}", {time: (float(r[f"SG{letter}"]), 0) for time, r in own.items()})


def test_campbell(tmp_path):
    count, rows = exported("campbell", tmp_path)
    assert count == len(rows) == 24_087
    records = {}
    for path in shared("data/campbell").glob("eng_data_*"):
        _, header, _, _, *lines = table(path)
        records |= {utc(line[0], "%Y-%m-%d %H:%M:%S", "-0700"): dict(zip(header, line, strict=True)) for line in lines}
    for gauge in ("Lower", "Upper", "CTRL"):
        celsius = {time: 0 if gauge == "CTRL" else float(r[f"TT_{gauge}"]) for time, r in records.items()}
        assert_formula(rows, gauge, {t: (0.35 * float(r[f"Digits_{gauge}"]), celsius[t]) for t, r in records.items()})
    assert {row["quality"] for row in rows.values() if row["gauge"] == "CTRL"} == {"temperature_failed"}


@pytest.mark.parametrize(("gauge", "column"), [("P1", 17), ("P2", 19)])
def test_usgs(tmp_path, gauge, column):
    count, rows = exported("usgs", tmp_path)
    assert count == len(rows) == 2_688
    series = {}
    for line in table(shared("data/usgs/usgs_waMVD116_14d.txt"), delimiter="\t"):
        hertz, ln_ohms = float(line[column]), log(float(line[column + 1]))
        celsius = 1 / (1.4051e-3 + 2.369e-4 * ln_ohms + 1.019e-7 * ln_ohms**3) - 273.15
        series[utc(line[0], "%Y-%m-%d %H:%M:%S", "-0800")] = (0.35 * hertz**2 / 1000, celsius)
    assert_formula(rows, gauge, series)


def raised(name, tmp_path):
    command = Command(shared(f"data/{name}/config.yaml"), tmp_path / "data")
    command("run", "--once")
    rows = [row for row in command.rows("alarms", "--history") if row["kind"] in ("step", "drift", "fault")]
    return [(row["subject"], row["kind"], row["time"][:10]) for row in rows if row["state"] == "raised"]


def test_the_piers_large_steps_are_found_and_their_dropout_is_not(tmp_path):
    found = raised("piers", tmp_path)
    days = {"P3A-B": "2026-01-20", "P3B-B": "2026-01-20", "P4A-B": "2026-01-16", "P4B-B": "2026-01-16"}
    assert {(gauge, "step", day) for gauge, day in days.items()} <= set(found)
    assert len(found) <= 64 and not any(kind == "fault" or day == "2025-11-27" for _, kind, day in found)


def test_a_failed_thermistor_is_one_fault_and_a_resting_gauge_none(tmp_path):
    assert raised("campbell", tmp_path / "a") == [("CTRL", "fault", "2019-11-08")]
    assert raised("usgs", tmp_path / "b") == []
