from datetime import datetime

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
