import signal

import pytest

from tests.support.command import site
from tests.support.servers import wait_until

CONFIG = """\
site: {name: yard}
concretes: {C: {fcm_mpa: 48}}
members: {M: {concrete: C, cast: 2025-12-08, area_m2: 1, notional_size_mm: 400, loads: loads.csv}}
loggers: {drop: {type: file, path: readings.csv, poll_seconds: 0.1}}
gauges: {G: {logger: drop, channel: strain, unit: microstrain, batch_factor: 1, member: M}}
"""


@pytest.fixture
def yard(tmp_path):
    (tmp_path / "loads.csv").write_text("time,axial_kn\n")
    (tmp_path / "readings.csv").write_text("time,strain\n2026-01-04 08:00,3000\n2026-01-06 09:00,2900\n")
    return site(tmp_path, CONFIG)


def column(command, name):
    return [float(row[name]) for row in command.rows("export")]


def test_sighup_applies_a_good_edit_and_reports_a_bad_one(yard, tmp_path):
    with yard.daemon() as daemon:
        wait_until(lambda: column(yard, "compensated_ue") == [0, -100])
        yard.config.write_text(CONFIG.replace("batch_factor: 1", "batch_facter: 0.5"))
        daemon.send_signal(signal.SIGHUP)
        wait_until(lambda: "stays in force. " in yard.log.read_text())
        with (tmp_path / "readings.csv").open("a") as file:
            file.write("2026-01-06 10:00,2890\n")

        yard.config.write_text(CONFIG.replace("batch_factor: 1", "batch_factor: 0.5"))
        wait_until(lambda: column(yard, "compensated_ue") == [0, -100, -110])
        assert 'config.yaml:5: gauges.G has an unknown key "batch_facter"' in yard("status").stdout
        daemon.send_signal(signal.SIGHUP)
        wait_until(lambda: column(yard, "compensated_ue") == [0, -50, -55])
        assert "refused" not in yard("status").stdout


def test_a_changed_load_file_is_noticed(yard, tmp_path):
    with yard.daemon():
        wait_until(lambda: column(yard, "elastic_ue") == [0, 0])
        (tmp_path / "loads.csv").write_text("time,axial_kn\n2026-01-05,3000\n")
        wait_until(lambda: "read again" in yard.log.read_text())
        wait_until(lambda: column(yard, "elastic_ue")[-1:] < [-50] and len(column(yard, "elastic_ue")) == 2)
