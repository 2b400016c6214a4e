"""What the system knows of its own clock."""

import ctypes
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple, Protocol, runtime_checkable

from gateway.clock import Clock, system_clock

_TIME_ERROR = 5  # from ntp_gettime(3): the clock is not synchronised


class Boot(NamedTuple):
    id: str
    began_ms: int  # the clock less the uptime, which moves only when the clock is set
    synchronised: bool


@runtime_checkable
class BootClock(Protocol):
    def boot(self) -> Boot: ...


def boot_of(clock: Clock) -> Boot | None:
    """None for a clock with no uptime to compare it with."""
    if clock is not system_clock:
        return clock.boot() if isinstance(clock, BootClock) else None
    if not (boot_id := _boot_id()):
        return None
    # Asked first, so that a step between the two calls cannot make the old time look synchronised.
    state = _libc().ntp_gettime(ctypes.create_string_buffer(256)) if hasattr(_libc(), "ntp_gettime") else -1
    return Boot(boot_id, clock() - time.clock_gettime_ns(time.CLOCK_BOOTTIME) // 1_000_000, 0 <= state < _TIME_ERROR)


@cache
def _libc() -> ctypes.CDLL:
    return ctypes.CDLL(None)


@cache
def _boot_id() -> str | None:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return None
