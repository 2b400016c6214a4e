"""887 gauges that report each minute over MQTT: latency to a real InfluxDB, memory, and bytes written."""

import json
import re
import tempfile
import time
from pathlib import Path
from threading import Thread

import numpy as np
import yaml
from paho.mqtt.client import CallbackAPIVersion, Client

from gateway.clock import MINUTE_MS, iso, system_clock
from tests.support.command import site
from tests.support.servers import HOST, Influxd, Mosquitto, wait_until

GAUGES, CHANNELS = 887, 16
LOGGERS = -(-GAUGES // CHANNELS)
HISTORY_MINUTES, TIMED_MINUTES = 200, 2


def resident_mb(process, key="VmRSS"):
    return int(re.search(rf"{key}:\s+(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]) / 1024


def written_bytes(process):
    return int(re.search(r"wchar: (\d+)", Path(f"/proc/{process.pid}/io").read_text())[1])


def configured(folder, broker, influxd):
    cast_ms = system_clock() - 200 * 1440 * MINUTE_MS
    pours = (f"{iso(cast_ms + week * 7 * 1440 * MINUTE_MS)[:10]},400\n" for week in range(1, 50))
    (folder / "loads.csv").write_text("time,axial_kn\n" + "".join(pours))
    member = {"concrete": "C", "cast": iso(cast_ms), "area_m2": 2, "notional_size_mm": 700, "loads": "loads.csv"}
    config = {
        "site": {"name": "bench"},
        "concretes": {"C": {"fcm_mpa": 68}},
        "members": {f"M{n}": dict(member) for n in range(GAUGES)},
        "loggers": {f"L{n}": {"type": "mqtt", "url": broker.url, "topic": f"site/{n}"} for n in range(LOGGERS)},
        "gauges": {
            f"G{n}": {"logger": f"L{n // CHANNELS}", "type": "geokon-4200", "member": f"M{n}"}
            | dict.fromkeys(("channel", "temperature_channel"), n % CHANNELS + 1)
            for n in range(GAUGES)
        },
        "influxdb": {"url": influxd.url, "database": "bench"},
        "alarms": [{"kind": "limit", "warning_below": -600, "critical_below": -800}],
    }
    return site(folder, yaml.safe_dump(config), STRAINWATCH_WEB_PORT="0")


class Field:
    def __init__(self, broker, influxd):
        self.influxd, self.random, self.latencies = influxd, np.random.default_rng(0), []
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.connect(HOST, broker.port)
        self.client.loop_start()

    def publish(self, logger, time_ms):
        record = {f"ch{n + 1}": round(self.random.normal(900, 0.3), 2) for n in range(CHANNELS)}
        record |= {f"t{n + 1}": 20.0 for n in range(CHANNELS)} | {"time": iso(time_ms)}
        return self.client.publish(f"site/{logger}", json.dumps(record), qos=1)

    def stored(self, time_ms):
        rows = self.influxd.query(f"SELECT count(compensated_ue) FROM strain WHERE time = {time_ms}ms")
        return rows[0]["count"] if rows else 0

    def watch(self, time_ms, count, began):
        """Note for each point how long after `began` a query first found it."""
        found = 0
        while found < count and time.monotonic() < began + 30:
            time.sleep(0.05)
            found, before = self.stored(time_ms), found
            self.latencies += [time.monotonic() - began] * (found - before)
        self.latencies += [np.inf] * (count - found)

    def minute(self, together):
        start, watchers = time.monotonic(), []
        for group in [range(LOGGERS)] if together else [[n] for n in range(LOGGERS)]:
            time.sleep(max(start + group[0] * 60 / LOGGERS - time.monotonic(), 0))
            time_ms, began = system_clock(), time.monotonic()
            for logger in group:
                self.publish(logger, time_ms)
            count = min((group[-1] + 1) * CHANNELS, GAUGES) - group[0] * CHANNELS
            watchers.append(Thread(target=self.watch, args=(time_ms, count, began)))
            watchers[-1].start()
        for watcher in watchers:
            watcher.join()
        time.sleep(5 if together else max(start + 60 - time.monotonic(), 0))


def measure():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        with Mosquitto(folder, "allow_anonymous true\nmax_queued_messages 0") as broker, Influxd(folder) as influxd:
            influxd.database = "bench"
            influxd.query("CREATE DATABASE bench")
            command, field, now_ms = configured(folder, broker, influxd), Field(broker, influxd), system_clock()
            command("run", "--once")
            for ago in range(HISTORY_MINUTES, 0, -1):
                [field.publish(logger, now_ms - ago * MINUTE_MS) for logger in range(LOGGERS)][-1].wait_for_publish()
            with command.daemon() as daemon:
                wait_until(
                    lambda: (
                        json.loads(command("status", "--format", "json").stdout)["backlog"] == 0
                        and field.stored(now_ms - MINUTE_MS) == GAUGES
                    ),
                    300,
                )
                for together, how in ((False, "at different seconds"), (True, "at the same instant")):
                    field.latencies, before = [], written_bytes(daemon)
                    for _ in range(TIMED_MINUTES):
                        field.minute(together)
                    median, worst = np.percentile(field.latencies, [50, 99], method="higher")
                    daily_gb = (written_bytes(daemon) - before) / TIMED_MINUTES * 1440 / 1e9
                    yield f"Publish to query, loggers {how}", f"99 % within {worst:.2f} s", f"median {median:.2f} s"
                    yield (
                        f"Written a day, loggers {how}",
                        f"{daily_gb:.1f} GB",
                        f"{daily_gb * 1e9 / 1440 / GAUGES:.0f} bytes a reading",
                    )
                yield (
                    "Resident memory, 887 gauges",
                    f"{resident_mb(daemon):.0f} MB",
                    f"peak while catching up {resident_mb(daemon, 'VmHWM'):.0f} MB",
                )
            field.client.loop_stop()
