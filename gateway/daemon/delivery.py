"""Runs each courier in a thread of its own, so that network work holds up neither acquisition nor another courier."""

import logging
from collections.abc import Callable
from pathlib import Path
from threading import Event, Thread
from typing import Protocol

from gateway.clock import Clock
from gateway.config.site import Site
from gateway.errors import StoreError, StrainwatchError
from gateway.notify.destinations import notifiers
from gateway.notify.notifier import Notifier
from gateway.outputs.influx_courier import InfluxCourier
from gateway.store.database import Database

log = logging.getLogger(__name__)

LONGEST_RETRY_SECONDS = 30.0


class Courier(Protocol):
    name: str

    def deliver(self, db: Database) -> bool:
        """Send one batch from the outbox and confirm it. False if there was none. Raises StrainwatchError."""

    def close(self) -> None: ...


def couriers(site: Site, clock: Clock) -> list[Courier]:
    influx = site.settings.influxdb
    return [*notifiers(site, clock), *([InfluxCourier(influx, site, clock)] if influx else [])]


def delivery_problems(db: Database) -> dict[str, str]:
    return {key.removeprefix("delivery "): text for key, text in db.notes("delivery ").items() if text}


def deliver_all(courier: Courier, db: Database, stopped: Callable[[], bool] = lambda: False) -> bool:
    """Whether the courier's part of the outbox is now empty. A problem is logged once and kept for `status`."""
    problem = None
    try:
        while not stopped() and courier.deliver(db):
            _note(courier, db, None)
    except StrainwatchError as error:
        problem = f"{error}"
    _note(courier, db, problem)
    return problem is None


def _note(courier: Courier, db: Database, problem: str | None) -> None:
    key = f"delivery {courier.name}"
    try:
        if db.note(key) != problem:
            if problem:
                log.error("%s. Nothing is lost: it is kept and sent later", problem.rstrip("."))
            else:
                log.info("%s is reached again", courier.name)
            db.set_note(key, problem)
    except StoreError as error:
        log.error("%s", error)


class DeliveryThread(Thread):
    def __init__(self, courier: Courier, data_dir: Path) -> None:
        super().__init__(name=f"delivery to {courier.name}", daemon=True)
        self._courier, self._data_dir = courier, data_dir
        self._work, self._ending = Event(), Event()
        self.crashes = 0
        if isinstance(courier, Notifier):
            courier.patient = True

    def wake(self) -> None:
        self._work.set()

    def end(self) -> None:
        self._ending.set()
        self._work.set()

    def run(self) -> None:
        while not self._ending.is_set():
            try:
                with Database(self._data_dir) as db:
                    self._serve(db)
            except Exception:
                self.crashes += 1
                log.exception("%s failed and is started again", self.name)
                self._ending.wait(LONGEST_RETRY_SECONDS)
        self._courier.close()

    def _rest(self) -> None:
        if isinstance(self._courier, Notifier):
            # A busy engine wakes this thread after every step, and each look costs a few queries.
            self._ending.wait(0.2)
            self._work.wait(self._courier.idle_seconds)
        else:
            self._work.wait()

    def _serve(self, db: Database) -> None:
        retry_seconds = 0.5
        while not self._ending.is_set():
            self._work.clear()
            if deliver_all(self._courier, db, self._ending.is_set):
                retry_seconds = 0.5
                self._rest()
            else:
                retry_seconds = min(2 * retry_seconds, LONGEST_RETRY_SECONDS)
                self._ending.wait(retry_seconds)
