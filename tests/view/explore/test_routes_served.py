"""The explorer on a real port: how it starts, cancels and ends."""

import re
import signal
import socket
import subprocess
import sys
import threading
import time
from http.client import HTTPConnection

import httpx2
import pytest

import promaps
from promaps.cli import main
from promaps.methods import repeat
from promaps.view.explore import explorer, runs

from .served import small_grid

PATIENCE_SECONDS = 30


def client_at(address):
    root, token = address.split("/?token=")
    return httpx2.Client(base_url=root, params={"token": token}, timeout=PATIENCE_SECONDS, trust_env=False)


@pytest.fixture
def endless(monkeypatch):
    """An `assess` that only ends by being cancelled. It sets an event when it starts, and one when it ends."""
    started, ended = threading.Event(), threading.Event()

    def assess(grid, progress, **_):
        started.set()
        try:
            while True:
                progress("states", 0, 1)
                time.sleep(0.01)
        finally:
            ended.set()

    monkeypatch.setattr(runs, "assess", assess)
    return started, ended


@pytest.mark.parametrize("cause", ["newer request", "closed connection", "stop"])
def test_a_run_holds_up_no_state_and_is_cancelled(endless, cause):
    started, ended = endless
    with (
        promaps.explore(small_grid(), block=False, browser=False) as running,
        client_at(running.address) as client,
        client.stream("POST", "/api/risk", json={}) as older,
    ):
        assert started.wait(PATIENCE_SECONDS)
        assert client.post("/api/state").json()["shortage_mw"] == {"town": 0, "mill": 0}
        assert not ended.is_set()
        if cause == "newer request":
            with client.stream("POST", "/api/risk", json={"out": ["L1"]}):
                assert older.read() == b""
                assert ended.wait(PATIENCE_SECONDS)
        else:
            older.close() if cause == "closed connection" else running.stop()
            assert ended.wait(PATIENCE_SECONDS)
    socket.create_server(("127.0.0.1", running.port)).close()


@pytest.mark.parametrize("cause", ["closed connection", "stop"])
def test_the_sweep_of_a_report_is_cancelled(endless, monkeypatch, cause):
    started, ended = endless
    endless_run = runs.assess
    monkeypatch.setattr(repeat, "assess_levels", lambda grid, *_, **options: endless_run(grid, **options))
    monkeypatch.setattr(runs, "assess", promaps.assess)
    with promaps.explore(small_grid(), block=False, browser=False) as running:
        connection = HTTPConnection("127.0.0.1", running.port)
        connection.request("POST", f"/api/download/report.html?token={running.token}")
        assert started.wait(PATIENCE_SECONDS)
        assert not ended.is_set()
        connection.close() if cause == "closed connection" else running.stop()
        assert ended.wait(PATIENCE_SECONDS)
        connection.close()


def test_a_port_in_use_is_an_error(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["explore", "opal", "--no-browser", "--port", str(port)]) == 2
    assert f"cannot listen on {port}" in capsys.readouterr().err


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(explorer, "find_spec", lambda name: None)
    with pytest.raises(promaps.InputError, match=r"promaps\[explore\]"):
        promaps.explore(small_grid())


@pytest.mark.parametrize("option", [{"out": ["L9"]}, {"level": -1}, {"flow": "fast"}, {"port": 70000}])
def test_a_faulty_option_is_refused_at_once(option):
    with pytest.raises(promaps.InputError, match=next(iter(option))):
        promaps.explore(small_grid(), browser=False, block=False, **option).stop()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it has no such signals")
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_the_command_prints_its_address_and_ends_cleanly_during_a_run(ending):
    command = [sys.executable, "-m", "promaps", "explore", "rts24", "--no-browser", "--tolerance", "1e-5"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().strip()
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{32}", address)
            with client_at(address) as client, client.stream("POST", "/api/risk", json={}) as risk:
                lines = risk.iter_lines()
                assert '"final":false' in next(lines)
                process.send_signal(ending)
                assert process.communicate(timeout=PATIENCE_SECONDS) == ("", "")
            assert process.returncode == 0
        finally:
            process.kill()
