"""Each gauge's latest forecast."""

import numpy as np

from gateway.store.database import Database
from models.arrays import Records

FORECAST = np.dtype([("time_ms", "<i8"), *((name, "<f8") for name in ("strain_ue", "low_ue", "high_ue"))])


def replace(db: Database, gauge: str, based_ms: int | None, rows: Records) -> None:
    db.run("REPLACE INTO forecasts VALUES (?, ?, ?)", gauge, based_ms, rows.tobytes())


def read(db: Database, gauge: str) -> Records:
    return np.frombuffer(db.value("SELECT rows FROM forecasts WHERE gauge = ?", gauge) or b"", FORECAST)


def expire(db: Database, gauge: str) -> None:
    db.run("UPDATE forecasts SET based_ms = NULL WHERE gauge = ?", gauge)


def bases(db: Database) -> dict[str, int | None]:
    """The time of the last reading that each forecast knew. None where it has expired."""
    return dict(db.run("SELECT gauge, based_ms FROM forecasts"))
