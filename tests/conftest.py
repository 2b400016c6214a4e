from uuid import uuid4

import pytest

from tests.support.servers import Influxd, Mosquitto


@pytest.fixture
def mosquitto(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("mosquitto")) as broker:
        yield broker


@pytest.fixture(scope="session")
def influxd(tmp_path_factory):
    with Influxd(tmp_path_factory.mktemp("influxd")) as server:
        yield server


@pytest.fixture
def influxdb(influxd):
    """The session's server with a new, empty database. A test may stop and start it."""
    influxd.start()
    influxd.database = f"test_{uuid4().hex}"
    influxd.query(f"CREATE DATABASE {influxd.database}")
    return influxd
