from datetime import datetime

import openpyxl
import pytest

from gateway.cli.init import init
from gateway.config.loader import load_site
from gateway.errors import UsageError
from gateway.simulator.lc2 import SimulatedLc2
from tests.support.command import Command
from tests.support.shared import shared


def wiring(config):
    gauges = load_site(config).settings.gauges
    return {name: (each.channel, each.unit, each.temperature_channel) for name, each in gauges.items()}


@pytest.mark.parametrize(
    ("file", "count", "name", "expected"),
    [
        ("campbell/eng_data_20200128_0945.dat", 3, "Upper", ("Digits_Upper", "digits", "TT_Upper")),
        ("piers/data_gaya_aktual.csv", 16, "P4A-SGB", ("SGB", "microstrain", None)),
        ("tower-calm/readings.csv", 60, "G07", ("G07_digits", "digits", "G07_temp")),
    ],
)
def test_a_sample_gives_a_config_that_runs(tmp_path, capsys, file, count, name, expected):
    sample, command = tmp_path / "sample [1].csv", Command(tmp_path / "config.yaml")
    header, *rows = shared(f"data/{file}").read_bytes().splitlines(keepends=True)
    sample.write_bytes(b"".join([header, *(rows if "piers" in file else rows[:50])]))
    init(sample, config=command.config)
    said = capsys.readouterr().out
    assert "timezone is" in said and "unit is" in said
    assert (len(wiring(command.config)), wiring(command.config)[name]) == (count, expected)
    assert " 0 conflicting" in command("run", "--once").stderr
    assert command.rows("export", "--gauge", name)[0]["quality"] == "ok"


def test_a_connected_lc2(tmp_path):
    command = Command(tmp_path / "config.yaml")
    with SimulatedLc2(channels=4) as logger:
        logger.log(datetime.fromisoformat("2024-01-05"), [900, 910, -999999.0, 930], [20.5] * 4)
        assert "type is geokon-4200" in command("init", "--port", logger.port).stdout
        rows = command.rows("check", "--probe")
    assert {row["gauge"]: float(row["reading"]) for row in rows} == {"ch1": 900, "ch2": 910, "ch4": 930}


def test_odd_names_stay_names_and_nothing_is_overwritten(tmp_path):
    sample, config = tmp_path / "a.csv", tmp_path / "config.yaml"
    sample.write_text("time;柱 #1: ${A} (Hz);柱 #1: ${A} (Ohm)\n03/04/2024 08:00;905,2;3000\n")
    with pytest.raises(UsageError, match="date_order"):
        init(sample, config=config)
    init(sample, given=["date_order=dmy"], config=config)
    assert list(wiring(config).values()) == [("柱 #1: ${A} (Hz)", "hz", "柱 #1: ${A} (Ohm)")]
    text = config.read_text()
    with pytest.raises(UsageError, match="exists already"):
        init(sample, name="other", config=config)
    assert config.read_text() == text and "temperature_unit: ohms" in text


def started(tmp_path, data, **options):
    (tmp_path / "a.dat").write_bytes(data)
    init(tmp_path / "a.dat", config=tmp_path / "config.yaml", **options)
    return load_site(tmp_path / "config.yaml").loggers["logger1"], wiring(tmp_path / "config.yaml")


@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
def test_mixed_arrays_are_recognised(tmp_path, encoding):
    logger, gauges = started(tmp_path, "30,2026,13,800,905.1\n30,2026,13,2400,904.2\n".encode(encoding))
    assert (logger.format, gauges) == ("cr10x", {"30-5": ("30/5", "microstrain", None)})


@pytest.mark.parametrize(
    ("header", "names", "minutes", "given"),
    [
        ("Gauge", ["T1", "A/2"], 5, []),
        ("Gauge", ["01", "02"], 0, []),
        ("Sensor No.", ["1", "2"], 5, []),
        ("Point", ["T1", "T2"], 5, ["channel_column=Point"]),
        ("Point", [f"P{number}" for number in range(201)], 0, []),
    ],
)
def test_rows_of_different_gauges_are_not_taken_for_one(tmp_path, header, names, minutes, given):
    rows = (f"2026-01-13 08:{at * minutes:02},{name},905.5,20\n" for at, name in enumerate(names))
    logger, gauges = started(tmp_path, f"Time,{header},Digits,Temp\n{''.join(rows)}".encode(), given=given)
    assert logger.channel_column == header
    assert gauges == {name.replace("/", "-"): (f"{name}/Digits", "digits", f"{name}/Temp") for name in names}


def test_a_column_of_readings_may_be_called_gauge(tmp_path):
    logger, gauges = started(tmp_path, b"time,Gauge\n2026-01-13 08:00,905\n2026-01-13 09:00,904\n")
    assert (logger.channel_column, list(gauges)) == (None, ["Gauge"])


@pytest.mark.parametrize("saved_as", ["cp1252", "utf-16", "xlsx"])
def test_a_row_of_units_counts_however_it_is_saved(tmp_path, saved_as):
    rows = [["time", "Süd", "Süd temp"], ["", "Hz", "°F"], ["2026-01-13 08:00", 905.5, 68]]
    if saved_as == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(tmp_path / "a.xlsx")
        data = (tmp_path / "a.xlsx").read_bytes()
    else:
        data = "".join(",".join(map(str, row)) + "\n" for row in rows).encode(saved_as)
    assert started(tmp_path, data)[1] == {"Süd": ("Süd", "hz", "Süd temp")}
    assert "temperature_unit: fahrenheit" in (tmp_path / "config.yaml").read_text()
