"""Empties the outbox into InfluxDB."""

import logging

from gateway.clock import Clock
from gateway.config.site import Site
from gateway.outputs.influx import InfluxSettings, InfluxWriter
from gateway.outputs.influx_queue import InfluxQueue
from gateway.records import Reject
from gateway.store import outbox, quarantine
from gateway.store.database import Database

log = logging.getLogger(__name__)


class InfluxCourier:
    name = "InfluxDB"

    def __init__(self, settings: InfluxSettings, site: Site, clock: Clock) -> None:
        self._site, self._clock = site, clock
        self._writer = InfluxWriter(settings)

    def deliver(self, db: Database) -> bool:
        items, lines = InfluxQueue(db, self._site).next_batch()
        if not items:
            return False
        refused = [Reject(self.name, cause, line.encode()) for line, cause in self._writer.write(lines)]
        with db.transaction():
            quarantine.keep(db, self.name, refused, self._clock())
            outbox.confirm(db, items)
        if refused:
            log.warning("InfluxDB refused %d points, see `strainwatch quarantine`: %s", len(refused), refused[0].cause)
        return True

    def close(self) -> None:
        self._writer.close()
