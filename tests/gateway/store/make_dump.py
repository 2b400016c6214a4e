"""Writes the dump of the present store format. Run it once for each new format."""

import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from gateway.store.database import FILE_NAME
from gateway.store.schema import MIGRATIONS
from tests.gateway.store.column_site import column_site

HOURS = range(72)


def main():
    with TemporaryDirectory() as folder:
        command = column_site(Path(folder), HOURS)
        with next(Path(folder).glob("in-*.csv")).open("a") as file:
            file.write("no time,1,2\n")
        command("run", "--once")
        with closing(sqlite3.connect(command.data_dir / FILE_NAME)) as sql:
            marks = [(name, sql.execute(f"PRAGMA {name}").fetchone()[0]) for name in ("application_id", "user_version")]
            lines = [*sql.iterdump(), *(f"PRAGMA {name} = {value};" for name, value in marks)]
        text = "\n".join(["-- Simulated readings. Made by make_dump.py; a released dump never changes.", *lines, ""])
        Path(__file__).with_name(f"format-{len(MIGRATIONS)}.sql").write_text(text.replace(folder, "/site"))


if __name__ == "__main__":
    main()
