import pytest

from gateway.clock import DAY_MS
from gateway.store import outbox
from tests.support.grafana import write
from tests.support.rig import GAUGE, START_MS, Rig

LIMITS = [
    {"kind": "limit", "warning_below": -600, "critical_below": -800, "warning_above": 90},
    {"kind": "limit", "warning_below": -500, "warning_above": 120},
    {"kind": "rate", "warning_below": -20},
]


@pytest.fixture
def rig(tmp_path, influxdb):
    schedule(tmp_path, '2024-01-02,500,0,"L1, ""east"""', "2024-01-02,20,5,", "2024-01-09,510,0,L2")
    return Rig(
        tmp_path,
        concretes={"mix": {"fcm_mpa": 60}},
        members={
            "M": {"concrete": "mix", "cast": "2023-12-01", "area_m2": 1, "notional_size_mm": 500, "inertia_m4": 0.1}
            | {"loads": "loads.csv"}
        },
        gauges={"G": GAUGE | {"member": "M"}},
        alarms=LIMITS,
        influxdb={"url": influxdb.url, "database": influxdb.database},
    )


def schedule(folder, *rows):
    (folder / "loads.csv").write_text("\n".join(("time,axial_kn,moment_knm,label", *rows)))


def deliver(rig, influxdb):
    _, lines = rig.engine.ledger.influx.next_batch()
    write(influxdb, lines)
    with rig.db.transaction():
        for lane in outbox.backlog(rig.db):
            outbox.clear(rig.db, lane)
    return len(lines)


def held(influxdb, measurement):
    rows = influxdb.query(f'SELECT * FROM "{measurement}" WHERE valid = true')
    if measurement == "pour":
        return [((row["time"] - START_MS) / DAY_MS, row["text"]) for row in rows]
    return [{key: value for key, value in row.items() if "_" in key and value is not None} for row in rows]


def test_they_are_sent_once_and_again_with_everything(rig, influxdb):
    assert deliver(rig, influxdb) == 3
    assert held(influxdb, "limits") == [{"warning_below": -500, "critical_below": -800, "warning_above": 90}]
    assert held(influxdb, "pour") == [(1, 'L1, "east": 500 kN; Load: 20 kN, 5 kNm'), (8, "L2: 510 kN")]
    rig.now_ms += DAY_MS
    rig.restart()
    assert deliver(rig, influxdb) == 0
    with rig.db.transaction():
        rig.engine.ledger.influx.put_everything()
    assert deliver(rig, influxdb) == 3


@pytest.mark.parametrize("clock_step_ms", [DAY_MS, 0, -DAY_MS])
def test_a_change_replaces_them_whatever_the_clock_does(rig, influxdb, clock_step_ms):
    deliver(rig, influxdb)
    rig.now_ms += clock_step_ms
    schedule(rig.folder, "2024-01-02,450,0,L1", "2024-01-11,510,0,L2")
    rig.restart(alarms=[{"kind": "limit", "critical_below": -900}])
    deliver(rig, influxdb)
    assert held(influxdb, "limits") == [{"critical_below": -900}]
    assert held(influxdb, "pour") == [(1, "L1: 450 kN"), (10, "L2: 510 kN")]


def test_a_gauge_that_left_while_influxdb_was_out_of_the_config_is_withdrawn_and_can_return(rig, influxdb):
    deliver(rig, influxdb)
    before = dict(rig.sections)
    rig.restart(influxdb=None, gauges={"other": GAUGE}, alarms=[])
    rig.restart(influxdb=before["influxdb"])
    deliver(rig, influxdb)
    assert (held(influxdb, "limits"), held(influxdb, "pour")) == ([{}], [])
    rig.restart(**before)
    deliver(rig, influxdb)
    assert [each["critical_below"] for each in held(influxdb, "limits")] == [-800]
    assert len(held(influxdb, "pour")) == 2
