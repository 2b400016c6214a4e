import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from gateway.errors import StoreError
from gateway.store import database
from gateway.store.database import FILE_NAME, Database
from gateway.store.schema import MIGRATIONS
from tests.gateway.store.column_site import add_hours, column_site, reading

NUMBER = len(MIGRATIONS)
NEXT = """
-- A comment; with a semicolon.
ALTER TABLE loggers ADD COLUMN place TEXT;
UPDATE loggers SET place = 'level 1; north';
"""


def load(data_dir, number=NUMBER):
    data_dir.mkdir(exist_ok=True)
    with closing(sqlite3.connect(data_dir / FILE_NAME)) as sql:
        sql.execute("PRAGMA synchronous = OFF")
        sql.executescript(Path(__file__).with_name(f"format-{number}.sql").read_text())


def dump(data_dir):
    with closing(sqlite3.connect(data_dir / FILE_NAME)) as sql:
        return [*sql.iterdump(), sql.execute("PRAGMA user_version").fetchone()]


@pytest.mark.parametrize("number", range(1, NUMBER + 1))
def test_every_format_opens_whole_and_goes_on_from_its_zero(tmp_path, number):
    command = column_site(tmp_path, range(72, 80))
    load(command.data_dir, number)
    with Database(command.data_dir) as old, Database(tmp_path / "new", create=True) as new:
        query = "SELECT m.name, c.name, c.type FROM sqlite_master m LEFT JOIN pragma_table_info(m.name) c ORDER BY 1, 2"
        assert old.run(query) == new.run(query)
    assert [float(row["reading"]) for row in command.rows("export", "--gauge", "A")] == [*map(reading, range(72))]
    assert "limit" in command("alarms").stdout
    assert "no time" in command("quarantine").stdout
    add_hours(tmp_path, range(80, 90))
    command("run", "--once")
    strains = [float(row["total_ue"]) for row in command.rows("export", "--gauge", "A")]
    assert strains == pytest.approx([reading(hour) - reading(0) for hour in range(90)])


def test_a_migration_runs_once_and_the_older_release_then_refuses_by_name(tmp_path, monkeypatch):
    command = column_site(tmp_path, range(3))
    load(command.data_dir)
    monkeypatch.setattr(database, "MIGRATIONS", (*MIGRATIONS, NEXT))
    for _ in range(2):
        with Database(command.data_dir) as db:
            assert db.run("SELECT name, place FROM loggers") == [("box", "level 1; north")]
            assert (db.value("PRAGMA user_version"), db.value("SELECT count(*) FROM journal")) == (NUMBER + 1, 72)
    before = (command.data_dir / FILE_NAME).read_bytes()
    for arguments in (["run", "--once"], ["status"]):
        said = command(*arguments, status=1).stderr
        assert f"store format {NUMBER + 1}, and this release reads up to format {NUMBER}" in said
    assert (command.data_dir / FILE_NAME).read_bytes() == before


def test_a_migration_that_fails_half_way_changes_nothing(tmp_path, monkeypatch):
    load(tmp_path)
    before = dump(tmp_path)
    monkeypatch.setattr(database, "MIGRATIONS", (*MIGRATIONS, NEXT, "DELETE FROM journal; DROP TABLE absent"))
    with pytest.raises(StoreError, match=rf"format {NUMBER} to {NUMBER + 2}: no such table: absent\. It is as it was"):
        Database(tmp_path)
    assert dump(tmp_path) == before
