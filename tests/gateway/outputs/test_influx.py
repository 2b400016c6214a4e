import socket
from contextlib import closing

import pytest
from pydantic import ValidationError

from gateway.clock import DAY_MS, system_clock
from gateway.outputs.influx import DeliveryError, InfluxSettings, InfluxWriter
from gateway.outputs.line_protocol import line
from tests.support.influx_stand_in import TOKEN, InfluxStandIn
from tests.support.servers import Influxd, free_ports


def write(lines, **keys):
    with closing(InfluxWriter(InfluxSettings(**keys))) as writer:
        return writer.write(lines)


def probe(**keys):
    with closing(InfluxWriter(InfluxSettings(**keys))) as writer:
        return writer.probe()


def points(times_ms):
    return [f"m v=1.0 {time_ms}" for time_ms in times_ms]


def v2(server, **keys):
    return {"url": server.url, "org": "lab", "bucket": "site", "token": TOKEN} | keys


def test_text_comes_back_as_it_was_written(influxdb):
    texts = ["柱 A,17=1", 'say "hi', "x v=9 5", "#'; DROP"]
    batch = [line("m", {"g": text}, {"note": text + "\\", "v": 1e-7}, 1000 + i) for i, text in enumerate(texts)]
    assert write([*batch, ""], url=influxdb.url, database=influxdb.database) == []
    assert influxdb.query("SELECT * FROM m") == [
        {"time": 1000 + i, "g": text, "note": text + "\\", "v": 1e-7} for i, text in enumerate(texts)
    ]


def test_only_the_bad_lines_are_refused(influxdb):
    bad = ['m v="text" 50', "m v=NaN 51"]
    keys = {"url": influxdb.url, "database": influxdb.database}
    write(points([0]), **keys)
    refused = write([*points(range(1, 20)), *bad, *points(range(20, 40))], **keys)
    assert [text for text, _ in refused] == bad
    assert "field type conflict" in refused[0][1]
    assert len(influxdb.query("SELECT v FROM m")) == 40


@pytest.mark.parametrize(("fresh", "requests"), [(0, 1), (5, 3)])
def test_lines_older_than_retention_cost_few_requests(influxdb, fresh, requests):
    influxdb.query(f"CREATE RETENTION POLICY week ON {influxdb.database} DURATION 7d REPLICATION 1")
    now = system_clock()
    old = points(range(now - 90 * DAY_MS, now - 90 * DAY_MS + 500))
    batch = old[:100] + points(range(now, now + fresh)) + old[100:]
    refused = write(batch, url=influxdb.url, database=influxdb.database, retention_policy="week")
    assert [text for text, _ in refused] == old
    assert len(influxdb.query("SELECT v FROM week.m")) == fresh
    assert influxdb.log.read_text().count(f"POST /write?db={influxdb.database}") <= requests


def test_a_missing_database_is_created_by_a_write_and_not_by_a_probe(influxdb):
    keys = {"url": influxdb.url, "database": 'new "site"; 1'}
    assert "does not exist yet" in probe(**keys)
    assert {"name": keys["database"]} not in influxdb.query("SHOW DATABASES")
    assert write(points([1]), **keys) == []
    assert {"name": keys["database"]} in influxdb.query("SHOW DATABASES")
    assert "accepts writes" in probe(**keys)


@pytest.mark.parametrize("attempt", [probe, lambda **keys: write(points([1]), **keys)])
def test_a_missing_retention_policy_keeps_the_lines(influxdb, attempt):
    with pytest.raises(DeliveryError, match="Create the retention policy"):
        attempt(url=influxdb.url, database=influxdb.database, retention_policy="none")


def test_passwords_and_rights(tmp_path):
    with Influxd(tmp_path, auth=True) as server:
        server.query("CREATE USER boss WITH PASSWORD 'x' WITH ALL PRIVILEGES")
        server.query(
            "CREATE DATABASE site; CREATE USER pi WITH PASSWORD 'p@ss/1'; GRANT WRITE ON site TO pi", u="boss", p="x"
        )
        url = server.url.replace("//", "//pi:p@ss/1@")
        assert write(points([1]), url=url, database="site") == []
        with pytest.raises(DeliveryError, match="username and password"):
            probe(url=server.url, database="site", username="pi", password="wrong")
        with pytest.raises(DeliveryError, match="Create it as an administrator"):
            probe(url=url, database="other")
        with pytest.raises(DeliveryError, match="Create it as an administrator"):
            write(points([1]), url=url, database="other")


def test_a_server_that_is_down_silent_or_not_https(influxdb):
    with pytest.raises(DeliveryError, match="Connection refused"):
        write(points([1]), url=f"http://127.0.0.1:{free_ports(1)[0]}", database="site")
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(DeliveryError, match="timed out"):
        probe(url=f"http://127.0.0.1:{silent.getsockname()[1]}", database="site", timeout_seconds=0.1)
    with pytest.raises(DeliveryError, match="no secure connection"):
        probe(url=influxdb.url.replace("http", "https"), database="site")
    with pytest.raises(DeliveryError, match=r"1\.x needs database"):
        probe(**v2(influxdb))


@pytest.mark.parametrize("version", [2, 3])
def test_newer_servers(version):
    with InfluxStandIn(version) as server:
        assert "accepts writes" in probe(**v2(server))
        assert "accepts writes" in probe(url=server.url, database="site", token=TOKEN)
        assert not server.stored
        server.most_lines = 16
        refused = write([*points(range(30)), 'm v="x" 30', *points(range(31, 60))], **v2(server))
        assert [text for text, _ in refused] == ['m v="x" 30']
        assert server.stored == set(points(range(60))) - {"m v=1.0 30"}
        with pytest.raises(DeliveryError, match="Check the token"):
            probe(**v2(server, token="wrong"))


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("old", [700, 1000])
def test_retention_on_newer_servers(version, old):
    with InfluxStandIn(version) as server:
        server.oldest_ms = old
        refused = write(points(reversed(range(1000))), **v2(server))
        assert {text for text, _ in refused} == set(points(range(old)))
        assert server.stored == set(points(range(old, 1000)))
        assert server.requests < 40


@pytest.mark.parametrize(
    "forced",
    [
        (200, "<html>Log in to the guest network</html>"),
        (302, ""),
        (400, "Client sent an HTTP request to an HTTPS server."),
        (403, f"Authorization: Token {TOKEN}"),
        (404, {"message": "bucket not found"}),
        (429, ""),
        (500, {"error": "timeout"}),
        (502, b"\xff\xfe"),
    ],
)
def test_trouble_that_is_not_the_lines_fault_keeps_them(forced):
    with InfluxStandIn(2) as server, pytest.raises(DeliveryError, match=f"HTTP {forced[0]}") as caught:
        server.forced = forced
        write(points(range(4)), **v2(server))
    assert TOKEN not in str(caught.value)


def test_a_permanent_error_sent_as_500_does_not_block_the_queue():
    with InfluxStandIn(2) as server:
        server.forced = (500, {"message": "unexpected error writing points: partial write: field type conflict"})
        assert len(write(points([1]), **v2(server))) == 1


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"database": None}, "either database"),
        ({"bucket": "b"}, "either database"),
        ({"url": "pi:hunter2@localhost:8086"}, "no server address"),
        ({"url": "http://localhost:8086?p=hunter2"}, "no server address"),
        ({"password": "hunter2"}, "both username and password"),
        ({"token": "hunter2\nx"}, "line break"),
        ({"ca_file": "ca.pem"}, "https"),
    ],
)
def test_bad_settings_are_explained_without_the_secret(keys, words):
    with pytest.raises(ValidationError, match=words) as caught:
        InfluxSettings(**{"url": "http://localhost:8086", "database": "site"} | keys)
    assert "hunter2" not in str(caught.value)


def test_the_destination_ignores_the_login():
    settings = InfluxSettings(url="http://pi:hunter2@LocalHost:8086/", database="site")
    assert settings.destination() == "http://localhost:8086/site"
    assert "hunter2" not in repr(settings)
