"""Writes records into the journal. The key is logger, channel and time: a repeat is dropped and nothing is replaced."""

import json
import logging
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from gateway.clock import BEGINNING_MS, DAY_MS, END_MS, HOUR_MS, describe_span, iso
from gateway.records import Block, Reject, Tally, fold_name
from gateway.store import quarantine, stamps
from gateway.store.boot import Boot
from gateway.store.database import Database
from gateway.store.journal import Journal

log = logging.getLogger(__name__)

# A record from the future is held back. When three come in a row it is the gateway's clock that is behind, as after
# a power cut with no network, and they are let in.
AHEAD_MS = HOUR_MS
AGREEING_RECORDS = 3
FURTHEST_AHEAD_MS = 400 * DAY_MS

_WAITING = "clock awaited"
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

    def later(self, by_ms: int) -> "_Record":
        return self._replace(time_ms=self.time_ms + by_ms, arrival_ms=self.arrival_ms + by_ms)


def logger_id(db: Database, name: str) -> int:
    known = db.value("SELECT id FROM loggers WHERE name = ?", name)
    return int(known or db.value("INSERT INTO loggers (name) VALUES (?) RETURNING id", name))


class Admission:
    """One logger's records, inside the caller's transaction."""

    def __init__(self, db: Database, logger: str, arrival_ms: int, boot: Boot | None = None) -> None:
        self.db, self.logger, self.arrival_ms, self.boot = db, logger, arrival_ms, boot
        self.journal = Journal(db)
        self.logger_id = logger_id(db, logger)

    def add(self, blocks: tuple[Block, ...]) -> Tally:
        records = [record for block in blocks for record in self._records(block)]
        stamped = [record for record in records if record.stamped]
        spell = self._follow_clock(bool(stamped))
        tally = self._add_dated([record for record in records if not record.stamped])
        if spell:
            stamped = [each._replace(time_ms=spell.corrected(each.time_ms, self.arrival_ms)) for each in stamped]
        return tally + self._add_stamped(stamped, bool(spell and spell.waits(self.arrival_ms)))

    def _follow_clock(self, stamping: bool) -> stamps.Spell | None:
        """When the clock is set, or the wait for that ends, every logger's stamped records are placed again."""
        old = stamps.load(self.db)
        if not self.boot or not (old or stamping):
            return None
        if old and old.boot != self.boot.id:
            self._place_again(0, [], last=True)
        spell, step_ms = stamps.follow(self.db, old, self.boot, self.arrival_ms)
        waited, waits = bool(self.db.note(_WAITING)), spell.waits(self.arrival_ms)
        if step_ms:
            log.warning("the gateway's clock was set by %s. The records that it dated follow", describe_span(step_ms))
            self._place_again(step_ms, self._take("seq > ?", spell.after_seq), spell.trusted)
        elif (waited and not waits) or (old and spell.trusted and not old.trusted):
            self._place_again(0, [], spell.trusted)
        if waits != waited:
            self.db.set_note(_WAITING, waits)
        return spell

    def _place_again(self, step_ms: int, taken: list[_Record], last: bool) -> None:
        """With `last`, no later step can say anything of these records: those that do not fit stay in quarantine."""
        undated = [_Record(*row) for row in self.db.run(f"DELETE FROM undated RETURNING {_COLUMNS}")]
        for number, name in self.db.run("SELECT id, name FROM loggers"):
            other = Admission(self.db, name, self.arrival_ms, self.boot)
            for reject in (other._undated(each) for each in undated if each.logger == number):
                quarantine.release(self.db, name, reject.origin, reject.raw)
            own = [each.later(step_ms) for each in taken + undated if each.logger == number]
            other._add_stamped(sorted(own, key=lambda each: each.time_ms), False)
        if last:
            self.db.run("DELETE FROM undated")

    def _take(self, condition: str, *values: int) -> list[_Record]:
        """Remove stamped records from the journal, and leave word for the engine with the next record to come."""
        rows = self.db.run(f"DELETE FROM journal WHERE stamped AND {condition} RETURNING {_COLUMNS}", *values)
        records = sorted((_Record(*row) for row in rows), key=lambda each: -each.time_ms)
        self.db.run_many(
            "INSERT INTO vacated SELECT seq + 1, ?, ? FROM sqlite_sequence WHERE name = 'journal'",
            {each.layout: each.time_ms for each in records}.items(),
        )
        return records

    def _add_stamped(self, records: list[_Record], waits: bool) -> Tally:
        """The gateway's stamps come in order, so one that is before a stored one shows a wrong clock."""
        if not records:
            return Tally()
        if self.boot and self.boot.synchronised:
            ahead = self._take("logger = ? AND time_ms > ?", self.logger_id, self.arrival_ms + stamps.SLACK_MS)
            quarantine.keep(self.db, self.logger, map(self._undated, ahead), self.arrival_ms)
        from_ms = END_MS if waits else self._earliest_stamp_ms()
        undated = [record for record in records if record.time_ms < from_ms]
        self.db.run_many(f"INSERT INTO undated ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?)", undated)
        quarantine.keep(self.db, self.logger, map(self._undated, undated), self.arrival_ms)
        return self._insert([record for record in records if record.time_ms >= from_ms]) + Tally(rejected=len(undated))

    def _earliest_stamp_ms(self) -> int:
        """Stamps of one spell may be slightly out of order. None may reach back among those of an earlier one."""
        query = "SELECT time_ms, seq FROM journal WHERE logger = ? AND stamped ORDER BY time_ms DESC LIMIT 1"
        ((newest_ms, seq),) = self.db.run(query, self.logger_id) or [(BEGINNING_MS, 0)]
        spell = stamps.load(self.db)
        return int(newest_ms + 1 if spell and seq <= spell.after_seq else newest_ms - stamps.SLACK_MS)

    def _undated(self, record: _Record) -> Reject:
        cause = (
            "its only time is the gateway's, whose clock was not set or was wrong. If the clock is behind, set it "
            "before the next boot, and the record gets its true time"
        )
        return self._reject(record, f"record stamped {iso(record.time_ms)}", cause)

    def _add_dated(self, records: list[_Record]) -> Tally:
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
            others, names = stored[record.time_ms], self.journal.layout(record.layout).folded.keys()
            news: _Record | None = record
            conflict = None
            if (record.layout, record.cells) in others:
                news = None
            elif rivals := [other for other in others if not names.isdisjoint(self.journal.layout(other[0]).folded)]:
                news, conflict = self._compare(record, rivals)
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
