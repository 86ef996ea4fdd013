import secrets
from contextlib import ExitStack
from functools import cache

import pytest

import hdc_client
from hdc_server import Server


@pytest.fixture(scope="package")
def server_with():
    """Gives the shared server that has so many ranks."""
    with ExitStack() as servers:
        yield cache(lambda ranks: servers.enter_context(Server(ranks=ranks)))


@pytest.fixture
def client_on(server_with):
    """Gives a client of the server with so many ranks. Its graph is created by the first load."""

    def connect(ranks):
        server = server_with(ranks)
        graph = f"g{secrets.token_hex(6)}"
        return clients.enter_context(
            hdc_client.connect(server.address, password=server.password, graph=graph)
        )

    with ExitStack() as clients:
        yield connect


def pytest_generate_tests(metafunc):
    """Starting ranks is most of what these tests cost, so only `--long` tries every number."""
    is_long = metafunc.config.getoption("--long", False)
    for fixture, quick in {"any_ranks": [1, 3], "several_ranks": [3]}.items():
        if fixture in metafunc.fixturenames:
            counts = [1, 2, 3, 4] if is_long else quick
            metafunc.parametrize(fixture, counts, indirect=True, ids="{}-ranks".format)


@pytest.fixture
def any_ranks(request, client_on):
    return client_on(request.param)


@pytest.fixture
def several_ranks(request, client_on):
    return client_on(request.param)


@pytest.fixture
def three_ranks(client_on):
    return client_on(3)
