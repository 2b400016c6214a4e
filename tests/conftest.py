import os
from uuid import uuid4

import pytest

from tests.support.servers import Influxd, Mosquitto, program

# No daemon that a test starts may take the port of a real gateway's status page.
os.environ["STRAINWATCH_WEB_PORT"] = "0"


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


@pytest.fixture(scope="session")
def chromium(tmp_path_factory):
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium")
    flags = ["headless", "no-first-run", f"user-data-dir={tmp_path_factory.mktemp('chromium')}"]
    flags += [f"disable-{part}" for part in ("gpu", "quic", "background-networking", "component-update", "sync")]
    for flag in [*flags, "disable-dev-shm-usage", *(["no-sandbox"] if os.geteuid() == 0 else [])]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver"))) as driver:
        yield driver


@pytest.fixture
def browser(chromium):
    """Selenium's driver of a headless Chromium, on a blank page and with an empty console log."""
    chromium.get_log("browser")
    yield chromium
    chromium.get("about:blank")
    chromium.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
