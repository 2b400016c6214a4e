"""The short form of tests/benchmarks/kills.py."""

from tests.benchmarks.kills import trial


def test_kills_change_nothing(tmp_path, mosquitto, influxdb):
    found = trial(tmp_path, mosquitto, influxdb, kills=5, seed=1)
    assert set(found["phases"]) - {"start-up", "idle"}
    assert found["notifications"] >= 3
