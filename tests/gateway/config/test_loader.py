import re
from datetime import UTC, datetime
from pathlib import Path

import pytest

from gateway.config.loader import load_site
from gateway.errors import UsageError
from tests.support.shared import shared

ROOT = Path(__file__).resolve().parents[3]
SECRET = "s3cret-value"
CONFIG = """\
site: {name: Brücke, timezone: Asia/Shanghai}
concretes:
  C60: {fck_mpa: 60, cement: R}
members:
  M1:
    concrete: C60
    cast: 2022-05-20
    area_m2: 2
    notional_size_mm: 700
    steel_ratio: 0.01
    humidity_pct: 70
    loads: loads.csv
loggers:
  floor17: {type: lc2, port: /dev/ttyUSB0, channels: 4}
gauges:
  007:
    logger: floor17
    channel: 1
    type: geokon-4200
    batch_factor: 0.98
    member: M1
alarms:
  - {kind: limit, gauges: ["0*"], warning_below: -600, critical_below: -800}
"""


@pytest.fixture
def load(tmp_path):
    def load(text=CONFIG, **options):
        (tmp_path / "loads.csv").write_text("time,axial_kn\n2022-05-30,4000\n")
        (tmp_path / "config.yaml").write_bytes(text.encode() if isinstance(text, str) else text)
        return load_site(tmp_path / "config.yaml", **options)

    return load


def refusal(load, text):
    with pytest.raises(UsageError) as caught:
        load(text)
    return str(caught.value)


def test_the_example_needs_nothing_else():
    site = load_site(ROOT / "config.yaml")
    assert list(site.settings.gauges) == ["C1-north", "C1-south"]
    assert sum(row.axial_kn for row in site.loads["C1"]) == 2400


@pytest.mark.parametrize("name", ["campbell", "lab-creep", "piers", "tower-calm", "tower-events", "usgs"])
def test_reference_configs_load(name):
    assert load_site(shared(f"data/{name}/config.yaml")).settings.gauges


def test_values_and_defaults(load, tmp_path):
    site = load()
    assert site.data_dir == tmp_path / "data"
    assert site.settings.members["M1"].cast == datetime(2022, 5, 19, 16, tzinfo=UTC).timestamp() * 1000
    assert site.feeds("007")[0].temperature_channel == "1"
    member = site.member("M1")
    assert member.law.concrete.fcm_mpa == 68
    assert (*member.loads.age_days, *member.loads.window_days, *member.loads.stress_mpa) == (10.5, 1, 2)


@pytest.mark.parametrize(
    ("old", "new", "line", "fix"),
    [
        ("logger: floor17", "logger: flor17", 17, 'Did you mean "floor17"?'),
        ("batch_factor", "bach_factor", 20, 'unknown key "bach_factor". Did you mean "batch_factor"?'),
        ("gauges:\n", "guages:\n", 15, 'Did you mean "gauges"?'),
        ("port:", "prot:", 14, 'Did you mean "port"?'),
        ("warning_below", "warning_bellow", 23, 'Did you mean "warning_below"?'),
        ("type: lc2", "type: lc-2", 14, 'Did you mean "lc2"?'),
        ("geokon-4200", "geokon4200", 19, 'Did you mean "geokon-4200"?'),
        ("geokon-4200", "geokon-4911", 16, "the gauge_factor on its certificate"),
        ("Shanghai", "Shangai", 1, 'Did you mean "Asia/Shanghai"?'),
        ("0.98", "0,98", 20, "valid number"),
        ("0.98", "nan", 20, "finite number"),
        ("ratio: 0.01", "ratio: 2", 10, "0.02 for 2 %"),
        ("pct: 70", "pct: 0.7", 11, "in per cent"),
        ("2022-05-20", "05/06/2022", 7, "Write it as 2022-05-20"),
        ("2022-05-20", "2022-06-20", 12, "before member M1 was cast"),
        ("loads.csv", "absent.csv", 12, "Check the path"),
        ("    notional_size_mm: 700\n", "", 5, 'lacks the key "notional_size_mm"'),
        ("channel: 1", "channel: 5", 18, "logger floor17 has 4"),
        ("member: M1", "channel: 2", 21, "given twice"),
        ("    member: M1", "\tmember: M1", 21, "spaces and not tabs"),
        ('"0*"', '"A*"', 23, "which is no gauge"),
        ("  - {kind", "  {kind", 22, "start each item's line with a dash"),
        ("-800", "-500", 23, "Shortening is negative"),
        ("alarms:", "stacks: {S: {members: [M2]}}\nalarms:", 22, 'names member "M2"'),
        ("member: M1", "unit: hz", 21, "Write `unit: digits`"),
        ("member: M1", "unit: microstrain", 21, "`output: engineering`"),
        ("channels: 4", "output: engineering", 16, "`unit: microstrain`"),
    ],
)
def test_an_error_names_the_line_and_the_fix(load, tmp_path, old, new, line, fix):
    message = refusal(load, CONFIG.replace(old, new))
    assert message.startswith(f"{tmp_path / 'config.yaml'}:{line}: ")
    assert fix in message
    assert "\n" not in message


def test_units_follow_the_format_over_any_source(load):
    text = CONFIG.replace("lc2, port: /dev/ttyUSB0", "file, path: a.dat").replace("member: M1", "unit: microstrain")
    assert load(text).settings.gauges["007"].unit == "microstrain"
    assert "gives digits" in refusal(load, text.replace("a.dat", "a.dat, format: lc2"))
    assert load(text.replace("a.dat", "a.dat, format: lc2, output: engineering")).settings.gauges


def test_faults_are_listed_together(load):
    message = refusal(load, CONFIG.replace("0.98", "x").replace("pct: 70", "pct: 700"))
    assert re.findall(r"yaml:(\d+):", message) == ["11", "20"]


@pytest.mark.parametrize(
    "section",
    [
        "influxdb: {url: 'http://localhost:8086', org: o, bucket: b, token: ${SECRET}}",
        "influxdb:\n  url: http://localhost:8086\n  database: d\n  token: ${SECRET}",
        "influxdb: {url: 'http://me:${SECRET}@localhost:8086', database: d}",
    ],
)
def test_secrets_come_from_the_environment(load, monkeypatch, section):
    monkeypatch.setenv("SECRET", SECRET)
    site = load(CONFIG + section)
    influx = site.settings.influxdb
    assert (influx.token or influx.password).get_secret_value() == SECRET
    assert SECRET not in repr(site)
    monkeypatch.delenv("SECRET")
    assert "variable SECRET is not set" in refusal(load, CONFIG + section)
    assert load(CONFIG + section, needs_secrets=False).name == "Brücke"


@pytest.mark.parametrize("secret", ["${SECRET}", SECRET])
@pytest.mark.parametrize(
    "keys",
    ["tokn: @", "token:@", "token=@", "token @", "token: [@]", "token: @, password: @", "token: '@", "token: @: x"],
)
def test_errors_show_no_secret(load, monkeypatch, keys, secret):
    monkeypatch.setenv("SECRET", SECRET)
    section = f"influxdb: {{url: 'http://localhost:8086', database: d, {keys.replace('@', secret)}}}"
    assert SECRET not in refusal(load, CONFIG + section)


@pytest.mark.parametrize("old", ["0.98", "geokon-4200", "Asia/Shanghai", "2022-05-20", "loads.csv"])
def test_a_variable_under_the_wrong_key_is_not_shown(load, monkeypatch, old):
    monkeypatch.setenv("SECRET", SECRET)
    message = refusal(load, CONFIG.replace(old, "${SECRET}"))
    assert SECRET not in message
    assert "${SECRET}" in message


def test_a_doubled_dollar_is_plain_text(load):
    assert load(CONFIG.replace("Brücke", "'$${HOME}'")).name == "${HOME}"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r", "  \n"])
def test_it_opens_however_it_was_saved(load, encoding, ending):
    assert load(CONFIG.replace("\n", ending).encode(encoding)).settings == load().settings


@pytest.mark.parametrize("text", ["", "just words", "- a", "site: \0", "a: &a [*a]", "site: {}\n---\nsite: {}"])
def test_other_files_are_refused_with_a_line(load, text):
    assert re.search(r"config\.yaml:\d+: ", refusal(load, text))


def test_no_break_spaces_are_spaces(load):
    assert load(CONFIG.replace(" ", "\xa0")).settings == load().settings


def test_a_guessed_code_page_is_reported_unless_only_comments_need_it(load, caplog):
    load(CONFIG.replace("Brücke", "Мост"))
    load((CONFIG.replace("Brücke", "bridge") + "# Мост").encode("cp1251"))
    assert not caplog.text
    load(CONFIG.replace("Brücke", "Мост").encode("cp1251"))
    assert "config.yaml:1: the file is not UTF-8" in caplog.text


def test_a_damaged_name_is_refused(load):
    assert "config.yaml:1: a character here is damaged" in refusal(load, CONFIG.replace("ü", "\ufffd"))
