"""Input that could not be used, kept whole with its cause. The same input is kept once."""

from collections.abc import Iterable
from hashlib import blake2b
from typing import NamedTuple

from gateway.records import Reject
from gateway.store.database import Database


class Kept(NamedTuple):
    arrival_ms: int
    logger: str
    origin: str
    cause: str
    raw: bytes


def _storable(text: str) -> str:
    # File names and JSON can hold lone surrogates, which SQLite refuses.
    return text.encode(errors="backslashreplace").decode()


def keep(db: Database, logger: str, rejects: Iterable[Reject], arrival_ms: int) -> None:
    rows = []
    for reject in rejects:
        cause = _storable(reject.cause)
        digest = blake2b(f"{logger}\0{cause}\0".encode() + reject.raw, digest_size=16).digest()
        rows.append((digest, logger, arrival_ms, _storable(reject.origin), cause, reject.raw))
    db.run_many("INSERT OR IGNORE INTO quarantine VALUES (NULL, ?, ?, ?, ?, ?, ?)", rows)


def release(db: Database, logger: str, origin: str, raw: bytes | None = None) -> None:
    db.run("DELETE FROM quarantine WHERE logger = ? AND origin = ? AND raw = coalesce(?, raw)", logger, origin, raw)


def counts(db: Database) -> dict[str, int]:
    return dict(db.run("SELECT logger, count(*) FROM quarantine GROUP BY logger"))


def latest(db: Database, most: int = -1) -> list[Kept]:
    rows = db.run("SELECT arrival_ms, logger, origin, cause, raw FROM quarantine ORDER BY id DESC LIMIT ?", most)
    return [Kept(*row) for row in reversed(rows)]
