import numpy as np
import pytest

from gateway.clock import DAY_MS
from gateway.simulator.site import write_site
from gateway.store import alarms
from tests.support.command import Command
from tests.support.rig import GAUGE, START_MS, Rig, assert_same_results

STRAIN_KINDS = ("step", "drift", "fault")


def noisy(days, per_hour=1, seed=0):
    hours = np.arange(days * 24 * per_hour) / per_hour
    return hours, np.random.default_rng(seed).normal(0, 0.7, len(hours)).round(2)


def column(folder, loads="", **sections):
    folder.mkdir(exist_ok=True)
    (folder / "loads.csv").write_text(f"time,axial_kn\n{loads}")
    member = {"concrete": "C", "cast": "2023-01-01", "area_m2": 1, "notional_size_mm": 900, "loads": "loads.csv"}
    gauges = {"G": GAUGE | {"member": "M"}}
    return Rig(folder, concretes={"C": {"fcm_mpa": 48}}, members={"M": member}, gauges=gauges, **sections)


def test_steps_are_raised_at_their_third_reading_and_clear_so_that_the_next_is_seen(tmp_path):
    hours, strain = noisy(20)
    rig = Rig(tmp_path).feed(hours, r=strain - 30 * (hours >= 100) + 20 * (hours >= 200) + 10 * (hours >= 300))
    assert [(at, state) for at, _, state in rig.history(*STRAIN_KINDS)] == [
        (102, "raised"),
        (126, "cleared"),
        (202, "raised"),
        (226, "cleared"),
    ]
    assert float(rig.events("step")[0].message.split()[4]) == pytest.approx(-30, abs=2)


def test_a_step_names_the_gauges_that_moved_with_it_however_late_they_report(tmp_path):
    hours, strain = noisy(10)
    rig = Rig(tmp_path, gauges={name: GAUGE | {"channel": name} for name in "ABC"})
    rig.feed(hours, A=strain - 40 * (hours >= 100), C=strain)
    assert rig.events("step")[0].message.endswith("No other gauge moved with it.")
    rig.feed(hours, B=strain + 25 * (hours >= 101))
    assert [event.message.split(". ")[1] for event in rig.events("step")[:2]] == [
        "Moved with it: B.",
        "Moved with it: A.",
    ]


def test_spikes_dropouts_and_gaps_raise_nothing(tmp_path):
    hours, strain = noisy(30)
    strain[[100, 300, 301]] += (90, -2000, -3000)
    strain[400:403], strain[450:453] = -999999, np.nan
    kept = (hours < 500) | (hours > 640)
    rig = Rig(tmp_path).feed(hours[kept], r=strain[kept], other=1)
    assert not rig.events(*STRAIN_KINDS)
    assert rig.qualities().count("suspect") == 3


@pytest.mark.parametrize("hour", [0.1, 9, 23.7])
def test_a_large_pour_at_any_hour_of_its_day_is_no_step(tmp_path, hour):
    hours, strain = noisy(14, per_hour=6)
    # 3 MPa on a year-old column is about 75 microstrain, and this one shows a fifth more.
    rig = column(tmp_path, "2024-01-08,3000\n").feed(hours, r=strain - 90 * (hours >= 168 + hour))
    assert not rig.events(*STRAIN_KINDS)


@pytest.mark.parametrize("member", [True, False])
def test_a_drift_is_raised_within_ten_days_and_clears(tmp_path, member):
    hours, strain = noisy(130)
    rig = (column if member else Rig)(tmp_path).feed(hours, r=strain - 3 * np.clip(hours / 24 - 60, 0, 15))
    (raised, *_), *later = rig.history("drift")
    assert 60 < raised / 24 < 70 and later[-1][2] == "cleared"
    assert not rig.events("step", "fault")


def spoilt(kind):
    """Hourly readings that go wrong from hour 400 to hour 500."""
    hours, strain = noisy(30)
    bad = {"silent": np.nan, "unreadable": -999999, "stuck": strain[399], "thermistor": strain[400:500]}
    strain[400:500] = bad.get(kind, strain[400:500] * 100)
    return hours, {"r": strain, "t": np.where((hours >= 400) & (hours < 500) & (kind == "thermistor"), -99, 20)}


FAULTS = {"silent": (406, 500), "unreadable": (403, 524), "thermistor": (403, 524), "stuck": (423, 500)}


@pytest.mark.parametrize("kind", [*FAULTS, "erratic"])
def test_a_fault_is_one_alarm_and_no_movement_in_any_batches(tmp_path, kind):
    hours, columns = spoilt(kind)
    gauges = {"G": GAUGE | {"temperature_channel": "t"}}
    whole = Rig(tmp_path / "whole", gauges=gauges).feed(hours, **columns)
    assert [(event.key, event.raised) for event in whole.events(*STRAIN_KINDS)] == [(kind, True), (kind, False)]
    raised, cleared = (at for at, *_ in whole.history("fault"))
    assert (raised, cleared) == FAULTS[kind] if kind in FAULTS else 400 < raised < 420 and 500 < cleared < 530

    pieces = Rig(tmp_path / "pieces", gauges=gauges)
    for part in np.split(np.arange(len(hours)), [*range(390, 430), *range(430, 540, 7)]):
        pieces.feed(hours[part], **{name: values[part] for name, values in columns.items()})
    assert_same_results(pieces, whole)


def test_a_coarse_gauge_may_rest_for_days(tmp_path):
    hours = np.arange(24 * 40)
    assert not Rig(tmp_path).feed(hours, r=hours // 70 % 2 * 2).events("fault")


def test_a_gauge_read_daily_on_a_busy_logger_is_not_dead(tmp_path):
    hours, strain = noisy(20)
    assert not Rig(tmp_path).feed(hours, r=np.where(hours % 24, np.nan, strain), other=1).events("fault")


def test_a_kind_can_be_switched_off(tmp_path):
    hours, strain = noisy(10)
    rig = Rig(tmp_path, alarms=[{"kind": "step", "enabled": False}]).feed(hours, r=strain - 40 * (hours >= 100))
    assert not rig.events("step")


def test_rate(tmp_path):
    hours, strain = noisy(20)
    rig = Rig(tmp_path, alarms=[{"kind": "rate", "warning_below": -10, "critical_below": -40}])
    rig.feed(hours, r=strain - 20 * np.clip(hours / 24 - 5, 0, 4) + 300 * (hours == 50))
    (raised, level, _), (cleared, *_) = rig.history("rate")
    assert level == "warning" and 5 < raised / 24 < 7 and 9 < cleared / 24 < 12


@pytest.mark.parametrize(("strain_ue", "alarmed"), [(-150, False), (-250, True)])
def test_stress_counts_earlier_loads_and_unexplained_ones(tmp_path, strain_ue, alarmed):
    # 0.45 * 40 MPa is 18. The schedule gives 10, and at 36268 * exp(0.25 * (1 - sqrt(28/370)) / 2) = 39710 MPa
    # the other 8 are 201 microstrain.
    hours, strain = noisy(10)
    rig = column(tmp_path, "2023-03-01,10000\n", alarms=[{"kind": "stress"}])
    events = rig.feed(hours, r=strain + strain_ue * (hours >= 100)).events("stress")
    assert len(events) == alarmed
    assert all(float(event.message.split()[4]) == pytest.approx(19.9, abs=0.3) for event in events)


def test_a_forecast_alarm_gives_the_date_and_follows_the_plan(tmp_path):
    hours, strain = noisy(5)
    rig = column(tmp_path, "2024-02-01 00:00,20000\n", alarms=[{"kind": "forecast", "warning_below": -300}])
    [event] = rig.feed(hours, r=strain).events("forecast")
    assert event.message.endswith("The likely date is 2024-02-01.") and event.time_ms < START_MS + 5 * DAY_MS
    (tmp_path / "loads.csv").write_text("time,axial_kn\n2024-08-01,20000\n")
    rig.restart()
    rig.engine.drain()
    assert not alarms.active(rig.db)


def test_what_is_planted_is_found_with_at_most_one_false_alarm_in_ten_gauge_years(tmp_path):
    tower = write_site(tmp_path, gauges=12, days=400, seed=3, events=True)
    command = Command(tmp_path / "config.yaml")
    command("run", "--once")
    rows = [row for row in command.rows("alarms", "--history") if row["state"] == "raised"]
    found = [(row["subject"], row["kind"]) for row in rows if row["kind"] in STRAIN_KINDS]
    kinds = {"step": "step", "drift": "drift", "stuck": "fault", "dead": "fault"}
    planted = {(each.name, kinds[each.planted.kind]) for each in tower.gauges if each.planted.kind in kinds}
    assert planted <= set(found)
    assert sum(alarm not in planted for alarm in found) <= 12 * 400 / 365.25 / 10


@pytest.mark.parametrize("lasts_hours", [3, 12])
def test_a_slip_that_takes_hours_is_a_step(tmp_path, lasts_hours):
    hours, strain = noisy(14, per_hour=6)
    rig = column(tmp_path).feed(hours, r=strain - 60 * np.clip((hours - 240) / lasts_hours, 0, 1))
    assert 240 < rig.history("step")[0][0] < 240 + lasts_hours


@pytest.mark.parametrize(("late_hours", "lasts_hours"), [(0.5, 0.01), (0, 2), (-2, 5)])
def test_a_load_with_a_clock_time_need_not_be_punctual(tmp_path, late_hours, lasts_hours):
    hours, strain = noisy(14, per_hour=6)
    placed = np.clip((hours - 202 - late_hours) / lasts_hours, 0, 1)
    assert not column(tmp_path, "2024-01-09 10:00,3000\n").feed(hours, r=strain - 80 * placed).events(*STRAIN_KINDS)


def test_a_longer_dropout_is_cleared_as_soon_as_it_ends(tmp_path):
    hours, strain = noisy(10)
    rig = Rig(tmp_path).feed(hours, r=strain - 100 * ((hours >= 200) & (hours < 204)))
    assert rig.history("step") == [(202, "warning", "raised"), (206, "warning", "cleared")]


def test_the_last_rule_that_names_a_gauge_holds(tmp_path):
    hours, strain = noisy(10)
    rules = [{"kind": "step"}, {"kind": "step", "gauges": "G", "size_ue": 100}]
    assert not Rig(tmp_path, alarms=rules).feed(hours, r=strain - 40 * (hours >= 100)).events("step")
