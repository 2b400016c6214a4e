import shutil
from zipfile import ZipFile

import pytest

from gateway.errors import StoreError
from gateway.store.database import FILE_NAME, Database
from tests.gateway.store.column_site import add_hours, column_site
from tests.support.command import Command
from tests.support.rig import Rig
from tests.support.servers import wait_until


def spoil_a_page(data):
    at = len(data) // 8192 * 4096
    return data[:at] + b"\xff" * 4096 + data[at + 4096 :]


DAMAGE = {
    "garbage": lambda data: data[::-1],
    "cut short": lambda data: data[: len(data) // 2],
    "a page in the middle": spoil_a_page,
    "empty": lambda data: b"",
    "deleted": lambda data: None,
}


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    command = column_site(tmp_path_factory.mktemp("sound"), range(100))
    command("run", "--once")
    return command


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_store_is_kept_and_refused(sound, tmp_path, kind):
    command = Command(sound.config, shutil.copytree(sound.data_dir, tmp_path / "data"))
    store = command.data_dir / FILE_NAME
    damaged = DAMAGE[kind](store.read_bytes())
    store.unlink() if damaged is None else store.write_bytes(damaged)
    said = command("run", status=1).stderr
    assert all(words in said for words in (str(store), "missing" if damaged is None else "damaged", "restore --afresh"))
    assert (store.read_bytes() if store.exists() else None) == damaged


def test_starting_afresh_says_so_and_keeps_the_file(sound, tmp_path):
    command = Command(sound.config, shutil.copytree(sound.data_dir, tmp_path / "data"))
    (command.data_dir / FILE_NAME).write_bytes(b"ruined")
    assert "NEW ZERO" in command("restore", "--afresh").stdout
    assert next(command.data_dir.glob(f"restore-*/replaced/{FILE_NAME}")).read_bytes() == b"ruined"
    assert "100 new" in command("run", "--once").stderr


def test_a_young_store_that_has_lost_its_log_is_not_taken_for_a_new_one(tmp_path):
    with Database(tmp_path / "live", create=True):
        shutil.copytree(tmp_path / "live", tmp_path / "copy", ignore=shutil.ignore_patterns("*-wal", "*-shm"))
    with pytest.raises(StoreError, match="lost its tables"):
        Database(tmp_path / "copy", create=True)


def test_nothing_is_acknowledged_into_a_deleted_store(tmp_path):
    rig = Rig(tmp_path)
    rig.db.path.unlink()
    with pytest.raises(StoreError, match="deleted while in use"):
        rig.add([0], r=2000)


def test_a_backup_from_a_running_daemon_leads_to_the_results_of_an_undisturbed_run(sound, tmp_path):
    command = column_site(tmp_path / "site", range(40), "gauge_table: gauges.csv\n")
    (tmp_path / "site/gauges.csv").write_text("gauge,logger,channel,unit\nC,box,b,microstrain\n")
    with command.daemon():
        wait_until(lambda: command.rows("export"))
        add_hours(tmp_path / "site", range(40, 70))
        made = command("backup", tmp_path, "--any-disk").stdout.strip()
        add_hours(tmp_path / "site", range(70, 100))
    with ZipFile(made) as archive:
        assert set(archive.namelist()) == {FILE_NAME, "config/config.yaml", "config/gauges.csv"}
    (tmp_path / "site/in-00000.csv").unlink()  # the zeros are now in the backup alone
    (command.data_dir / FILE_NAME).unlink()
    command("restore", made)
    command("run", "--once")
    assert command.rows("export", "--gauge", "A", "--gauge", "B") == sound.rows("export")
    restored, undisturbed = (
        [row for row in each.rows("alarms", "--history") if row["subject"] == "A"] for each in (command, sound)
    )
    assert restored == undisturbed != []
