from itertools import pairwise, product

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter

from filters.bank import ESTIMATE, Readings, lay_out, run_bank
from filters.drive import CURVES, law_curves
from filters.model import model_for
from filters.noise import adapt
from filters.tuning import TUNING, Prior, Priors
from models.concrete import Concrete, Exposure
from models.laws.mc2010 import Mc2010
from models.member import Loads, Member
from tests.support import dense

CAST_DAYS = 19_000.0
POURS = np.arange(7.5, 60, 7)
MEMBER = Member(Mc2010(Concrete(58), Exposure(600), 0.015), Loads(POURS, np.full(8, 0.8), np.ones(8)))
variants = pytest.mark.parametrize(("has_member", "has_thermometer"), list(product([True, False], repeat=2)))


def simulate(seed, has_member=True, has_thermometer=True, count=400, noise_ue=1.5):
    """Irregular readings over about 100 days of a member that creeps 30 % more than its law, and the true strain."""
    random = np.random.default_rng(seed)
    ages = 2 + np.cumsum(random.exponential(100 / count, count))
    law = MEMBER.strains(ages)
    truth = law.total_ue + 0.3 * law.creep_ue if has_member else -1.5 * ages
    truth -= truth[0]
    warming = 4 * np.sin(2 * np.pi * ages)
    strain = truth + 0.7 * warming + random.normal(0, noise_ue, count)
    curves = law_curves(MEMBER, ages) if has_member else np.zeros((len(CURVES), count))
    return Readings(CAST_DAYS + ages, strain, warming * has_thermometer, curves), truth


def start(model, *gauges, priors=None):
    return np.concatenate(
        [model.start(priors or Priors(), g.time_days[0], CAST_DAYS, g.law[:, 0], g.warming_c[0]) for g in gauges]
    )


def run(gauge, has_member=True, has_thermometer=True, priors=None):
    model = model_for(has_member, has_thermometer)
    return run_bank(model, start(model, gauge, priors=priors), [gauge])[0]


def with_filterpy(model, gauge):
    record, size = start(model, gauge), len(model.states)
    reference = KalmanFilter(dim_x=size, dim_z=1)
    reference.x, reference.P = record["x"][0][:, None].copy(), record["P"][0].copy()
    running = {name: record[name].copy() for name in ("readings", "noise_variance", "residual_scale", "last_score")}
    terms = model.matrices(lay_out(record, gauge.time_days[:, None], gauge.warming_c[:, None], gauge.law[..., None]))
    means, spreads = [], []
    for step, strain in enumerate(gauge.strain_ue):
        transition, noise = dense.transition(model, terms, step), terms.noise[step, :, 0].copy()
        noise[model.at["residual"]] *= running["residual_scale"][0]
        reference.F, reference.H = transition, terms.observe[step].T
        reference.Q = transition @ np.diag(terms.wander[step, :, 0]) @ transition.T + np.diag(noise)
        reference.R = running["noise_variance"].reshape(1, 1).copy()
        reference.predict()
        reference.update(strain)
        # The noise levels learn from filterpy's own surprises, so nothing is borrowed from the bank's run.
        adapt(running, np.ravel(reference.y) / np.sqrt(np.ravel(reference.S)), np.ones(1, bool))
        means.append(model.lasting @ reference.x[:, 0])
        spreads.append(np.sqrt(model.lasting @ reference.P @ model.lasting))
    return means, spreads, reference


@variants
def test_the_bank_agrees_with_filterpy(has_member, has_thermometer):
    model = model_for(has_member, has_thermometer)
    gauges = [simulate(seed, has_member, has_thermometer, count)[0] for seed, count in enumerate((400, 250, 330))]
    filters = start(model, *gauges)
    for gauge, found, state in zip(gauges, run_bank(model, filters, gauges), filters, strict=True):
        means, spreads, reference = with_filterpy(model, gauge)
        assert not found["suspect"].any()
        pairs = (found["filtered_ue"], means), (found["filtered_sd_ue"], spreads), (state["x"], reference.x[:, 0])
        for ours, theirs in (*pairs, (state["P"], reference.P)):
            np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-8)


@variants
@pytest.mark.parametrize("seed", range(3))
def test_any_split_and_any_company_give_the_same_numbers(has_member, has_thermometer, seed):
    model, random = model_for(has_member, has_thermometer), np.random.default_rng(seed)
    gauges = [simulate(3 * seed + n, has_member, has_thermometer, 200)[0] for n in range(3)]
    gauges[0].strain_ue[150] += 400
    gauges[1].strain_ue[160:] -= 200
    cuts = [pairwise([0, *sorted([*random.integers(0, 200, 20), 151, 161, 162]), 200]) for _ in gauges]
    filters, parts = start(model, *gauges), []
    for spans in zip(*cuts, strict=True):
        batch = [
            Readings(*(values[..., begin:end] for values in vars(gauge).values()))
            for gauge, (begin, end) in zip(gauges, spans, strict=True)
        ]
        parts.append(run_bank(model, filters, batch))
        filters = np.frombuffer(filters.tobytes(), model.dtype).copy()
    for gauge, pieces in zip(gauges, zip(*parts, strict=True), strict=True):
        whole, joined = run(gauge, has_member, has_thermometer), np.concatenate(pieces)
        for name in ESTIMATE.names:
            np.testing.assert_allclose(joined[name], whole[name], rtol=0, atol=1e-8, err_msg=name)


def test_the_laws_curves_do_not_depend_on_the_batch():
    ages = np.linspace(1, 70, 277)
    singly = np.hstack([law_curves(MEMBER, ages[n : n + 1]) for n in range(len(ages))])
    np.testing.assert_allclose(singly, law_curves(MEMBER, ages), rtol=1e-12)


@variants
def test_the_estimate_follows_the_true_strain(has_member, has_thermometer):
    gauge, truth = simulate(7, has_member, has_thermometer)
    found = run(gauge, has_member, has_thermometer)
    assert (np.abs(found["filtered_ue"] - truth) < 1.645 * found["filtered_sd_ue"]).mean() > 0.9
    assert abs(found["filtered_ue"][-1] - truth[-1]) < 10
    assert np.isnan(found["creep_ue"]).all() != has_member


def test_a_spike_is_left_out_and_a_step_is_not_learned_as_creep():
    gauge, _ = simulate(1)
    calm = run(gauge)
    gauge.strain_ue[300] += 80
    gauge.strain_ue[350:] -= 40
    found = run(gauge)
    assert np.flatnonzero(found["suspect"]).tolist() == [300, 350, 351]
    assert np.flatnonzero(found["step_ue"]).tolist() == [352]
    assert found["step_ue"][352] == pytest.approx(-40, abs=5)
    assert found["filtered_ue"][300] == pytest.approx(calm["filtered_ue"][300], abs=1)
    assert found["creep_ue"][-1] == pytest.approx(calm["creep_ue"][-1], abs=3)


@pytest.mark.parametrize("noise_ue", [0.6, 6])
def test_each_gauges_noise_is_learned(noise_ue):
    model, (gauge, _) = model_for(True, True), simulate(2, count=2000, noise_ue=noise_ue)
    run_bank(model, filters := start(model, gauge), [gauge])
    assert np.sqrt(filters["noise_variance"][0]) == pytest.approx(noise_ue, rel=0.2)


def test_ten_times_the_readings_leave_the_band_about_the_same():
    sparse, dense = (run(simulate(3, count=count)[0])["filtered_sd_ue"][-1] for count in (300, 3000))
    assert dense == pytest.approx(sparse, rel=0.25)
    assert dense > TUNING.noise_ue


def test_a_prior_with_no_spread_fixes_its_factor():
    assert (run(simulate(4)[0], priors=Priors(creep=Prior(1.3, 0)))["creep_factor"] == 1.3).all()
