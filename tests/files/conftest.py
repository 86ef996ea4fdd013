import pytest


@pytest.fixture
def served(hdc, server, client):
    """`hdc` on the shared server. `graph` is added to the name of the test's graph."""

    def run(*arguments, graph="", input=None):
        place = ("--connect", server.address, "--graph", client.graph + graph)
        return hdc(*arguments, *place, input=input)

    return run


@pytest.fixture
def sssp(hdc, server):
    """`hdc sssp` on the shared server, printing CSV unless told otherwise."""

    def run(*arguments, input=None):
        return hdc("sssp", "--connect", server.address, "--format", "csv", *arguments, input=input)

    return run
