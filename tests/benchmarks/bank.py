"""The filter bank against one filterpy filter per gauge, on the same model and readings."""

from time import process_time

import numpy as np
from filterpy.kalman import KalmanFilter

from filters.bank import Readings, lay_out, run_bank
from filters.drive import law_curves
from filters.model import model_for
from filters.tuning import TUNING, Priors
from models.concrete import Concrete, Exposure
from models.laws.mc2010 import Mc2010
from models.member import Loads, Member
from tests.support import dense

MODEL = model_for(True, True)
BASELINE_GAUGES = 20  # its cost per reading does not depend on how many there are


def site(gauges, steps):
    pours = np.arange(7.5, 300, 7)
    member = Member(Mc2010(Concrete(58), Exposure(600), 0.015), Loads(pours, np.full(42, 0.3), np.ones(42)))
    ages = 60 + np.arange(steps) / 144
    law, warming_c = law_curves(member, ages), 4 * np.sin(2 * np.pi * ages)
    noise = np.random.default_rng(0).normal(0, 1.5, (gauges, steps))
    readings = [Readings(ages, law[:4].sum(axis=0) - law[:4, 0].sum() + each, warming_c, law) for each in noise]
    return np.repeat(MODEL.start(Priors(), ages[0], 0, law[:, 0], 0), gauges), readings


def bank_seconds(gauges, steps):
    filters, readings = site(gauges, steps)
    began = process_time()
    run_bank(MODEL, filters, readings)
    return (process_time() - began) / gauges / steps


def filterpy_seconds(steps):
    """It is spared what the bank also does: building the model's terms, screening and learning the noise."""
    filters, readings = site(BASELINE_GAUGES, steps)
    gauge, size = readings[0], len(MODEL.states)
    inputs = (values[..., None] for values in (gauge.time_days, gauge.warming_c, gauge.law))
    terms = MODEL.matrices(lay_out(filters[:1].copy(), *inputs))
    transitions = [dense.transition(MODEL, terms, step) for step in range(steps)]
    began = process_time()
    for record, gauge in zip(filters, readings, strict=True):
        one = KalmanFilter(dim_x=size, dim_z=1)
        one.x, one.P, one.R = record["x"][:, None].copy(), record["P"].copy(), np.array([[TUNING.noise_ue**2]])
        for step, strain_ue in enumerate(gauge.strain_ue):
            one.F, one.H = transitions[step], terms.observe[step].T
            one.Q = (one.F * terms.wander[step, :, 0]) @ one.F.T + np.diag(terms.noise[step, :, 0])
            one.predict()
            one.update(strain_ue)
    return (process_time() - began) / BASELINE_GAUGES / steps


def measure():
    for gauges, steps in ((58, 2000), (887, 200)):
        ours, theirs = np.min([(bank_seconds(gauges, steps), filterpy_seconds(500)) for _ in range(5)], axis=0)
        yield (
            f"Filter bank, {gauges} gauges",
            f"{1e6 * ours:.2f} us a reading",
            f"filterpy {1e6 * theirs:.1f} us: {theirs / ours:.1f} times",
        )
