"""Ultipa's own drivers, each in a process of its own, connected to the shared server."""

import sys
from contextlib import ExitStack
from functools import cache

import pytest

from tests.drivers.environments import VERSIONS
from tests.drivers.remote import RemoteDriver


@pytest.fixture(scope="session")
def driver_process():
    """Gives the process of a version's driver. It is started once."""

    @cache
    def process(version):
        if version.startswith("5.") and sys.version_info >= (3, 13):
            pytest.skip("the v5 driver needs a Python before 3.13")
        return processes.enter_context(RemoteDriver(version))

    with ExitStack() as processes:
        yield process


@pytest.fixture
def connect(driver_process, server, client):
    """Gives a version's driver, connected to the graph of `client`."""

    def connect(version):
        driver = driver_process(version)
        driver.connect(str(server.address), client.graph)
        return driver

    return connect


@pytest.fixture(params=VERSIONS)
def driver(request, connect):
    return connect(request.param)


@pytest.fixture(params=["4.5.2", "5.2.1"])
def older(request, connect):
    """One driver for each of the two dialects that share a protocol."""
    return connect(request.param)


@pytest.fixture
def v4(connect):
    return connect("4.5.2")


@pytest.fixture
def v5(connect):
    return connect("5.2.1")


@pytest.fixture
def v6(connect):
    return connect("6.2.15")
