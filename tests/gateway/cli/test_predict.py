import csv
from datetime import date

import numpy as np
import pytest

from gateway.config.cautions import law_cautions
from gateway.errors import UsageError
from models.laws.registry import LAWS
from tests.support.command import site
from tests.support.rig import GAUGE, Rig
from tests.support.shared import shared

COLUMN = """
site: {name: design}
concretes: {C: {fcm_mpa: 80}}
members:
  A: {concrete: C, cast: 2024-01-01, notional_size_mm: 1000, humidity_pct: 50, area_m2: 1, loads: loads.csv}
  B: {concrete: C, cast: 2024-01-01, notional_size_mm: 1000}
"""
MEMBER = {"concrete": "C", "cast": "2024-01-01", "notional_size_mm": 400}


@pytest.fixture
def column(tmp_path):
    (tmp_path / "loads.csv").write_text("time,axial_kn\n2024-01-29T00:00,4300\n")
    return site(tmp_path, COLUMN)


def test_by_hand_with_no_logger_gauge_or_store(column):
    start, loaded = column.rows("predict", "--member", "A", "--ages", "0,28")
    assert ",".join(start) == "member,model,age_days,elastic_ue,creep_ue,shrinkage_ue,total_ue"
    assert ",".join(start.values()) == "A,mc2010,0,0.0,0.0,0.0,0.0"
    # 4.3 MPa on 43 GPa. Shrinkage is 172.78 * (1 - exp(-0.2 * sqrt(28))) + 342.74 * sqrt(21 / 35,021).
    assert [float(cell) for cell in list(loaded.values())[3:]] == pytest.approx([-100, 0, -121.21, -221.21], abs=0.01)
    assert not column.data_dir.exists()


def test_every_member_by_several_laws_warns_once(column):
    done = column("predict", "--ages", "28,365", "--model", "EC2", "--model", "aci209")
    rows = [line.split()[:2] for line in done.stdout.splitlines()[2::2]]
    assert rows == [["A", "ec2"], ["A", "aci209"], ["B", "ec2"], ["B", "aci209"]]
    (warning,) = done.stderr.splitlines()
    assert warning.endswith("members A, B: ACI 209R-92 is used outside its range: fcm_mpa is 80, outside 20 to 70")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--ages 28,-1", '"-1" is no age'),
        ("--ages 50y", '"50y" is no age'),
        ("--ages 28 --model ec", 'Did you mean "ec2"?'),
        ("--ages 28 --member Z", 'has no member "Z"'),
        ("--ages 28 --offset-m 1", "needs inertia_m4"),
    ],
)
def test_a_wrong_command_line(column, arguments, message):
    done = column("predict", *arguments.split(), status=2)
    assert message in done.stderr
    assert not done.stdout


def test_bending_of_the_queensferry_tower(tmp_path):
    path = shared("data/queensferry-loads.csv")
    tower = site(
        tmp_path,
        f"""
site: {{name: tower}}
concretes: {{C: {{fck_mpa: 55, cement: R, model: ec2}}}}
members:
  T: {{concrete: C, cast: 2013-10-18, notional_size_mm: 1500, area_m2: 75, inertia_m4: 1900, loads: "{path}"}}
""",
    )
    with path.open(newline="") as file:
        lifts = list(csv.DictReader(file))
    days = np.array([(date.fromisoformat(lift["time"]) - date(2013, 10, 18)).days + 0.5 for lift in lifts])
    axial_kn, moment_knm = (np.array([float(lift[name]) for lift in lifts]) for name in ("axial_kn", "moment_knm"))
    modulus_mpa = 22_000 * 6.3**0.3 * np.exp(0.3 * 0.2 * (1 - np.sqrt(28 / days)))
    # The age at which the cantilevers are furthest out of balance, and one after the last lift.
    ages = [days[np.abs(np.cumsum(moment_knm)).argmax()] + 0.25, 3000]
    acting, totals = days <= np.array(ages)[:, None], []
    for offset_m in (6.75, 0, -6.75):
        rows = tower.rows("predict", "--ages", "{},{}".format(*ages), "--offset-m", offset_m)
        by_hand = acting @ (-1000 * (axial_kn / 75 + moment_knm * offset_m / 1900) / modulus_mpa)
        assert [float(row["elastic_ue"]) for row in rows] == pytest.approx(by_hand, abs=1e-3)
        totals.append(float(rows[0]["total_ue"]))
    north, axis, south = totals
    assert abs(north - south) > 10
    assert (north + south) / 2 == pytest.approx(axis, abs=2e-3)


@pytest.mark.parametrize("arguments", [["check"], ["run", "--once"]])
def test_check_and_run_warn_once(tmp_path, arguments):
    (tmp_path / "loads.csv").write_text("time,axial_kn\n")
    done = site(tmp_path, COLUMN.replace("fcm_mpa: 80", "fcm_mpa: 140"))(*arguments)
    assert done.stderr.count("members A, B: Model Code 2010 is used outside its range: fcm_mpa is 140") == 1


def test_many_members_share_a_caution(tmp_path):
    members = {f"M{n}": MEMBER | {"humidity_pct": 20 + n / 10, "maturity": n == 7} for n in range(354)}
    rig = Rig(tmp_path, concretes={"C": {"fcm_mpa": 40}}, members=members)
    assert law_cautions(rig.site) == [
        "members M0, M1, M2 and 197 more: Model Code 2010 is used outside its range: "
        "in M0, for example, humidity_pct is 20, outside 40 to 100"
    ]
    assert law_cautions(rig.site, ["M7", "M8"], "gl2000") == [
        "member M7: GL2000 has no rule for maturity: calendar ages are used"
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"parameters": {"e0_mpa": 45}}, "e0_mpa must be from 1000"),
        ({"parameters": {"beta": 10}}, "beta must be from 0 to 1"),
        ({"parameters": {"k_age": 6e4, "c_beta": 6e4}}, "k_age or c_beta"),
        ({"cement_kg_m3": 4000}, "cement_kg_m3"),
    ],
)
def test_a_wrong_concrete(tmp_path, keys, message):
    with pytest.raises(UsageError, match=message):
        Rig(tmp_path, concretes={"C": {"fcm_mpa": 40} | keys})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", LAWS)
def test_any_law_drives_the_live_filter(tmp_path, model):
    pours = "2024-01-01T00:00,10\n2024-01-15T01:00,3000\n2024-02-15T01:00,3000\n2024-03-15T01:00,-1500\n"
    (tmp_path / "loads.csv").write_text(f"time,axial_kn\n{pours}")
    rig = Rig(
        tmp_path,
        concretes={"C": {"fcm_mpa": 45, "model": model}},
        members={"M": MEMBER | {"area_m2": 1, "steel_ratio": 0.02, "loads": "loads.csv"}},
        gauges={"G": GAUGE | {"member": "M"}},
    )
    hours = np.arange(0, 200 * 24, 4.0)
    law = rig.site.member("M").strains(hours / 24)
    truth = law.total_ue + 0.3 * law.creep_ue
    truth -= truth[0]
    rows = rig.feed(hours, r=3000 + truth + np.random.default_rng(1).normal(0, 1, len(hours))).rows()
    assert np.sqrt(np.mean((rows["filtered_ue"] - truth) ** 2)) < 5
    assert rows["creep_ue"][-1] == pytest.approx(1.3 * law.creep_ue[-1], rel=0.2)
    assert not rig.events("step")
