"""One engine to a data folder, and a way for other processes to wake it."""

import fcntl
import os
import select
from contextlib import suppress
from pathlib import Path
from typing import Self

from gateway.errors import StoreError

_LOCK, _BELL = "engine.lock", "engine.bell"


class EngineLock:
    """The kernel lets go of the lock when its process ends, however it ends."""

    def __init__(self, data_dir: Path) -> None:
        try:
            data_dir.mkdir(parents=True, exist_ok=True)
            self._file = os.open(data_dir / _LOCK, os.O_RDWR | os.O_CREAT, 0o644)
        except OSError as error:
            raise StoreError(f"{data_dir}: {error.strerror}. Choose a writable folder with --data-dir.") from None

    def acquire(self) -> bool:
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._file)


class Bell:
    """A named pipe that the daemon sleeps on. Threads, signal handlers and other commands may all ring it."""

    def __init__(self, data_dir: Path) -> None:
        try:
            with suppress(FileExistsError):
                os.mkfifo(data_dir / _BELL)
            self._out = os.open(data_dir / _BELL, os.O_RDONLY | os.O_NONBLOCK)
            self._in = os.open(data_dir / _BELL, os.O_WRONLY | os.O_NONBLOCK)
        except OSError:
            # Some file systems have no named pipes. Other commands' work is then noticed within a minute.
            self._out, self._in = os.pipe()
            os.set_blocking(self._in, False)

    def ring(self) -> None:
        with suppress(OSError):
            os.write(self._in, b".")

    def wait(self, seconds: float) -> None:
        poll = select.poll()
        poll.register(self._out, select.POLLIN)
        if poll.poll(max(seconds, 0) * 1000):
            os.read(self._out, 65536)

    def close(self) -> None:
        ringing, self._in = self._in, -1
        os.close(ringing)
        os.close(self._out)


def ring_daemon(data_dir: Path) -> bool:
    """Wake the daemon, and say whether one is listening."""
    try:
        bell = os.open(data_dir / _BELL, os.O_WRONLY | os.O_NONBLOCK)
    except OSError:
        return False
    with suppress(OSError):
        os.write(bell, b".")
    os.close(bell)
    return True
