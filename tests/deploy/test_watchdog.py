import socket
from uuid import uuid4

import pytest

from gateway.store.database import Database
from tests.deploy.trial_site import trial_site

WATCHDOG_SECONDS = 2


def heard(systemd, seconds):
    systemd.settimeout(seconds)
    try:
        return systemd.recv(100)
    except TimeoutError:
        return None


@pytest.mark.parametrize("abstract", [False, True])
def test_the_watchdog_is_fed_while_idle_and_starves_while_the_engine_fails(tmp_path, abstract):
    address = f"@{uuid4().hex}" if abstract else str(tmp_path / "n")
    command = trial_site(tmp_path, NOTIFY_SOCKET=address, WATCHDOG_USEC=f"{WATCHDOG_SECONDS}000000")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(address.replace("@", "\0"))
        with command.daemon(), Database(command.data_dir, create=True) as db:
            assert heard(systemd, 60) == b"READY=1"
            assert heard(systemd, 60) == b"WATCHDOG=1"
            assert [heard(systemd, WATCHDOG_SECONDS) for _ in range(5)] == [b"WATCHDOG=1"] * 5
            if not abstract:
                db.run("ALTER TABLE journal RENAME TO hidden")
                assert any(heard(systemd, WATCHDOG_SECONDS) is None for _ in range(4))
                db.run("ALTER TABLE hidden RENAME TO journal")
                assert heard(systemd, 30) == b"WATCHDOG=1"
        assert b"STOPPING=1" in iter(lambda: heard(systemd, 0.1), None)
