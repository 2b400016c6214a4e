import csv
from dataclasses import replace

import numpy as np
import pytest

from gateway.clock import DAY_MS
from gateway.config.loader import load_site
from gateway.simulator.column import CREEP_SHAPES, DRYING_SHAPES, Column, Curve
from gateway.simulator.history import lagged, wandering
from gateway.simulator.site import write_site
from gateway.simulator.tower import simulate

UE_PER_DIGIT = 3.304 * 0.98


def test_a_column_agrees_with_the_closed_form_for_a_kelvin_solid():
    # E = 39 GPa, creep 0.85 (1 - exp(-t / 10 days)), 3 % of steel, 10 MN on 2 m2 from day 5.
    column = replace(
        Column.draw(np.random.default_rng(0)),
        area_m2=2.0,
        steel_ratio=0.03,
        elastic_factor=1.0,
        creep_factor=1.0,
        shrinkage_factor=0.0,
        hardening_days=0.0,
        ageing_exponent=0.0,
        creep_curve=Curve("kelvin", lambda x, _: -np.expm1(-x), 10.0, 1.0),
    )
    added_kn = np.zeros(24 * 100)
    added_kn[24 * 5] = 10_000
    elastic, creep, shrinkage = column.strains_ue(added_kn)

    at_once = -5e6 / (0.97 * 39_000 + 0.03 * 200_000)
    final = -5e6 / (0.97 * 39_000 / 1.85 + 0.03 * 200_000)
    quicker = 1 + 0.85 * 6_000 / (0.97 * 39_000 + 6_000)
    days = np.arange(24 * 95) / 24
    assert not elastic[: 24 * 5].any()
    assert elastic[24 * 5 :] == pytest.approx(at_once)
    assert creep[24 * 5 :] == pytest.approx((final - at_once) * -np.expm1(-days * quicker / 10), abs=0.05)
    assert not shrinkage.any()


def test_steel_restrains_shrinkage():
    column = replace(
        Column.draw(np.random.default_rng(0)), steel_ratio=0.03, elastic_factor=1, creep_factor=0, hardening_days=0
    )
    free = column.free_shrinkage_ue(np.arange(2400) / 24)
    assert column.strains_ue(np.zeros(2400))[2] == pytest.approx(-free * 0.97 * 39 / (0.97 * 39 + 0.03 * 200))


def test_a_lag_follows_a_step_and_wandering_noise_has_unit_spread():
    assert lagged(np.r_[20.0, np.full(99, 30.0)], 2.0)[1 + 48] == pytest.approx(30 - 10 / np.e)
    assert wandering(np.random.default_rng(0), 100_000, 0.5).std() == pytest.approx(1, abs=0.03)


def test_columns_scatter_as_documented():
    random = np.random.default_rng(0)
    columns = [Column.draw(random) for _ in range(2000)]
    factors = np.array([(c.elastic_factor, c.creep_factor, c.shrinkage_factor) for c in columns])
    assert factors.mean(axis=0) == pytest.approx([1, 1, 1], abs=0.03)
    assert factors.std(axis=0) == pytest.approx([0.20, 0.30, 0.35], abs=0.03)
    assert {c.creep_curve.name for c in columns} == set(CREEP_SHAPES)
    assert {c.drying_curve.name for c in columns} == set(DRYING_SHAPES)


def test_the_truth_depends_only_on_the_seed_and_the_gauge():
    hourly = simulate(2, 60, 60, seed=3).gauges[1]
    other = simulate(4, 90, 10, seed=3, events=True).gauges[1]
    assert other.truth_ue[: 60 * 144 : 6] == pytest.approx(hourly.truth_ue, abs=0.02)
    assert np.array_equal(simulate(2, 60, 60, seed=3).gauges[1].digits, hourly.digits)
    assert abs(simulate(2, 60, 60, seed=4).gauges[1].truth_ue[-1] - hourly.truth_ue[-1]) > 1


def test_pours_fall_on_their_planned_date_and_off_their_planned_size():
    schedule = simulate(1, 10).gauges[0].schedule
    pours = len(schedule.planned_day)
    assert np.array_equal(schedule.actual_hour[:pours] // 24, schedule.planned_day)
    assert len(set(schedule.actual_hour[:pours] % 24)) > 10
    assert (schedule.actual_kn[:pours] / schedule.planned_kn).std() == pytest.approx(0.1, abs=0.03)
    assert len(schedule.actual_kn) > pours


def test_readings_converted_by_hand_give_the_truth_and_a_thermal_coefficient():
    for gauge in simulate(6, 365).gauges:
        warming = gauge.temperature_c - gauge.temperature_c[0]
        thermal = (gauge.digits - gauge.digits[0]) * UE_PER_DIGIT + 12.2 * warming - gauge.truth_ue
        # Weekly means, after hydration, so that the section's lag drops out.
        weekly = [values[-48 * 168 :].reshape(48, 168).mean(axis=1) for values in (warming, thermal)]
        assert np.polyfit(*weekly, 1)[0] == pytest.approx(gauge.thermal_ue_per_c, abs=0.3)
        assert gauge.temperature_c[:96].max() > gauge.temperature_c[24 * 25 : 24 * 35].mean() + 10
        assert -1000 < gauge.truth_ue[-1] < -150


def test_events_are_all_that_differs_from_the_calm_tower():
    tower = simulate(6, 500, 180, events=True)
    none, step, drift, spikes, stuck, dead = tower.gauges
    added = [
        (a.digits - b.digits) * UE_PER_DIGIT for a, b in zip(tower.gauges, simulate(6, 500, 180).gauges, strict=True)
    ]
    assert none.planted.kind == "none" and not added[0].any()
    assert added[1] == pytest.approx(step.planted.size * (tower.times_ms >= step.planted.time_ms), abs=0.04)
    assert not added[2][tower.times_ms < drift.planted.time_ms].any()
    after = tower.times_ms >= drift.planted.time_ms + 60 * DAY_MS
    assert after.any() and added[2][after] == pytest.approx(60 * drift.planted.size, abs=0.04)
    assert np.flatnonzero(added[3]).tolist() == [place for place, _ in spikes.planted.spikes]
    assert np.diff(np.flatnonzero(added[3])).min() > 1
    assert len(set(stuck.digits[tower.times_ms >= stuck.planted.time_ms])) == 1
    assert np.array_equal(np.isnan(dead.digits), tower.times_ms >= dead.planted.time_ms)


def test_a_written_site_loads_and_holds_the_arrays(tmp_path):
    def table(name):
        return list(csv.DictReader((tmp_path / name).read_text().splitlines()))

    tower = write_site(tmp_path, gauges=6, days=40, interval_minutes=120, seed=2, events=True)
    site = load_site(tmp_path / "config.yaml")
    first = tower.gauges[0]
    assert list(site.settings.gauges) == ["G01", "G02", "G03", "G04", "G05", "G06"]
    assert site.member("G01").loads.age_days == pytest.approx(first.schedule.planned_day + 0.5)

    readings, truth = table("readings.csv"), table("truth.csv")
    assert [row["time"] for row in readings[:2]] == ["2023-03-06 12:00:00", "2023-03-06 14:00:00"]
    assert [float(row["G01_digits"]) for row in readings] == first.digits.tolist()
    assert readings[-1]["G06_digits"] == "" and readings[-1]["G06_temp"]
    assert (len(readings), len(truth)) == (480, 40)
    assert [float(row["G01"]) for row in truth] == pytest.approx(first.truth_ue[::12], abs=0.051)
    assert [row["kind"] for row in table("events.csv")] == ["none", "step", "drift", "spikes", "stuck", "dead"]

    write_site(tmp_path, gauges=1, days=2)
    assert not (tmp_path / "events.csv").exists()


@pytest.mark.parametrize("wrong", [{"gauges": 0}, {"days": 0}, {"interval_minutes": 0}])
def test_an_empty_simulation_is_refused(wrong):
    with pytest.raises(ValueError, match="at least one gauge"):
        simulate(**wrong)
