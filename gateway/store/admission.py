"""Writes records into the journal. The key is logger, channel and time: a repeat is dropped and nothing is replaced."""

import json
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from gateway.clock import DAY_MS, HOUR_MS, describe_span, iso
from gateway.records import Block, Reject, Tally, fold_name
from gateway.store import quarantine
from gateway.store.database import Database
from gateway.store.journal import Journal

# A record from the future is held back. When three come in a row it is the gateway's clock that is behind, as after
# a power cut with no network, and they are let in.
AHEAD_MS = HOUR_MS
AGREEING_RECORDS = 3
FURTHEST_AHEAD_MS = 400 * DAY_MS

_COLUMNS = "logger, time_ms, layout, arrival_ms, stamped, cells, texts"


class _Record(NamedTuple):
    logger: int
    time_ms: int
    layout: int
    arrival_ms: int
    stamped: bool
    cells: bytes
    texts: str | None

    @property
    def content(self) -> tuple[int, int, bytes]:
        return self.time_ms, self.layout, self.cells


def logger_id(db: Database, name: str) -> int:
    known = db.value("SELECT id FROM loggers WHERE name = ?", name)
    return int(known or db.value("INSERT INTO loggers (name) VALUES (?) RETURNING id", name))


class Admission:
    """One logger's records, inside the caller's transaction."""

    def __init__(self, db: Database, logger: str, arrival_ms: int) -> None:
        self.db, self.logger, self.arrival_ms = db, logger, arrival_ms
        self.journal = Journal(db)
        self.logger_id = logger_id(db, logger)

    def add(self, blocks: tuple[Block, ...]) -> Tally:
        records = [record for block in blocks for record in self._records(block)]
        latest_ms = (self.journal.latest(self.logger) or (0, 0))[0]
        limit_ms = self.arrival_ms + AHEAD_MS
        if latest_ms > limit_ms:
            limit_ms = latest_ms + DAY_MS
        timely = [record for record in records if record.time_ms <= limit_ms]
        tally = self._insert(timely)
        ahead = len(records) - len(timely)
        if ahead or self.db.value("SELECT 1 FROM held WHERE logger = ?", self.logger_id):
            released = self._hold(records, limit_ms)
            tally += self._insert(released) + Tally(rejected=max(ahead - len(released), 0))
        return tally

    def _records(self, block: Block) -> list[_Record]:
        key = (self.logger, block.layout.numbering, json.dumps(block.layout.names))
        layout = self.db.value("SELECT id FROM layouts WHERE logger = ? AND numbering = ? AND names = ?", *key)
        layout = layout or self.db.value("INSERT INTO layouts VALUES (NULL, ?, ?, ?) RETURNING id", *key)
        cells = block.cells()
        texts: dict[int, dict[int, str]] = defaultdict(dict)
        for (record, position), text in block.texts.items():
            texts[int(record)][int(position)] = text
        noted = {record: json.dumps(found) for record, found in texts.items()}
        return [
            _Record(self.logger_id, time_ms, layout, self.arrival_ms, block.stamped, row.tobytes(), noted.get(number))
            for number, (time_ms, row) in enumerate(zip(block.times_ms.tolist(), cells, strict=True))
        ]

    def _insert(self, records: list[_Record]) -> Tally:
        stored: dict[int, list[tuple[int, bytes]]] = defaultdict(list)
        for time_ms, layout, cells in self.db.run(
            "SELECT time_ms, layout, cells FROM journal "
            "WHERE logger = ? AND time_ms IN (SELECT value FROM json_each(?)) ORDER BY seq",
            self.logger_id,
            json.dumps([record.time_ms for record in records]),
        ):
            stored[time_ms].append((layout, cells))
        fresh, conflicts = [], []
        repeated = 0
        for record in records:
            others = stored[record.time_ms]
            news: _Record | None = record
            conflict = None
            if (record.layout, record.cells) in others:
                news = None
            elif others:
                news, conflict = self._compare(record, others)
            if news:
                fresh.append(news)
                others.append((news.layout, news.cells))
            if conflict:
                conflicts.append(conflict)
            repeated += not news and not conflict
        self.db.run_many(f"INSERT INTO journal ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?)", fresh)
        quarantine.keep(self.db, self.logger, conflicts, self.arrival_ms)
        return Tally(len(records) - repeated - len(conflicts), repeated, len(conflicts))

    def _compare(self, record: _Record, others: list[tuple[int, bytes]]) -> tuple[_Record | None, Reject | None]:
        """The cells that the journal lacks at this time, and the record as a reject if any cell contradicts it."""
        known: dict[str, list[float]] = defaultdict(list)
        for layout, cells in others:
            for name, value in self._named(layout, cells).items():
                known[fold_name(name)].append(value)
        news = np.frombuffer(record.cells, "<f8").copy()
        differing = []
        for position, name in enumerate(self.journal.layout(record.layout).names):
            value, earlier = float(news[position]), known[fold_name(name)]
            numbers = [number for number in earlier if np.isfinite(number)]
            if numbers and np.isfinite(value) and value not in numbers:
                differing.append(f"{name} is {value!r} here and {numbers[0]!r} in the journal")
            if numbers or (earlier and not np.isfinite(value)):
                news[position] = np.nan
        cause = (
            f"another record has the same time: {differing[0]}. The first one stands. If this happens when the clocks "
            "change, give the logger a fixed offset as its timezone"
            if differing
            else None
        )
        return (
            None if np.isnan(news).all() else record._replace(cells=news.tobytes()),
            self._reject(record, f"record of {iso(record.time_ms)}", cause) if cause else None,
        )

    def _named(self, layout: int, cells: bytes) -> dict[str, float]:
        pairs = zip(self.journal.layout(layout).names, np.frombuffer(cells, "<f8").tolist(), strict=True)
        return {name: value for name, value in pairs if value == value}

    def _reject(self, record: _Record, origin: str, cause: str) -> Reject:
        named = self._named(record.layout, record.cells)
        values = {name: value if np.isfinite(value) else None for name, value in named.items()}
        return Reject(origin, cause, json.dumps({"time": iso(record.time_ms)} | values).encode())

    def _hold(self, records: list[_Record], limit_ms: int) -> list[_Record]:
        """Hold the records from the future, and return the held ones that have now proved true."""
        last_timely = max((n for n, record in enumerate(records) if record.time_ms <= limit_ms), default=-1)
        if last_timely >= 0:
            self.db.run("UPDATE held SET latest = 0 WHERE logger = ? AND latest", self.logger_id)
        held = set(self.db.run("SELECT time_ms, layout, cells FROM held WHERE logger = ?", self.logger_id))
        settled = {
            record.content: record for record in records if record.time_ms <= limit_ms and record.content in held
        }
        ahead = [(*record, n > last_timely) for n, record in enumerate(records) if record.time_ms > limit_ms]
        self.db.run_many(f"INSERT OR IGNORE INTO held ({_COLUMNS}, latest) VALUES (?, ?, ?, ?, ?, ?, ?, ?)", ahead)
        run = self.db.run(
            f"SELECT {_COLUMNS} FROM held WHERE logger = ? AND latest AND time_ms <= ? ORDER BY rowid",
            self.logger_id,
            self.arrival_ms + FURTHEST_AHEAD_MS,
        )
        released = [_Record(*row) for row in run] if len({row[1] for row in run}) >= AGREEING_RECORDS else []
        settled |= {record.content: record for record in released}
        for content, record in settled.items():
            self.db.run(
                "DELETE FROM held WHERE logger = ? AND time_ms = ? AND layout = ? AND cells = ?",
                self.logger_id,
                *content,
            )
            if content in held:
                reject = self._from_the_future(record)
                quarantine.release(self.db, self.logger, reject.origin, reject.raw)
        rejects = [
            self._from_the_future(record)
            for record in records
            if record.time_ms > limit_ms and record.content not in settled and record.content not in held
        ]
        quarantine.keep(self.db, self.logger, rejects, self.arrival_ms)
        return released

    def _from_the_future(self, record: _Record) -> Reject:
        return self._reject(
            record,
            f"future record of {iso(record.time_ms)}",
            f"it is dated {describe_span(record.time_ms - record.arrival_ms)} in the future. Check the logger's "
            "clock, its timezone and the gateway's clock",
        )
