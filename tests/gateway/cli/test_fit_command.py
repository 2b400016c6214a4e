from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import yaml

from models.concrete import Concrete, Exposure
from models.laws.mc2010 import Mc2010
from models.member import Member
from tests.support.command import site

CONFIG = """\
site: {name: yard, timezone: "+02:00"}
loggers:
  drop: {type: file, path: readings.csv}
gauges:
  A: {logger: drop, channel: strain, unit: microstrain, member: prism}
concretes:
  mix: {fcm_mpa: 40}
members:
  prism:
    concrete: mix
    cast: 2025-01-01 00:00
    notional_size_mm: 100
"""


@pytest.fixture(scope="module")
def yard(tmp_path_factory):
    command = site(tmp_path_factory.mktemp("yard"), CONFIG)
    ages, cast = np.arange(1, 100, 0.25), datetime(2025, 1, 1, tzinfo=UTC)
    strains = 3000 + 1.4 * Member(Mc2010(Concrete(40), Exposure(100))).strains(ages).total_ue
    lines = [f"{cast + timedelta(age):%Y-%m-%d %H:%M},{ue:.2f}\n" for age, ue in zip(ages, strains, strict=True)]
    command.config.with_name("readings.csv").write_text("time,strain\n" + "".join(lines))
    command("run", "--once")
    return command


def test_the_printed_priors_paste_into_the_member(yard, tmp_path):
    done = yard("fit", "--gauge", "A", "--plot", tmp_path / "fit.png")
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    assert str(tmp_path / "fit.png") in done.stderr
    pasted = CONFIG + done.stdout[done.stdout.index("    # Factors") :]
    assert yaml.safe_load(pasted)["members"]["prism"]["priors"]["shrinkage"]["mean"] == pytest.approx(1.4, abs=0.1)
    site(tmp_path, pasted)("check")


def test_a_date_before_the_readings_is_refused(yard):
    assert "0 good readings" in yard("fit", "--gauge", "A", "--as-of", "2024-01-01", status=1).stderr


def test_export_picks_the_hour_on_the_sites_clock(yard):
    rows = yard.rows("export", "--daily-at", "6", "--smooth", "48")
    assert [row["time"][10:] for row in rows] == ["T04:00:00Z"] * 99
