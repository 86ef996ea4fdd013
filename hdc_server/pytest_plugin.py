"""Fixtures for any project that has hdc-emulator installed. docs/python.md shows them in use.

pytest loads this module in every run, so the server is imported only when a test asks for it.
"""

from __future__ import annotations

import os
import secrets
import socket
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from hdc_client import Client
    from hdc_server.server import Server


@dataclass(frozen=True)
class Emulator:
    """Where one test's graph is, and a client that is already on it."""

    address: str
    host: str
    port: int
    user: str
    password: str
    graph: str
    client: Client


@pytest.fixture(scope="session")
def hdc_emulator_server() -> Iterator[Server]:
    """The in-memory server behind `hdc_emulator`. Override this fixture to configure it."""
    from hdc_server.server import Server

    with Server() as server:
        yield server


@pytest.fixture(scope="session")
def _hdc_graph_name() -> str:
    """One name for every test's graph.

    Ultipa's v4 and v5 drivers keep the first `defaultGraph` of a process in a default argument,
    and send the statements of all later connections there.
    """
    return f"test_{secrets.token_hex(6)}"


@pytest.fixture
def hdc_emulator(
    hdc_emulator_server: Server, _hdc_graph_name: str, _hdc_diverted_probe: None
) -> Iterator[Emulator]:
    """A running server and an empty graph. Graphs made during the test are dropped after it.

    Transactions that it left open are rolled back.
    """
    import hdc_client

    server, graph = hdc_emulator_server, _hdc_graph_name
    with hdc_client.connect(server.address) as admin:
        before = _graphs(admin)
        admin.query(f'create().graph("{graph}")')
        with hdc_client.connect(server.address, graph=graph) as client:
            yield Emulator(
                server.address,
                server.host,
                server.port,
                server.user,
                server.password,
                graph,
                client,
            )
        admin.query("RESET TRANSACTIONS")  # One that a failed test left open would block writers.
        for name in _graphs(admin) - before:
            with suppress(hdc_client.NotFoundError):
                admin.query(f"FORCE DROP GRAPH `{name}`")


@pytest.fixture
def _hdc_diverted_probe(monkeypatch: pytest.MonkeyPatch) -> Iterator[None]:
    """Send HTTPS that is not for loopback to a port that refuses it, in subprocesses too.

    Ultipa's v5 driver probes https://0.0.0.0 for each graph. That could wait five seconds, or find
    an unrelated server and switch the driver to TLS.
    """
    for variable in tuple(os.environ):
        if variable.lower().endswith("_proxy"):
            monkeypatch.delenv(variable)
    monkeypatch.setenv("no_proxy", "127.0.0.1,localhost")
    with socket.socket() as never_listening:
        never_listening.bind(("127.0.0.1", 0))
        host, port = never_listening.getsockname()
        monkeypatch.setenv("https_proxy", f"http://{host}:{port}")
        yield


def _graphs(client: Client) -> set[str]:
    return set(client.query("show().graph()").results[0].to_arrow()["name"].to_pylist())
