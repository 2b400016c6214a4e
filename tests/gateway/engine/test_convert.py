import numpy as np
import pytest
from numpy import inf, nan

from tests.support.rig import GAUGE, Rig

WIRE = {"logger": "log", "channel": "r", "temperature_channel": "t", "type": "geokon-4200", "batch_factor": 0.98}


def rig(tmp_path, **keys):
    return Rig(tmp_path, gauges={"G": WIRE | keys})


def test_digits_follow_the_formula(tmp_path):
    row = rig(tmp_path).feed([0, 1], r=[900, 880], t=[20, 25]).rows()[1]
    # -20 digits * 3.304 * 0.98 = -64.7584, and 5 degrees add 61 and then take off 50.
    assert (row["total_ue"], row["compensated_ue"]) == pytest.approx((-3.7584, -53.7584))


def test_hertz_become_digits_first(tmp_path):
    rows = rig(tmp_path, unit="hz").feed([0, 1], r=[1000, 900], t=20).rows()
    assert rows["compensated_ue"][1] == pytest.approx(-190 * 3.23792)
    assert rows["reading"].tolist() == [1000, 900]


def test_microstrain_takes_only_the_batch_factor(tmp_path):
    rows = rig(tmp_path, unit="microstrain").feed([0, 1], r=[3000, 2900], t=20).rows()
    assert rows["compensated_ue"][1] == pytest.approx(-98)


def test_no_thermometer_gives_the_apparent_strain(tmp_path):
    site = Rig(tmp_path).feed([0, 1], r=[10, 13])
    assert site.rows()["compensated_ue"].tolist() == site.rows()["total_ue"].tolist() == [0, 3]
    assert site.qualities() == ["ok", "ok"]


def test_implausible_values_are_kept_but_are_no_zero_and_reach_no_filter(tmp_path):
    site = rig(tmp_path).feed(range(6), r=[-999999, 0, 900, inf, 5000, 901], t=[5, 5, 20, 20, 20, 20])
    rows = site.rows()
    assert site.qualities() == ["no_reading", "out_of_range", "ok", "no_reading", "out_of_range", "ok"]
    np.testing.assert_array_equal(rows["reading"], [-999999, 0, 900, nan, 5000, 901])
    np.testing.assert_allclose(rows["compensated_ue"], [nan, nan, 0, nan, nan, 3.23792])
    clean = rig(tmp_path / "clean").feed([2, 5], r=[900, 901], t=20).rows()
    assert rows["filtered_ue"][[2, 5]].tolist() == clean["filtered_ue"].tolist()


def test_a_failed_thermistor_is_held(tmp_path):
    site = rig(tmp_path).feed(range(6), r=900, t=[20, 21, -99, inf, nan, 22])
    assert site.qualities() == ["ok", "ok", *["temperature_failed"] * 3, "ok"]
    np.testing.assert_allclose(site.rows()["compensated_ue"], [0, 2.2, 2.2, 2.2, 2.2, 4.4])


def test_strain_does_not_jump_when_a_thermistor_first_works(tmp_path):
    rows = rig(tmp_path).feed(range(3), r=[900, 901, 901], t=[-99, 30, 31]).rows()
    np.testing.assert_allclose(rows["compensated_ue"], [0, 3.23792, 5.43792])


def test_a_zero_by_value(tmp_path):
    rows = rig(tmp_path, zero={"reading": 910, "temperature_c": 30}).feed([0], r=900, t=20).rows()
    assert rows["compensated_ue"][0] == pytest.approx(-32.3792 - 22)


def test_a_zero_by_time_waits_for_its_reading(tmp_path):
    site = rig(tmp_path, zero={"time": "2024-01-01T01:30"}).feed([0, 1], r=[905, 903], t=20)
    assert site.qualities() == ["no_zero", "no_zero"]
    assert np.isnan(site.rows()["compensated_ue"]).all()
    site.feed([2, 3, 4], r=[0, 900, 899], t=20)
    assert site.qualities() == ["before_zero", "before_zero", "out_of_range", "ok", "ok"]
    np.testing.assert_allclose(site.rows()["compensated_ue"] / 3.23792, [5, 3, nan, 0, -1])


def test_an_empty_cell_is_no_row(tmp_path):
    assert len(Rig(tmp_path, gauges={"G": GAUGE}).feed(range(3), r=[1, nan, 2], other=5).rows()) == 2
