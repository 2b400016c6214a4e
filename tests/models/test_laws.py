"""A new law needs a row in MODELS, and one in QUANTITIES for each figure that only it has."""

import csv

import numpy as np
import pytest
from structuralcodes.codes import ec2_2004 as en
from structuralcodes.codes import mc2010 as fib

from models.ageing import maturity_rate, t0_adj
from models.concrete import CEMENTS, Concrete, Exposure
from models.laws.registry import LAWS
from tests.support.shared import shared

MODELS = {  # the reference table's name, and the config's
    "MC2010": "mc2010",
    "EC2": "ec2",
    "ACI209": "aci209",
    "B3": "b3",
    "GL2000": "gl2000",
    "DPL": "double-power",
    "FRACTIONAL": "fractional",
}
PARAMETERS = ("E0_MPa", "phi1", "m", "n", "alpha", "Ec_MPa", "C_beta", "k_age", "beta")
MIX = ("cement_kg_m3", "water_kg_m3", "aggregate_kg_m3", "slump_mm", "fines_pct", "air_pct", "density_kg_m3")


class Case:
    """One row of the reference table."""

    def __init__(self, row):
        self.row = row
        mix = {name: float(row[name]) for name in MIX if row[name]}
        kinds = (CEMENTS[row["cement"] or "N"], row["aggregate"] or "quartzite", row["curing"] or None)
        parameters = {name.lower(): float(row[name]) for name in PARAMETERS if row[name]}
        options = frozenset(row["options"].split())
        concrete = Concrete(self.number("fcm_MPa"), *kinds, options=options, parameters=parameters, **mix)
        sizes = (self.number("h_mm"), self.number("RH_pct"), self.number("ts_d"))
        exposure = Exposure(*sizes, row["shape"].replace("_", "-") or "square-prism")
        self.law = LAWS[MODELS[row["model"]]](concrete, exposure, float(row["rho"] or 0))
        self.age, self.loaded = np.array(self.number("t_d")), np.array(self.number("t0_d"))
        self.duration = self.age - self.loaded
        self.rate = maturity_rate(self.number("T_C")) if row["T_C"] else 1.0
        self.maturity = self.loaded * self.rate

    def number(self, column):
        return float(self.row[column] or "nan")

    def adjusted(self):
        return t0_adj(self.maturity, self.law.concrete.cement)

    def creep(self):
        factor = self.law.high_stress_factor(float(self.row["stress_MPa"] or 0), self.maturity)
        return factor * self.law.creep_per_mpa(self.duration, self.loaded, self.maturity)

    def own_compliance(self):
        return 1e6 * self.law.compliance_per_mpa(self.duration, self.loaded)


# By quantity, or by model and quantity where the laws differ.
QUANTITIES = {
    "fcm_t": lambda c: c.law.strength_mpa(c.age * c.rate),
    "E_t": lambda c: c.law.modulus_mpa(c.age * c.rate),
    "t0_adj": Case.adjusted,
    "J": lambda c: 1e6 * (1 / c.law.modulus_mpa(c.maturity) + c.creep()),
    "eps_basic": lambda c: 1e6 * c.law.autogenous(c.age),
    "eps_drying": lambda c: 1e6 * c.law.drying(c.age),
    "eps_sh": lambda c: 1e6 * (c.law.autogenous(c.age) + c.law.drying(c.age)),
    ("MC2010", "phi"): lambda c: c.creep() * c.law.e_ci_mpa(),
    ("MC2010", "phi_basic"): lambda c: c.law.phi_basic(c.duration, c.adjusted()),
    ("MC2010", "phi_drying"): lambda c: c.law.phi_drying(c.duration, c.adjusted()),
    ("EC2", "phi"): lambda c: c.creep() * 1.05 * c.law.e_cm_mpa(),
    ("EC2", "beta_fcm"): lambda c: c.law.beta_fcm(),
    ("EC2", "phi_RH"): lambda c: c.law.phi_rh(),
    ("EC2", "phi_RH_x_beta_fcm"): lambda c: c.law.phi_rh() * c.law.beta_fcm(),
    ("EC2", "eps_cd0"): lambda c: 1e6 * c.law.eps_cd0(),
    ("EC2", "eps_drying_final"): lambda c: 1e6 * c.law.k_h() * c.law.eps_cd0(),
    ("ACI209", "phi"): lambda c: c.law.phi(c.duration, c.loaded),
    ("ACI209", "phi_ultimate"): lambda c: c.law.phi_ultimate(c.loaded),
    ("ACI209", "eps_ultimate"): lambda c: 1e6 * c.law.eps_ultimate(),
    ("B3", "E_t"): lambda c: c.law.static_modulus_mpa(c.age),
    ("B3", "C0"): lambda c: c.law.c_0(c.duration, c.loaded),
    ("B3", "J"): Case.own_compliance,
    ("GL2000", "phi"): lambda c: c.creep() * c.law.e_28_mpa(),
    ("GL2000", "Phi_tc"): lambda c: c.law.phi_tc(c.loaded),
    ("DPL", "xi"): lambda c: c.law.xi(c.duration, c.loaded),
    ("DPL", "J"): Case.own_compliance,
}


def test_reference_values():
    with shared("reference/creep-check-values.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 150
    for row in rows:
        work_out = QUANTITIES.get((row["model"], row["quantity"])) or QUANTITIES[row["quantity"]]
        assert float(work_out(Case(row))) == pytest.approx(float(row["value"]), abs=float(row["abs_tol"])), row["id"]


def test_mc2010_by_hand():
    law = LAWS["mc2010"](Concrete(80), Exposure(1000, 50, 7))
    assert law.modulus_mpa(np.array(28.0)) == pytest.approx(43_000)  # 21500 * 8^(1/3)
    assert law.strength_mpa(np.array(7.0)) == pytest.approx(65.498, abs=1e-3)  # 80 * exp(-0.2)
    # 700 * (4/7)^2.5 * (1 - exp(-1))
    assert law.autogenous(np.array(25.0)) == pytest.approx(109.22e-6, rel=1e-4)
    # 660 * exp(-0.96) * 1.55 * 0.875 * sqrt(1/2)
    assert law.drying(np.array(35_007.0)) == pytest.approx(242.35e-6, rel=1e-4)
    assert law.creep_per_mpa(np.array(0.0), np.array(28.0), np.array(28.0)) == 0


@pytest.mark.parametrize("cement", ["32.5 N", "42.5 N", "52.5 R"])
@pytest.mark.parametrize(
    ("fcm", "size_mm", "humidity", "loaded"),
    [(25, 120, 45, 2), (45, 400, 70, 14), (75, 1400, 85, 90), (50, 250, 99, 7)],
)
def test_mc2010_against_structuralcodes(cement, fcm, size_mm, humidity, loaded):
    law = LAWS["mc2010"](Concrete(fcm, CEMENTS[cement.replace(" ", "")]), Exposure(size_mm, humidity, 2))
    ages = loaded + np.geomspace(0.1, 20_000, 9)
    t0 = fib.t0_adj(loaded, cement)
    basic = fib.phi_bc(fib.beta_bc_fcm(fcm), fib.beta_bc_t(ages, loaded, t0))
    in_time = fib.beta_dc_t(ages, loaded, fib.beta_h(size_mm, fib.alpha_fcm(fcm)), fib.gamma_t0(t0))
    drying = fib.phi_dc(fib.beta_dc_fcm(fcm), fib.beta_dc_RH(humidity, size_mm), fib.beta_dc_t0(t0), in_time)
    creep = law.creep_per_mpa(ages - loaded, np.array(float(loaded)), np.array(float(loaded)))
    assert creep * fib.Eci(fcm) == pytest.approx(basic + drying, rel=1e-9)
    assert -law.autogenous(ages) == pytest.approx(fib.eps_cbs(fib.eps_cbs0(fcm, cement), fib.beta_bs(ages)), rel=1e-9)
    beta_rh = fib.beta_RH(humidity, fib.beta_s1(fcm))
    shrinkage = fib.eps_cds(fib.eps_cds0(fcm, cement), fib.beta_ds(ages, 2, size_mm), beta_rh)
    assert -law.drying(ages) == pytest.approx(shrinkage, rel=1e-9)


@pytest.mark.parametrize("cement", "SNR")
@pytest.mark.parametrize(
    ("fcm", "size_mm", "humidity", "loaded"),
    [(25, 120, 45, 2), (45, 400, 70, 14), (75, 1400, 85, 90), (35, 250, 99, 7)],
)
def test_ec2_against_structuralcodes(cement, fcm, size_mm, humidity, loaded):
    law = LAWS["ec2"](Concrete(fcm, cement), Exposure(size_mm, humidity, 2))
    ages, at = loaded + np.geomspace(0.1, 20_000, 9), np.array(float(loaded))
    strength = en.fcm_time(fcm, en.beta_cc(loaded, en.s_time_development(cement)))
    assert law.modulus_mpa(at) == pytest.approx(en.Ecm_time(fcm, strength, en.Ecm(fcm)), rel=1e-9)
    phi_rh = en.phi_RH(size_mm, fcm, humidity, en.alpha_1(fcm), en.alpha_2(fcm))
    final = en.phi_0(phi_rh, en.beta_fcm(fcm), en.beta_t0(en.t0_adj(loaded, en.alpha_cement(cement))))
    phi = en.phi(final, en.beta_c(loaded, ages, en.beta_H(size_mm, fcm, humidity, en.alpha_3(fcm))))
    assert law.creep_per_mpa(ages - loaded, at, at) * 1.05 * en.Ecm(fcm) == pytest.approx(phi, rel=1e-9)
    assert law.autogenous(ages) == pytest.approx(en.eps_ca(en.beta_as(ages), en.eps_ca_inf(fcm - 8)), rel=1e-9)
    nominal = en.eps_cd_0(en.alpha_ds1(cement), en.alpha_ds2(cement), fcm, en.beta_RH(humidity))
    drying = en.eps_cd(en.beta_ds(ages, 2, size_mm), en.k_h(size_mm), nominal)
    assert law.drying(ages) == pytest.approx(drying, rel=1e-9)
