"""What holds for every law, so that any can drive the filter."""

import itertools

import numpy as np
import pytest

from models.concrete import Concrete, Exposure
from models.laws.registry import LAWS
from models.member import Loads, Member

pytestmark = pytest.mark.filterwarnings("error")

AGES = np.concatenate([[0], np.geomspace(1e-6, 36_525, 300)])
DURATIONS = np.geomspace(0.01, 36_525, 50)


def loads(*steps):
    age_days, stress_mpa = np.array(steps, float).T
    return Loads(age_days, stress_mpa, np.zeros(len(steps)))


@pytest.mark.parametrize("name", LAWS)
def test_strain_is_finite_and_only_grows(name):
    cases = itertools.product((10, 45, 250), "SNR", (10, 300, 1e6), (5, 70, 90), (0.01, 7), (0, 0.3))
    for fcm, cement, size_mm, humidity, curing_days, steel_ratio in cases:
        law = LAWS[name](Concrete(fcm, cement), Exposure(size_mm, humidity, curing_days), steel_ratio)
        member = Member(law, loads((0, 1), (3, 1), (28, 1), (3000, 1)))
        creep = member.step_creep_ue(np.tile(AGES, (4, 1)))
        assert np.isfinite(member.strains(AGES).total_ue).all()
        assert (member.step_elastic_ue < 0).all()
        assert (creep[:, 0] == 0).all()
        assert (np.diff(creep) <= 1e-6).all()
        assert (np.diff(np.abs([law.drying(AGES), law.autogenous(AGES)])) >= 0).all()


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("humidity", [70, 100])
def test_tension_mirrors_compression_and_unloading_recovers(name, humidity):
    law = LAWS[name](Concrete(40), Exposure(300, humidity), 0.02)
    pushed, pulled = (Member(law, loads((28, stress))).strains(AGES) for stress in (2, -2))
    assert pulled.creep_ue == pytest.approx(-pushed.creep_ue)
    assert pulled.elastic_ue == pytest.approx(-pushed.elastic_ue)
    before, after = Member(law, loads((28, 2), (90, -2))).strains(np.array([90.0, 100.0])).creep_ue
    assert before < after < 0


@pytest.mark.parametrize("name", ["b3", "double-power"])
@pytest.mark.parametrize("loaded", [1 / 24, 1, 7, 28, 365, 10_000])
def test_elastic_and_creep_add_up_to_the_compliance(name, loaded):
    law, loaded = LAWS[name](Concrete(40), Exposure(300)), np.array(float(loaded))
    parts = 1 / law.modulus_mpa(loaded) + law.creep_per_mpa(DURATIONS, loaded, loaded)
    assert parts == pytest.approx(law.compliance_per_mpa(DURATIONS, loaded), rel=1e-12)


def test_the_elastic_part_is_the_static_one():
    b3 = LAWS["b3"](Concrete(36), Exposure(300))
    assert b3.modulus_mpa(np.array(28.0)) == pytest.approx(28_506, abs=1)  # 4734 * 6 * sqrt(28 / 27.8)
    power = LAWS["double-power"](Concrete(40, parameters={"e0_mpa": 45_000}), Exposure(300))
    assert power.modulus_mpa(np.array(28.0)) == pytest.approx(30_000)


def test_b3_estimates_the_mix():
    mix = LAWS["b3"](Concrete(33.402), Exposure(300)).mix  # 33.402 / 22.8 + 0.535 = 2
    assert (mix.water_kg_m3, mix.cement_kg_m3, mix.aggregate_kg_m3) == pytest.approx((180, 360, 1860))
    rich = LAWS["b3"](Concrete(60, cement_kg_m3=500, water_kg_m3=150), Exposure(300))
    assert rich.outside_range() == ["the ratio of water to cement is 0.3, outside 0.35 to 0.85"]


def test_the_fractional_model_counts_its_steel_once():
    # With beta = 1 it is a standard solid: springs of 39,200 and 4,000 MPa, and a time constant of
    # 362,963 * 43,200 / (39,200 * 4,000) = 100 days. It goes from 10 / 43,200 towards 10 / 4,000.
    concrete = Concrete(40, parameters={"beta": 1, "ec_mpa": 40_000, "c_beta": 362_963})
    found = Member(LAWS["fractional"](concrete, Exposure(300), 0.02), loads((28, 10))).strains(np.array([128.0]))
    assert found.elastic_ue == pytest.approx([-231.481], abs=1e-3)
    assert found.creep_ue == pytest.approx([-(2500 - 231.481) * (1 - np.exp(-1))], rel=1e-6)
    plain = Member(LAWS["mc2010"](concrete, Exposure(300))).strains(np.array([128.0]))
    assert found.shrinkage_ue == pytest.approx(plain.shrinkage_ue)
