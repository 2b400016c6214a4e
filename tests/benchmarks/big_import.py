"""Peak memory of `strainwatch import`, by file size: python -m tests.benchmarks.big_import [MB ...]"""

import os
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from tests.support.command import PROGRAM

COLUMNS = 500
CONFIG = """
site: {name: big}
loggers: {archive: {type: manual}}
gauges:
  A: {logger: archive, channel: c1, type: geokon-4200}
  B: {logger: archive, channel: c2, type: geokon-4200}
"""


def write(path, megabytes):
    random = Random(1)
    rows = [",".join(f"{random.gauss(900, 0.3):.4f}" for _ in range(COLUMNS)) for _ in range(499)]
    count = megabytes * 10**6 // (len(rows[0]) + 21) + 1
    start = datetime(2015, 1, 1, tzinfo=UTC)
    with path.open("w") as file:
        print("time", *(f"c{number + 1}" for number in range(COLUMNS)), sep=",", file=file)
        for number in range(count):
            file.write(f"{start + timedelta(minutes=10 * number):%Y-%m-%d %H:%M:%S},{rows[number % len(rows)]}\n")
    return count


def measure(megabytes):
    with TemporaryDirectory() as folder:
        count = write(Path(folder, "big.csv"), megabytes)
        Path(folder, "config.yaml").write_text(CONFIG)
        line = [PROGRAM, "import", "--logger", "archive", "big.csv", "--format", "csv"]
        began = time.monotonic()
        with subprocess.Popen(line, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
            summary = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
        assert status == 0 and summary.split()[1] == f"big.csv,{count},0,0,0", summary
        times = f"{time.monotonic() - began:.0f} s ({usage.ru_utime + usage.ru_stime:.0f} s of CPU)"
        print(f"{megabytes} MB, {count} rows: peak resident {usage.ru_maxrss / 1024:.0f} MiB, {times}", flush=True)


if __name__ == "__main__":
    for size in sys.argv[1:] or (50, 1000):
        measure(int(size))
