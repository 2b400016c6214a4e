"""Strainwatch outside its checkout, with only the dependencies that it declares. It needs the package index."""

import os
import subprocess
import sys

import pytest
import urllib3
import yaml

from tests.deploy.trial_site import ROOT, trial_site
from tests.support.servers import program, wait_until

ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
PIP = (sys.executable, "-m", "pip", "--quiet")


def run(folder, *line):
    done = subprocess.run(line, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    folder = tmp_path_factory.mktemp("venv")
    run(folder, sys.executable, "-m", "venv", "--without-pip", folder)
    return folder


def healthy(port):
    try:
        return urllib3.request("GET", f"http://127.0.0.1:{port}/healthz", retries=False).status == 200
    except urllib3.exceptions.HTTPError:
        return False


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_demo_and_run_work_once_installed(tmp_path, venv, origin):
    if origin == "wheel":
        run(tmp_path, *PIP, "wheel", "--no-deps", ROOT)
        [package] = tmp_path.glob("*.whl")
    else:
        if not (ROOT / ".git").exists():
            pytest.skip("this is no git clone")
        program("git")
        package = f"git+{ROOT.as_uri()}"
    pip, strainwatch = (*PIP, "--python", venv / "bin/python"), venv / "bin/strainwatch"
    run(tmp_path, *pip, "uninstall", "--yes", "strainwatch")
    run(tmp_path, *pip, "install", "--no-compile", "--constraint", ROOT / "constraints.txt", package)

    run(tmp_path, strainwatch, "demo")
    assert (tmp_path / "demo/strain.png").read_bytes().startswith(b"\x89PNG")

    port = yaml.safe_load(trial_site(tmp_path).config.read_text())["web"]["port"]
    with subprocess.Popen([strainwatch, "run"], cwd=tmp_path, env=ENVIRONMENT) as daemon:
        try:
            wait_until(lambda: healthy(port))
            wait_until(lambda: "G1" in run(tmp_path, strainwatch, "export"))
        finally:
            daemon.terminate()
    assert daemon.returncode == 0
