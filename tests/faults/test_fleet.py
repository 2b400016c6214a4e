"""Gateways that share one broker and one InfluxDB."""

import json
import shutil

from paho.mqtt import subscribe

from gateway.clock import iso, system_clock
from tests.support.command import site
from tests.support.servers import HOST, wait_until


def gateway(folder, name, broker, influxdb):
    return site(
        folder,
        f"""
site: {{name: {name}}}
loggers: {{radio: {{type: mqtt, url: "{broker.url}", topic: [{folder.name}, both]}}}}
gauges: {{G: {{logger: radio, channel: r, unit: microstrain, zero: {{reading: 0}}}}}}
alarms: [{{kind: limit, critical_above: 200, confirm: 1}}]
influxdb: {{url: "{influxdb.url}", database: {influxdb.database}}}
notify: {{group_within: 0.1s, mqtt: {{url: "{broker.url}"}}}}
""",
    )


def test_two_gateways_keep_apart(tmp_path, mosquitto, influxdb):
    east, west = (gateway(tmp_path / name, name, mosquitto, influxdb) for name in ("east", "west"))
    now_ms = system_clock()

    def readings(name):
        return [row["reading"] for row in influxdb.query(f"SELECT reading FROM strain WHERE site = '{name}'")]

    def limits(name):
        state = json.loads(subscribe.simple(f"strainwatch/{name}/alarms", hostname=HOST, port=mosquitto.port).payload)
        return sum(alarm["kind"] == "limit" for alarm in state["alarms"])

    mosquitto.publish("both", {"time": iso(now_ms - 2000), "r": 1}, retain=True)
    with east.daemon(), west.daemon():
        wait_until(lambda: readings("east") and readings("west"))
        for topic, value in (("east", 300), ("west", 2)):
            mosquitto.publish(topic, {"time": iso(now_ms), "r": value})
        wait_until(lambda: (readings("east"), readings("west")) == ([1, 300], [1, 2]) and limits("east"))
    assert limits("west") == 0
    assert {row["site"] for row in influxdb.query("SELECT * FROM alarm WHERE kind = 'limit'")} == {"east"}
    assert "was lost" not in east.log.read_text() + west.log.read_text()


def test_one_name_twice_shows_and_a_copied_store_warns(tmp_path, mosquitto, influxdb):
    one, other = (gateway(tmp_path / name, "same", mosquitto, influxdb) for name in ("one", "other"))
    for each in (one, other):
        assert "last ran in another" not in each("run", "--once").stderr
    assert len(influxdb.query("SELECT distinct(gateway_id) FROM health WHERE site = 'same'")) == 2
    shutil.copytree(one.data_dir, tmp_path / "copy" / "data")
    assert "last ran in another" in gateway(tmp_path / "copy", "same", mosquitto, influxdb)("run", "--once").stderr
