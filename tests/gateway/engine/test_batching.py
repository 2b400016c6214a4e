"""Results are a function of the journal and the config, whatever the batches, their order and the restarts."""

from itertools import pairwise

import numpy as np
import pytest

from gateway.engine import feed
from gateway.store import progress
from tests.support.rig import Rig, assert_same_results

COUNT = 500
MEMBER = {"concrete": "C", "cast": "2023-12-30", "area_m2": 1, "notional_size_mm": 400, "steel_ratio": 0.02}
WIRE = {"logger": "log", "type": "geokon-4200", "temperature_channel": "t"}
LOADS = "time,axial_kn\n2024-01-08,1500\n2024-01-20 10:00,1200\n2024-02-05,1000\n"


@pytest.fixture(autouse=True)
def frequent_checkpoints(monkeypatch):
    monkeypatch.setattr(progress, "CHECKPOINT_READINGS", 40)


def tower(folder, loads=LOADS, **changes):
    folder.mkdir(exist_ok=True)
    (folder / "loads.csv").write_text(loads)
    sections = {
        "concretes": {"C": {"fcm_mpa": 48}},
        "members": {"M": MEMBER | {"loads": "loads.csv", "maturity": True}},
        "gauges": {
            "full": WIRE | {"channel": "a", "member": "M"},
            "timed": WIRE | {"channel": "b", "member": "M", "zero": {"time": "2024-01-04"}},
            "free": WIRE | {"channel": "b"},
            "bare": {"logger": "log", "channel": "a", "type": "geokon-4200"},
        },
        "alarms": [
            {"kind": "limit", "warning_below": -60, "critical_below": -120, "hysteresis": 2},
            {"kind": "rate", "warning_below": -8},
            {"kind": "stress", "share": 0.05},
        ],
    }
    return Rig(folder, **sections | changes)


def readings(random):
    """Irregular times, with gaps, error codes, spikes, a step and a thermistor that fails."""
    hours = np.cumsum(random.choice([0.5, 1, 2, 20], COUNT, p=[0.2, 0.5, 0.26, 0.04]))
    columns = {"t": 20 + 5 * np.sin(hours * np.pi / 12) + random.normal(0, 0.1, COUNT)}
    for name in "ab":
        step = 25 * (np.arange(COUNT) > random.integers(100, 400))
        columns[name] = 900 - 1.5 * np.sqrt(hours) + step + random.normal(0, 0.4, COUNT)
        for odd in (np.nan, np.inf, -999999, 990):
            columns[name][random.choice(COUNT, 5)] = odd
    columns["t"][random.choice(COUNT, 15)] = -99
    columns["t"][: random.integers(0, 4)] = -99
    return hours, columns


def part(columns, chosen, names="abt"):
    return {name: columns[name][chosen] for name in names}


def whole(folder, hours, columns, **changes):
    return tower(folder, **changes).feed(hours, **columns)


@pytest.mark.parametrize("seed", range(8))
def test_any_batching_with_restarts_anywhere(tmp_path, monkeypatch, seed):
    random = np.random.default_rng(seed)
    hours, columns = readings(random)
    expected = whole(tmp_path / "whole", hours, columns)
    assert expected.events("limit") and "suspect" in expected.qualities("full")

    monkeypatch.setattr(feed, "MOST_RECORDS", int(random.integers(3, 60)))
    cuts = sorted({0, COUNT, *random.integers(0, COUNT, 25), *range(at := random.integers(0, 450), at + 20)})
    batches = [slice(*pair) for pair in pairwise(cuts)]
    if seed % 2:
        random.shuffle(batches)
    site = tower(tmp_path / "pieces")
    for batch in batches:
        site.add(hours[batch], **part(columns, batch))
        for _ in range(random.integers(0, 4)):
            site.engine.step()
            if random.random() < 0.3:
                site.restart()
    site.engine.drain()
    assert_same_results(site, expected)


def test_temperatures_that_trail_their_readings(tmp_path):
    hours, columns = readings(np.random.default_rng(20))
    site = tower(tmp_path / "pieces").feed(hours[:470], **part(columns, slice(470)))
    for at in range(470, COUNT):
        for name in "abt":
            site.feed(hours[[at]], **part(columns, [at], name))
    assert_same_results(site, whole(tmp_path / "whole", hours, columns))


def test_a_late_pour_recomputes_only_its_member_and_a_future_one_nothing(tmp_path):
    hours, columns = readings(np.random.default_rng(21))
    site = tower(tmp_path / "site")
    for start in range(0, COUNT, 50):
        site.feed(hours[start : start + 50], **part(columns, slice(start, start + 50)))

    (site.folder / "loads.csv").write_text(LOADS + "2031-01-01,900\n")
    site.restart()
    site.engine.drain()
    assert site.engine.readings == 0

    (site.folder / "loads.csv").write_text(late := LOADS + "2024-01-29,900\n")
    site.restart()
    site.engine.drain()
    assert 0 < site.engine.readings < COUNT  # two gauges, from a checkpoint past the middle
    assert_same_results(site, whole(tmp_path / "whole", hours, columns, loads=late))


def test_a_changed_factor_gives_what_a_fresh_store_would(tmp_path):
    hours, columns = readings(np.random.default_rng(22))
    site = whole(tmp_path / "site", hours, columns)
    gauges = site.sections["gauges"] | {"free": WIRE | {"channel": "b", "batch_factor": 0.5}}
    site.restart(gauges=gauges)
    site.engine.drain()
    assert site.engine.readings == len(site.rows("free"))
    assert_same_results(site, whole(tmp_path / "whole", hours, columns, gauges=gauges))
