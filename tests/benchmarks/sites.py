"""A site folder, or a simulated one, run through the real command."""

import csv
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from gateway.config.loader import load_site
from gateway.simulator.site import write_site
from gateway.store.database import Database
from tests.support.command import Command


def named_folders():
    """The folders on the command line. None stands for the simulator."""
    return [Path(name) for name in sys.argv[1:]] or [None]


@contextmanager
def processed(folder, **simulation):
    with tempfile.TemporaryDirectory() as scratch:
        if folder is None:
            write_site(folder := Path(scratch) / "simulated", **simulation)
        command = Command(folder / "config.yaml", Path(scratch) / "data")
        command("run", "--once")
        with Database(command.data_dir) as db:
            yield load_site(command.config, command.data_dir), db


def side_file(site, name):
    """The rows of a CSV file beside the config, or None."""
    path = site.path.with_name(name)
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else None
