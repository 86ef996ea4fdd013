"""Fixtures that reach the product as its users do: through a server on loopback."""

import os
import secrets
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pytest
from click.testing import CliRunner

import hdc_client
from hdc_server.cli.main import main

HDC = [sys.executable, "-m", "hdc_server.cli"]

_LONG_TIMEOUT_SECONDS = 3 * 3600


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="Run the tests at full size.")


def pytest_collection_modifyitems(config, items):
    for item in items if config.getoption("--long", False) else ():
        item.add_marker(pytest.mark.timeout(_LONG_TIMEOUT_SECONDS))


@pytest.fixture
def size(request):
    """`size(quick, long)` is whichever applies."""
    is_long = request.config.getoption("--long", False)
    return lambda quick, long: long if is_long else quick


@pytest.fixture(scope="session", autouse=True)
def _no_password_from_outside():
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("HDC_PASSWORD", raising=False)
        yield


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c_is_heeded():
    """A run that a shell starts in the background ignores SIGINT, and so would its processes."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def hdc_emulator_server():
    """With the default password, which `hdc --connect` and the drivers' examples use."""
    from hdc_server import Server

    with Server(password="root") as server:
        yield server


@pytest.fixture
def _hdc_graph_name():
    """A new name each time. The drivers' processes outlive a test, and so may their requests."""
    return f"test_{secrets.token_hex(6)}"


@pytest.fixture(scope="session")
def server(hdc_emulator_server):
    """The server that all tests share. Keep to your own graph, or start another `Server`."""
    return hdc_emulator_server


@pytest.fixture
def client(hdc_emulator):
    """A client on a fresh graph, `client.graph`. New graphs are dropped after the test."""
    return hdc_emulator.client


@pytest.fixture
def diamond(client):
    """`client`, with the HDC graph "h" of a>b:1 a>c:2 b>d:3 c>d:2 d>e:0.5. The weight is `w`."""
    edges = {"_from": list("aabcd"), "_to": list("bcdde"), "w": [1, 2, 3, 2, 0.5]}
    client.load(nodes=pa.table({"_id": list("abcde")}), edges=pa.table(edges))
    client.create_hdc_graph("h")
    return client


@pytest.fixture
def hdc(tmp_path, monkeypatch):
    """Runs `hdc` in this process, in `tmp_path`. The result has exit_code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, input=None, env=None):
        words = [str(word) for word in arguments]
        return CliRunner().invoke(main, words, input=input, env=env, catch_exceptions=False)

    return run


@pytest.fixture
def hdc_command():
    """The words that start `hdc` as a process."""
    return HDC


@pytest.fixture
def hdc_process(tmp_path):
    """Runs `hdc` as a process, in `tmp_path`. That takes a second, so prefer `hdc`."""

    def run(*arguments, input="", env=None):
        return subprocess.run(
            [*HDC, *map(str, arguments)],
            input=input,
            env=os.environ | (env or {}),
            cwd=tmp_path,
            capture_output=True,
            encoding="utf-8",
            timeout=120,
        )

    return run


@dataclass
class Served:
    process: subprocess.Popen
    password: str
    log_path: Path
    address: str = ""
    flight_address: str | None = None

    def connect(self, **options):
        return hdc_client.connect(self.address, password=self.password, **options)

    def log(self):
        """What is on its stderr so far. It is complete once the process has stopped."""
        return self.log_path.read_text()

    def stop(self):
        """Send SIGTERM, and return the exit status."""
        self.process.terminate()
        return self.process.wait(timeout=30)

    def await_ready(self):
        for line in self.process.stdout:
            what, _, address = line.strip().partition(" on ")
            if what == "listening":
                self.address = address
                return self
            assert what == "flight", line
            self.flight_address = address
        raise AssertionError(f"hdc serve did not start: {self.log()}")


@pytest.fixture
def serve(tmp_path_factory):
    """Starts `hdc serve` on a free port, and returns a `Served` once it is listening."""
    processes = []

    def start(*arguments, env=None):
        environment = os.environ | (env or {})
        log_path = tmp_path_factory.mktemp("serve") / "stderr"
        command = [*HDC, "serve", "--port", "0", *map(str, arguments)]
        with log_path.open("w") as log:
            process = subprocess.Popen(
                command, env=environment, stdout=subprocess.PIPE, stderr=log, text=True
            )
        processes.append(process)
        return Served(process, environment.get("HDC_PASSWORD", "root"), log_path).await_ready()

    yield start
    for process in processes:
        with process:
            process.kill()
