import json
from datetime import UTC
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.formats.base import FormatOptions
from gateway.formats.json_records import MOST_BYTES, JsonDecoder

EIGHT_MS = 1_767_600_000_000  # 2026-01-05T08:00:00Z


def decode(data, arrival_ms=None, zone=UTC, **options):
    data = data if isinstance(data, bytes) else json.dumps(data).encode()
    return JsonDecoder(FormatOptions(**options), zone).decode(data, "topic a", arrival_ms)


@pytest.mark.parametrize(
    "time",
    [
        *("2026-01-05T08:00:00Z", "2026-01-05T03:00:00-05:00", "2026-01-05 16:00:00", "2026/01/05 16:00"),
        *(1767600000, "1767600000", 1767600000.0, EIGHT_MS, EIGHT_MS * 1000, EIGHT_MS * 10**6),
    ],
)
def test_ways_to_write_a_time(time):
    [block] = decode({"time": time, "ch1": 905.2, "t1": 21.4}, 5, ZoneInfo("Asia/Shanghai")).blocks
    assert block.times_ms.tolist() == [EIGHT_MS]
    assert block.values[0, block.layout.find("1", "reading")] == 905.2
    assert block.values[0, block.layout.find("1", "temperature")] == 21.4
    assert not block.stamped


def test_the_repeated_hour_of_autumn_is_told_apart_after_a_restart():
    state, times = {}, []
    for clock in ("02:00", "02:30", "02:00", "02:30"):
        decoder = JsonDecoder(FormatOptions(), ZoneInfo("Europe/Berlin"), state)
        times += (
            decoder.decode(b'{"time": "2025-10-26 %s", "a": 1}' % clock.encode(), "a", None).blocks[0].times_ms.tolist()
        )
        state = decoder.state
    assert np.diff(times).tolist() == [1_800_000] * 3


def test_what_is_no_number_keeps_its_text():
    data = b'{"ts":1767600000,"a":" -1.5e2","b":null,"c":NaN,"d":nan,"e":true,"f":"","g":"1_0 nan",'
    data += b'"h":1e999,"i":-999999}\0'
    [block] = decode(data).blocks
    np.testing.assert_equal(block.values, [[-150, *[np.nan] * 7, -999999]])
    assert block.texts == {
        (0, 1): "null",
        (0, 2): "NaN",
        (0, 3): "nan",
        (0, 4): "true",
        (0, 6): "1_0 nan",
        (0, 7): "Infinity",
    }


def test_nested_values_get_dotted_names():
    [block] = decode({"up": {"at": EIGHT_MS, "vw": [1, {"hz": 2}]}, "time": 3}, time_key="up.at").blocks
    assert block.layout.names == ("up.vw.1", "up.vw.2.hz", "time")
    assert block.times_ms.tolist() == [EIGHT_MS]


@pytest.mark.parametrize("pattern", [b"[%s, %s, %s]", b"\xef\xbb\xbf%s\r\n\r\n%s\r\n%s\r\n"])
def test_one_bad_record_spares_the_others(pattern):
    batch = decode(pattern % (b'{"ts":1767600000,"a":1}', b'{"ts":"soon","a":2}', b'{"ts":1767600001,"a":3}'))
    assert batch.blocks[0].values.tolist() == [[1], [3]]
    assert len(batch.rejects) == 1


def test_a_record_with_no_time_takes_its_arrival_if_that_means_anything():
    [block] = decode({"ch1": 1}, 77).blocks
    assert block.stamped
    assert block.times_ms.tolist() == [77]
    assert "no time" in decode({"ch1": 1}).rejects[0].cause
    assert "time_key" in decode({"ch1": 1}, 77, time_key="at").rejects[0].cause


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "not JSON"),
        (b'{"ch1": 9', "not JSON"),
        (b'{"a": [\n  {"ch1": 9}\n', "not JSON"),
        (b"\xff", "not UTF-8"),
        (b"905.2", "no JSON object"),
        (b"{}", "no readings"),
        (b'{"time": null, "a": 1}', "is no time"),
        (b'{"time": 86400, "a": 1}', "is no time"),
        (b'{"time": "05/01/2026 08:00", "a": 1}', "is no time"),
        (b'{"time": "0001-01-01T00:00:00", "a": 1}', "is no time"),
        (b'{"a": {"ts": 1767600000, "v": 1}, "b": {"ts": 1767600009, "v": 1}}', "several times"),
        (b'{"a": 1, "a": 2}', "two different values"),
        (b'{"a.b": 1, "a": {"b": 2}}', "two different values"),
        (b'{"a":' * 9 + b"1" + b"}" * 9, "nested"),
        pytest.param(b"[" * 200_000 + b"]" * 200_000, "nested", id="deep"),
        pytest.param(b" " * MOST_BYTES + b"{}", "longer than", id="long"),
    ],
)
def test_what_cannot_be_read_is_rejected_whole(data, words):
    batch = decode(data, 77)
    assert not batch.blocks
    assert [reject.raw for reject in batch.rejects] == [data]
    assert words in batch.rejects[0].cause


KEYS = st.sampled_from(["time", "ts", "ch1", "\ud800"]) | st.text(max_size=3)
LEAVES = st.none() | st.booleans() | st.floats() | st.integers() | KEYS | st.datetimes().map(str) | st.just(EIGHT_MS)
VALUES = st.recursive(LEAVES, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3))
TEXTS = st.dictionaries(KEYS, VALUES, max_size=4).map(lambda value: json.dumps(value).encode())


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.lists(st.binary() | TEXTS, min_size=1, max_size=3).map(b"\n".join))
def test_any_bytes_become_records_or_rejects(data):
    batch = decode(data, 77, ZoneInfo("Europe/Berlin"))
    assert batch.blocks or batch.rejects or data.strip() in (b"", b"[]")
    for block in batch.blocks:
        assert block.values.shape == (len(block.times_ms), len(block.layout.names))
        assert not np.isinf(block.values).any()
        "".join((*block.layout.names, *block.texts.values())).encode()
    assert all(reject.raw in data and reject.cause.encode() for reject in batch.rejects)
