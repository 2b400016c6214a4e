"""Sertayev 2019: 24 storeys of 3 m by Eurocode 2, each adding 0.3 MPa, with shrinkage counted once."""

from datetime import UTC, datetime, timedelta

import pytest
import yaml

from tests.support.command import site

START, FIRST_DAYS = datetime(2020, 1, 1, tzinfo=UTC), 0.0833
BLOCKS = {"B": ("R", 1.5, 1.0), "A": ("N", 7.0, 7.0)}  # cement, cycle and the age at the second load


def day(days):
    return (START + timedelta(days)).isoformat(timespec="milliseconds")


def block(folder, name, storeys=range(1, 25), height_mm=3000):
    cement, cycle_days, second_days = BLOCKS[name]
    members = {}
    for storey in storeys:
        cast_days = (storey - 1) * cycle_days
        ages_days = [FIRST_DAYS, *(second_days + cycle_days * n for n in range(24 - storey))]
        (folder / f"{storey}.csv").write_text(
            "time,axial_kn\n" + "".join(f"{day(cast_days + age)},300\n" for age in ages_days)
        )
        members[f"S{storey}"] = {"concrete": "C35", "cast": day(cast_days), "loads": f"{storey}.csv", "area_m2": 1}
        members[f"S{storey}"] |= {"notional_size_mm": 400, "humidity_pct": 80, "curing_days": FIRST_DAYS}
        members[f"S{storey}"] |= {"height_mm": height_mm}
    concrete = {"fcm_mpa": 43, "cement": cement, "model": "ec2", "parameters": {"ec_mpa": 34000}}
    concrete["options"] = ["no_t0_adjustment", "secant_creep", "linear_creep"]
    config = {"site": {"name": name}, "concretes": {"C35": concrete}, "members": members}
    return site(folder, yaml.safe_dump(config | {"stacks": {name: {"members": list(members)}}}))


@pytest.mark.parametrize(
    ("name", "years", "total_mm"), [("B", 1, 34.3), ("B", 50, 48.4), ("A", 1, 27.9), ("A", 50, 39.7)]
)
def test_the_totals_at_the_top(tmp_path, name, years, total_mm):
    top = block(tmp_path, name).rows("shortening", "--at", day(365 * years))[-1]
    assert float(top["shortening_mm"]) == pytest.approx(total_mm, abs=0.05)


@pytest.mark.parametrize(
    ("storey", "age_days", "phis"), [(22, 189, (2.402236, 1.544926, 1.303431)), (23, 187.5, (2.397326, 1.541751))]
)
def test_table_5_6_1(tmp_path, storey, age_days, phis):
    """A storey of 1,000 km shows every printed digit. His elastic strains follow a curve that is not the code's."""
    [row] = block(tmp_path, "B", [storey], 1e9).rows("shortening", "--at", day((storey - 1) * 1.5 + age_days))
    assert float(row["creep_mm"]) / 1e9 * 34000 / 0.3 == pytest.approx(sum(phis), abs=2e-6)
    assert round(float(row["shrinkage_mm"]) / 1e9, 6) == 0.000153
