"""Empties the outbox into InfluxDB."""

import logging
from time import monotonic

from gateway.clock import Clock
from gateway.config.site import Site
from gateway.outputs import influx_backlog
from gateway.outputs.influx import InfluxSettings, InfluxWriter
from gateway.outputs.influx_queue import BATCH_LINES, InfluxQueue
from gateway.records import Reject
from gateway.store import outbox, quarantine
from gateway.store.database import Database
from gateway.store.outbox import Item

log = logging.getLogger(__name__)

_FEWEST_LINES, _MOST_LINES = 50, 2 * BATCH_LINES  # in one request


class InfluxCourier:
    name = "InfluxDB"

    def __init__(self, settings: InfluxSettings, site: Site, clock: Clock) -> None:
        self._site, self._clock = site, clock
        self._writer = InfluxWriter(settings)
        self._request_lines = _MOST_LINES

    def deliver(self, db: Database) -> bool:
        queue = InfluxQueue(db, self._site)
        try:
            alarmed = self._send(db, *queue.next_alarms())
            return self._send(db, *queue.next_batch(), yield_to=queue) or alarmed
        finally:
            influx_backlog.merge(db)

    def _send(self, db: Database, items: list[Item], lines: list[str], yield_to: InfluxQueue | None = None) -> bool:
        if not items:
            return False
        refused: list[Reject] = []
        while lines:
            part, lines = lines[: self._request_lines], lines[self._request_lines :]
            refused += [Reject(self.name, cause, line.encode()) for line, cause in self._write(part)]
            if lines and yield_to:
                self._send(db, *yield_to.next_alarms())
        with db.transaction():
            quarantine.keep(db, self.name, refused, self._clock())
            outbox.confirm(db, items)
        if refused:
            log.warning("InfluxDB refused %d points, see `strainwatch quarantine`: %s", len(refused), refused[0].cause)
        return True

    def _write(self, lines: list[str]) -> list[tuple[str, str]]:
        """Requests shrink to what a slow server or link takes in time, or the same batch would time out for ever."""
        began = monotonic()
        try:
            refused = self._writer.write(lines)
        finally:
            share = (monotonic() - began) / self._writer.settings.timeout_seconds
            if share > 0.5:
                self._request_lines = max(len(lines) // 4, _FEWEST_LINES)
        if share < 0.1 and len(lines) == self._request_lines:
            self._request_lines = min(2 * len(lines), _MOST_LINES)
        return refused

    def close(self) -> None:
        self._writer.close()
