import pytest
from openpyxl import Workbook

from gateway.config.loader import load_site
from gateway.errors import UsageError

CONFIG = """site: {name: a, timezone: "+08:00"}
gauge_table: gauges.csv
defaults:
  gauges: {logger: bus, type: geokon-4200, gauge_factor: 3.3, member: M}
  members: {concrete: C, notional_size_mm: 500, area_m2: 1}
  loggers: {type: file, poll_seconds: 7}
concretes: {C: {fck_mpa: 50}}
members: {M: {cast: 2024-01-01, loads: loads.csv}}
loggers: {bus: {path: a.csv}, hand: {type: manual}}
"""


def load(folder, table, config=CONFIG):
    for name, text in ("config.yaml", config), ("gauges.csv", table), ("loads.csv", "time,axial_kn\n2024-02-01,5\n"):
        (folder / name).write_text(text)
    return load_site(folder / "config.yaml")


def test_rows_entries_and_defaults_combine(tmp_path):
    table = "Gauge;Channel;Batch factor;type;zero_time;Notes\n1.10;a;0,98;;2024-01-01 08:00;x\n007;b;;geokon-4202;;\n"
    site = load(tmp_path, table, CONFIG + "gauges: {007: {exclude: [{from: 2025-01-01}]}, Y: {channel: c, member: }}")
    first, second, third = (site.settings.gauges[name] for name in ("1.10", "007", "Y"))
    assert (first.batch_factor, first.ue_per_digit(), first.zero.time) == (0.98, 3.3, 1_704_067_200_000)
    assert (second.ue_per_digit(), len(second.exclude), second.member, third.member) == (0.391, 1, "M", None)
    assert site.loggers["bus"].poll_seconds == 7
    assert site.files == tuple(tmp_path / name for name in ("config.yaml", "gauges.csv", "loads.csv"))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("B,2,bs,", 'gauge B names logger "bs". Did you mean "bus"'),
        ("B,2,,abc", 'batch_factor is "abc"'),
        ("B,2,,98", "ratio near 1"),
        ("A,2,,", "also on line 2"),
        (",2,,", "no gauge name"),
        ("B,,,", 'lacks the key "channel"'),
    ],
)
def test_a_bad_row_is_named_by_its_line(tmp_path, row, message):
    with pytest.raises(UsageError, match=f"gauges.csv:4: .*{message}"):
        load(tmp_path, f"gauge,channel,logger,batch_factor\nA,1,,\n\n{row}\n")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("geokon-4200", "geokon-4299", "config.yaml:4: .*no gauge type"),
        ("poll_seconds", "pol_seconds", 'config.yaml:6: .*Did you mean "poll_seconds"'),
        ("gauges.csv", "none.csv", "config.yaml:2: there is no file"),
        ("concretes:", "gauges: {A: {channel: 2}}\nconcretes:", "gauges.csv:2: .*also given at .*config.yaml:7"),
    ],
)
def test_a_fault_in_the_config_is_named_there(tmp_path, old, new, message):
    with pytest.raises(UsageError, match=message):
        load(tmp_path, "gauge,channel\nA,1\n", CONFIG.replace(old, new))


def test_an_unused_column_is_pointed_out(tmp_path, caplog):
    load(tmp_path, "gauge,channel,model,notes\nA,1,geokon-4202,\n")
    assert 'gauges.csv:1: the column "model" is not used' in caplog.text
    assert len(caplog.messages) == 1


TABLED = (
    "site: {name: s}\nloggers: {L: {type: file, path: r.csv}}\ndefaults: {gauges: {logger: L, unit: microstrain}}\n"
)


def test_a_workbook_with_whole_numbers_as_decimals(tmp_path):
    book = Workbook()
    for row in (("gauge", "channel", "temperature_channel"), ("A1", "12.0", 13)):
        book.active.append(row)
    book.save(tmp_path / "gauges.xlsx")
    (tmp_path / "config.yaml").write_text(f"{TABLED}gauge_table: gauges.xlsx\n")
    gauge = load_site(tmp_path / "config.yaml").settings.gauges["A1"]
    assert (gauge.channel, gauge.temperature_channel) == ("12", "13")


def test_names_in_a_guessed_code_page_are_not_taken_silently(tmp_path, caplog):
    (tmp_path / "gauges.csv").write_bytes("gauge,channel\nA1,1\nКолонна,2\n".encode("cp1251"))  # noqa: RUF001
    (tmp_path / "config.yaml").write_text(f"{TABLED}gauge_table: gauges.csv\n")
    load_site(tmp_path / "config.yaml")
    assert "gauges.csv:3: the file is not UTF-8" in caplog.text
