"""Destinations that are told of changes: a service that Apprise reaches, or a program."""

import os
import signal
import subprocess
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from gateway.alarms.base import Event
from gateway.clock import Clock, iso
from gateway.config.site import Site
from gateway.errors import StrainwatchError
from gateway.notify import queue, wording
from gateway.notify.news import News, gather
from gateway.notify.notifier import Notifier
from gateway.store import attention
from gateway.store.database import Database

COMMAND_SECONDS = 30
TRIAL = "This is a test of alarm delivery. No alarm has been raised."


class Messenger(Notifier):
    def __init__(self, destination: str, site: Site, clock: Clock) -> None:
        super().__init__(destination, site, clock)
        self._route = self._settings.to[destination]
        self._unrecorded: list[Event] = []
        self._unconfirmed: list[queue.Queued] = []

    @abstractmethod
    def fault(self) -> str | None:
        """What is wrong with the destination, as far as that shows without sending."""

    @abstractmethod
    def _send(self, news: News) -> Iterator[list[Event]]:
        """Yields the events that have gone out, as they go."""

    def deliver(self, db: Database) -> bool:
        self._record(db)
        with db.transaction(write=False):
            due = self._due(db, now_ms := self._clock())
            news = gather(db, self.name, self._route, due, now_ms, self._settings.remind_every)
        for sent in self._send(news) if news else ():
            self._unrecorded = sent
            self._record(db)
        self._unconfirmed = due.ready
        self._record(db)
        return bool(due.ready)

    def _record(self, db: Database) -> None:
        """While this fails nothing more is sent, or a full disk would repeat one message at every retry."""
        if self._unrecorded or self._unconfirmed:
            with db.transaction():
                attention.tell(db, self.name, self._unrecorded, self._clock())
                queue.confirm(db, self._unconfirmed)
            self._unrecorded, self._unconfirmed = [], []

    def announce(self, alarm: Event, again: bool) -> bool:
        news = News(reminders=[alarm], active=1) if again else News(changes=[alarm], active=1)
        return self._route.takes(alarm) and bool(list(self._send(news)))


class AppriseMessenger(Messenger):
    def _service(self) -> Any:
        from apprise import Apprise, AppriseAsset

        assert self._route.apprise
        asset = AppriseAsset(app_id="Strainwatch", app_desc="Strainwatch", async_mode=False)
        service = Apprise(asset=asset)
        # With several URLs, a retry for one would repeat the message at the others.
        return service if service.add(self._route.apprise.get_secret_value()) and len(service) == 1 else None

    def fault(self) -> str | None:
        if self._service() is not None:
            return None
        return "apprise needs exactly one URL of a service that Apprise knows. Compare it with docs/notifications.md"

    def _post(self, title: str, body: str, kind: str) -> None:
        from apprise import NotifyFormat, NotifyType

        if (service := self._service()) is None:
            raise StrainwatchError(f"{self.name}: {self.fault()}")
        # Declared as text, Apprise escapes it for services that take HTML or Markdown.
        if not service.notify(body=body, title=title, notify_type=NotifyType(kind), body_format=NotifyFormat.TEXT):
            # Apprise's own account may quote the URL.
            raise StrainwatchError(
                f"{self.name}: the service could not be reached or refused the message. Check the network, and the "
                "address and login in its apprise URL"
            )

    def _send(self, news: News) -> Iterator[list[Event]]:
        events = news.changes + news.reminders
        levels = {event.level for event in events if event.raised}
        kind = "failure" if "critical" in levels else "warning" if levels else "success" if events else "info"
        self._post(wording.title(self._site.name, news), wording.body(self._site.name, news), kind)
        yield events

    def trial(self) -> None:
        self._post(wording.heading(self._site.name, "test"), f"{TRIAL}\n\nSite: {self._site.name}", "info")


class CommandMessenger(Messenger):
    def fault(self) -> str | None:
        program = self._route.command
        assert program
        if program.is_file() and os.access(program, os.X_OK):
            return None
        return (
            f"{program} is no program that can be run. Give its path alone, the rest under arguments, and chmod +x it"
        )

    def _send(self, news: News) -> Iterator[list[Event]]:
        for event, state in [(e, e.state) for e in news.changes] + [(e, "reminder") for e in news.reminders]:
            self._run(state, event.level, event.kind, event.subject, iso(event.time_ms), event.message, news.active)
            yield [event]

    def trial(self) -> None:
        self._run("test", self._route.levels[0], "test", self._site.name, iso(self._clock()), TRIAL, 0)

    def _run(self, *values: object) -> None:
        program, nowhere = self._route.command, subprocess.DEVNULL
        line = [str(value).replace("\0", " ") for value in (program, *self._route.arguments, *values)]
        try:
            process = subprocess.Popen(line, stdin=nowhere, stdout=nowhere, stderr=nowhere, start_new_session=True)
        except OSError as error:
            problem = self.fault() or f"{program} did not start ({error.strerror}). A script must begin with a #! line"
            raise StrainwatchError(f"{self.name}: {problem}") from None
        try:
            status = process.wait(COMMAND_SECONDS)
        except subprocess.TimeoutExpired:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()
            raise StrainwatchError(
                f"{self.name}: {program} was stopped after {COMMAND_SECONDS} s. Have it do long work in the background"
            ) from None
        if status:
            raise StrainwatchError(f"{self.name}: {program} ended with status {status}. Run it by hand to see why")
