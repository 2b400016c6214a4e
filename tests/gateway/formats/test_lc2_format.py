from datetime import UTC
from itertools import product
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.clock import iso
from gateway.formats.base import FormatOptions
from gateway.formats.lc2 import Lc2Decoder

X4 = "2007,11,23,17,56,43,2.98,23.96,-9038.542,-999999.0,---,-999999.9,22.7,-99.0,---,-99.0,5"


def decode(data, zone=UTC, state=None, **options):
    data = data.encode() if isinstance(data, str) else data
    return Lc2Decoder(FormatOptions(**options), zone, state).decode(data, "test", None)


def times(batch):
    return [iso(time_ms) for block in batch.blocks for time_ms in block.times_ms]


@pytest.mark.parametrize("channels", [1, 4, 16])
def test_every_layout_is_inferred(channels):
    values = ",".join(["2.98", "20.3", *["905.25"] * channels, *["18.5"] * channels])
    for name, date, time, number in product(
        ["", "1,", "2009,", "A#1,"], ["334", "11,30"], ["0930", "09,30"], [",7", ""]
    ):
        batch = decode(f"{name}2007,{date},{time},5,{values}{number}\r\n")
        assert times(batch) == ["2007-11-30T09:30:05Z"]
        assert batch.blocks[0].values.tolist() == [[2.98, 20.3, *[905.25] * channels, *[18.5] * channels]]


def test_old_sign_is_removed_and_codes_are_kept():
    (block,) = decode(X4).blocks
    assert block.layout.names[:7] == ("battery_v", "logger_c", "ch1", "ch2", "ch3", "ch4", "t1")
    np.testing.assert_equal(block.values[0, 2:], [9038.542, -999999.0, np.nan, -999999.9, 22.7, -99, np.nan, -99])
    assert block.texts == {(0, 4): "---", (0, 8): "---"}


@pytest.mark.parametrize(("output", "expected"), [("polynomial", 9020), ("engineering", -9.02), ("digits", 9.02)])
def test_output(output, expected):
    (block,) = decode(X4.replace("9038.542", "9.020"), output=output).blocks
    assert block.values[0, 2:4].tolist() == [expected, -999999.0]


def test_an_ambiguous_time_needs_a_setting_or_a_plain_line():
    line = "2024,3,9,30,0,2.98,24.6,905.2,20.5,1\n"
    assert "date_format" in decode(line).rejects[0].cause
    assert times(decode(line, date_format="julian")) == ["2024-01-03T09:30:00Z"]
    assert times(decode(line, time_format="hhmm")) == ["2024-03-09T00:30:00Z"]
    assert times(decode(line + line.replace(",30,", ",0130,"))) == ["2024-03-09T00:30:00Z", "2024-03-09T01:30:00Z"]


@pytest.mark.parametrize(
    ("line", "options", "cause"),
    [
        (X4, {"channels": 16}, "`channels`"),
        (X4, {"date_format": "julian"}, "month-day"),
        ("B," + X4, {"logger_id": "A"}, "`logger_id`"),
        (X4.replace("22.7,", ""), {}, "no whole"),
        (X4.replace("11,23", "11,31"), {}, "no whole"),
        (X4[:-6], {}, "no whole"),
        ("2023,366,0930,0,2.98,24.6,905.2,20.5,1", {}, "no whole"),
    ],
)
def test_rejects(line, options, cause):
    batch = decode(line, **options)
    assert not batch.blocks
    assert cause in batch.rejects[0].cause
    assert batch.rejects[0].raw == line.encode()


def test_a_terminal_capture():
    batch = decode(f'\ufeffYear,Month,Day\rHello. Press "?" for Help.\r\n*D1\r\n*{X4}\r\nMS:3146 OP:3147 UP:6\r\n*')
    assert (times(batch), batch.rejects) == (["2007-11-23T17:56:43Z"], ())


def test_the_repeated_autumn_hour():
    batch = decode("2024,10,27,02,30,0,2.98,24.6,905.2,20.5,1\n" * 2, ZoneInfo("Europe/Berlin"))
    assert times(batch) == ["2024-10-27T00:30:00Z", "2024-10-27T01:30:00Z"]


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(
    st.binary(max_size=30) | st.text("0123456789,.-\n", max_size=8).map(str.encode),
    st.integers(0, 90),
    st.integers(0, 90),
)
def test_any_bytes_give_records_or_rejects(noise, start, length):
    data = X4.encode()[:start] + noise + X4.encode()[start + length :]
    batch = decode(data)
    assert all(block.values.shape == (len(block.times_ms), len(block.layout.names)) for block in batch.blocks)
    assert all(reject.raw in data and reject.cause for reject in batch.rejects)
