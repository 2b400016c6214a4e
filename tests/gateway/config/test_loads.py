from datetime import UTC
from zoneinfo import ZoneInfo

import pytest

from gateway.clock import HOUR_MS, iso
from gateway.config.loads import read_loads
from gateway.errors import UsageError
from gateway.formats.text import read_text


def write(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "loads.csv"
    path.write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("time,axial_kn,moment_knm,label\n2026-04-02 14:30,-20,5\n2026-03-29,1200.5,,Étage 1\n", "utf-8"),
        (
            "Pours\r\rDate;Time;Axial (kN);Moment kNm;Label\r29.3.2026;;1.200,5;;Étage 1\r2.4.2026;14:30;-20;5\r",
            "cp1252",
        ),
        ("time\taxial_kn\tlabel\tmoment_knm\n3/29/2026\t1200.5\tÉtage 1\n4/2/2026 2:30 PM\t-20\t\t5", "utf-16"),
    ],
)
def test_a_schedule_however_it_was_saved(tmp_path, text, encoding):
    loads = read_loads(write(tmp_path, text, encoding), ZoneInfo("Europe/Paris"))
    assert [(iso(x.time_ms), x.window_ms, x.axial_kn, x.moment_knm, x.label) for x in loads] == [
        ("2026-03-28T23:00:00Z", 23 * HOUR_MS, 1200.5, 0, "Étage 1"),  # the day that the clocks go forward
        ("2026-04-02T12:30:00Z", 0, -20, 5, ""),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,axial_kn\n\n2026-01-05,12 t", ':3: axial_kn is "12 t"'),
        ("time,axial_kn\n2026-01-05,nan", ':2: axial_kn is "nan"'),
        ("time,axial_kn\n2026-01-05,", ":2: axial_kn is empty"),
        ("time,axial_kn\n2026-01-05,1,200", ":2: has 3 cells"),
        ('time,axial_kn\n2026-01-05,"1,200"', ":2: .*thousands or decimals"),
        ("time,axial_kn\n2026-02-30,1", ':2: "2026-02-30" is no date'),
        ("time,axial_kn\n01/02/2026,1", ":2: .*date_order"),
        ("time,axial_kn,momnet_knm\n2026-01-05,1,2", ':1: .*Did you mean "moment_knm"'),
        ('time,axial_kn,label\n2026-01-05,1,"a\n2026-01-06,1,b\n', ":2: a quotation mark"),
        ("2026-01-05,1", ":1: no header"),
        ("time,axial_kn\n,MN\n2026-01-05,1", ":2: "),
    ],
)
def test_a_bad_row_names_its_line(tmp_path, text, message):
    with pytest.raises(UsageError, match=f"loads.csv{message}"):
        read_loads(write(tmp_path, text), UTC)


def test_date_order_decides(tmp_path):
    (load,) = read_loads(write(tmp_path, "time,axial_kn\n01/02/2026,1"), UTC, "dmy")
    assert iso(load.time_ms) == "2026-02-01T00:00:00Z"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "gbk"])
def test_a_small_file_opens_in_any_encoding(tmp_path, encoding):
    assert read_text(write(tmp_path, "name: 上海中心\r\nzone: UTC\r", encoding)) == "name: 上海中心\nzone: UTC\n"


def test_a_row_of_units_is_no_load(tmp_path):
    (load,) = read_loads(write(tmp_path, "time;axial_kn;moment_knm\n;[kN];kN·m\n2026-01-05;1 200,125;2"), UTC)
    assert (load.axial_kn, load.moment_knm) == (1200.125, 2)


def test_a_stray_byte_spares_the_rest_of_a_small_file(tmp_path):
    path = tmp_path / "config.yaml"
    path.write_bytes("name: 上海中心\n# 20 ".encode() + b"\xb0C\n")
    assert read_text(path).startswith("name: 上海中心\n")
