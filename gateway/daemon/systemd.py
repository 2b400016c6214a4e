"""Readiness and the watchdog, as sd_notify(3) defines them. Outside systemd this does nothing."""

import logging
import math
import os
import socket
from time import monotonic

log = logging.getLogger(__name__)


class Supervisor:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = f"\0{address[1:]}" if address.startswith("@") else address
        usec = os.environ.get("WATCHDOG_USEC", "")
        ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        watchdog_seconds = int(usec) / 1e6 if ours and usec.isdecimal() else 0
        # A quarter, so that a slow step after a full sleep still ends in time.
        self.longest_sleep_seconds = watchdog_seconds / 4 or math.inf
        self._fed = -math.inf
        self._failed = False

    def ready(self) -> None:
        self._send("READY=1")

    def progress(self) -> None:
        """Call only after a step of the engine has succeeded, or has failed for a cause that no restart mends."""
        if self.longest_sleep_seconds < math.inf and monotonic() - self._fed >= self.longest_sleep_seconds / 2:
            self._fed = monotonic()
            self._send("WATCHDOG=1")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def _send(self, message: str) -> None:
        if not self._address:
            return
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.settimeout(1)
                channel.sendto(message.encode(), self._address)
        except OSError as error:
            if not self._failed:
                log.warning("systemd cannot be told that the daemon is alive (%s), so it may restart it.", error)
            self._failed = True
