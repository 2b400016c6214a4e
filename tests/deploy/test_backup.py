import sqlite3
from contextlib import closing
from pathlib import Path
from zipfile import ZipFile

import pytest

from gateway.errors import StoreError, UsageError
from gateway.store.backup import back_up, restore
from gateway.store.database import Database
from tests.deploy.trial_site import add_reading, trial_site
from tests.support.servers import wait_until


@pytest.fixture
def disk(tmp_path):
    (tmp_path / "disk").mkdir()
    return tmp_path / "disk"


@pytest.fixture
def data(tmp_path):
    with Database(tmp_path / "data", create=True) as db:
        db.set_note("mark", "first")
    return tmp_path / "data"


def test_a_running_daemon_is_backed_up_and_a_restore_keeps_the_later_readings(tmp_path, disk):
    command = trial_site(tmp_path)
    with command.daemon():
        wait_until(lambda: command.rows("export"))
        made = Path(command("backup", disk, "--any-disk").stdout.strip())
        assert "already running" in command("restore", made, status=1).stderr
    assert list(disk.iterdir()) == [made]
    add_reading(tmp_path, 9)
    command("run", "--once")

    command("restore", made)
    assert len(command.rows("export")) == 1
    with Database(command.data_dir) as db:
        assert db.value("PRAGMA journal_mode") == "wal"
    [kept] = command.data_dir.glob("restore-*")
    for name in ("config.yaml", "C1.csv"):
        assert (kept / "from-backup/config" / name).read_bytes() == (tmp_path / name).read_bytes()
    command.data_dir = kept / "replaced"
    assert len(command.rows("export")) == 2


def test_an_unmounted_disk_is_refused_and_a_broken_config_is_not(tmp_path, data, disk):
    command = trial_site(tmp_path)
    for folder in (disk, disk / "absent"):
        assert "not mounted" in command("backup", folder, status=1).stderr
    assert not list(disk.iterdir())
    command.config.write_text("site: [")
    assert "without the load files" in command("backup", disk, "--any-disk").stderr
    assert len(list(disk.iterdir())) == 1


def test_only_this_stores_oldest_backups_go_even_if_the_clock_steps_back(tmp_path, data, disk):
    Database(tmp_path / "other", create=True).close()
    other = back_up(tmp_path / "other", disk, {}, 2, 0)
    made = [back_up(data, disk, {}, 2, seconds * 1000) for seconds in (10, 20, 30, 5)]
    assert set(disk.iterdir()) == {other, made[2], made[3]}


def test_a_damaged_store_pushes_out_no_backup(data, disk):
    good = back_up(data, disk, {}, 1, 0)
    with (data / "strainwatch.db").open("r+b") as file:
        file.seek(4096)
        file.write(b"\xff" * 4096)
    with pytest.raises(StoreError, match="Earlier backups are kept"):
        back_up(data, disk, {}, 1, 1000)
    assert list(disk.iterdir()) == [good]


def test_commits_that_are_still_in_the_log_are_backed_up_and_replace_a_ruined_store(data, disk):
    with Database(data) as db:
        db.set_note("mark", "second")
        made = back_up(data, disk, {}, 1, 0)
    (data / "strainwatch.db").write_bytes(b"ruined")
    assert (restore(made, data, 0) / "replaced/strainwatch.db").read_bytes() == b"ruined"
    with Database(data) as db:
        assert db.note("mark") == "second"


@pytest.mark.parametrize("fault", ["cut short", "no store", "another program's"])
def test_a_bad_backup_changes_nothing(data, disk, fault):
    made = back_up(data, disk, {}, 1, 0)
    if fault == "cut short":
        made.write_bytes(made.read_bytes()[:500])
    else:
        with closing(sqlite3.connect(disk / "x.db")) as sql:
            sql.execute("CREATE TABLE t (x)")
        with ZipFile(made, "w") as archive:
            archive.write(disk / "x.db", "x.db" if fault == "no store" else "strainwatch.db")
    before = (data / "strainwatch.db").read_bytes()
    with pytest.raises(UsageError, match="The store is as it was"):
        restore(made, data, 0)
    assert (data / "strainwatch.db").read_bytes() == before
