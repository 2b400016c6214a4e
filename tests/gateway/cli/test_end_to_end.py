"""The installed command, from a logger to a real InfluxDB."""

import json
from datetime import datetime, timedelta

import pytest

from gateway.simulator.lc2 import SimulatedLc2
from tests.support.command import site
from tests.support.servers import wait_until

DIGITS = [900, 899, 860, 859, 858]
CELSIUS = [20, 21, 22, 22, 22]
# (digits - 900) * 3.304 * 0.98 + 2.2 * (celsius - 20)
STRAIN = [0, -1.03792, -125.1168, -128.35472, -131.59264]
MIDNIGHT_MS = 1_767_571_200_000  # 2026-01-05T00:00Z, which is 08:00 in Shanghai

CONFIG = """
site: {{name: tower a, timezone: Asia/Shanghai}}
loggers:
  floor17: {logger}
gauges:
  "A17,1": {{logger: floor17, channel: 1, temperature_channel: 1, type: geokon-4200, batch_factor: 0.98}}
influxdb: {{url: "{influx.url}", database: {influx.database}}}
alarms:
  - {{kind: limit, gauges: ["A17*"], warning_below: -100}}
"""


def points(influxdb):
    return influxdb.query("SELECT * FROM strain WHERE valid = true")


def limit_alarms(influxdb):
    return influxdb.query("SELECT * FROM alarm WHERE kind = 'limit' AND valid = true")


def assert_delivered(influxdb):
    wait_until(lambda: len(points(influxdb)) == 5 and limit_alarms(influxdb))
    stored = points(influxdb)
    assert [point["compensated_ue"] for point in stored] == pytest.approx(STRAIN)
    assert [point["time"] for point in stored] == [MIDNIGHT_MS + hour * 3_600_000 for hour in range(5)]
    assert {(point["site"], point["gauge"]) for point in stored} == {("tower a", "A17,1")}
    [alarm] = limit_alarms(influxdb)
    assert (alarm["time"], alarm["level"], alarm["state"]) == (stored[4]["time"], "warning", "raised")


def log(logger, hours):
    for hour in hours:
        logger.log(datetime.fromisoformat("2026-01-05T08:00") + timedelta(hours=hour), [DIGITS[hour]], [CELSIUS[hour]])


@pytest.fixture
def logger():
    with SimulatedLc2() as simulated:
        yield simulated


@pytest.fixture
def serial(tmp_path, influxdb, logger):
    settings = f"{{type: lc2, port: {logger.port}, channels: 4, poll_seconds: 0.5}}"
    return site(tmp_path, CONFIG.format(logger=settings, influx=influxdb))


def test_from_a_serial_logger(serial, logger, influxdb):
    log(logger, range(3))
    with serial.daemon():
        wait_until(lambda: len(points(influxdb)) == 3)
        assert "already running" in serial("run", "--once", status=1).stderr
    log(logger, range(3, 5))
    with serial.daemon():
        assert_delivered(influxdb)
        assert "The daemon is running" in serial("status").stdout
    assert serial.log.read_text().count("warning limit alarm raised on A17,1") == 1


def test_from_mosquitto(tmp_path, influxdb, mosquitto):
    settings = f"{{type: mqtt, url: '{mosquitto.url}', topic: site/+, format: json}}"
    command = site(tmp_path, CONFIG.format(logger=settings, influx=influxdb))
    payloads = [{"time": f"2026-01-05T0{at}:00:00Z", "ch1": DIGITS[at], "t1": CELSIUS[at]} for at in range(5)]
    command("run", "--once")  # the broker now keeps messages for it
    mosquitto.publish_many("site/node1", [*payloads[:2], b"\xff{broken"])
    with command.daemon():
        mosquitto.publish_many("site/node1", payloads[1:])
        assert_delivered(influxdb)
    assert json.loads(command("status", "--format", "json").stdout)["quarantined"] == 1
    assert command.rows("quarantine")[0]["input"] == "\\xff{broken"


def test_probe_converts_a_reading_and_stores_nothing(serial, logger, influxdb):
    log(logger, range(2))
    [row] = serial.rows("check", "--probe")
    assert (float(row["reading"]), float(row["temperature_c"])) == (899, 21)
    assert float(row["wire_ue"]) == pytest.approx(2910.89, abs=0.001)
    assert not serial.data_dir.exists() and not points(influxdb)


def test_what_influxdb_misses_while_down_follows_later(serial, logger, influxdb):
    log(logger, range(5))
    influxdb.stop()
    assert "does not answer" in serial("run", "--once", status=1).stderr
    assert "does not answer" in serial("check", "--probe", status=1).stderr
    assert "does not answer" in serial("status").stdout
    assert len(serial.rows("export")) == 5
    influxdb.start()
    serial("run", "--once")
    assert_delivered(influxdb)


def test_a_correction_overwrites_points_and_withdraws_the_alarm(serial, logger, influxdb):
    log(logger, range(5))
    serial("run", "--once")
    serial.config.write_text(serial.config.read_text().replace("batch_factor: 0.98", "batch_factor: 0.5"))
    assert "do not follow this config yet" in serial("export").stderr
    serial("run", "--once")
    assert points(influxdb)[4]["compensated_ue"] == pytest.approx(-42 * 1.652 + 4.4)
    assert not limit_alarms(influxdb)


def test_influxdb_added_later_gets_the_history(serial, logger, influxdb):
    log(logger, range(5))
    whole = serial.config.read_text()
    serial.config.write_text(whole.replace("influxdb:", "# influxdb:"))
    serial("run", "--once")
    serial.config.write_text(whole)
    serial("run", "--once")
    assert_delivered(influxdb)
