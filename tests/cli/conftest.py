import pytest


@pytest.fixture
def connected(hdc, server, client):
    """`hdc run` on the graph of `client`."""

    def run(*arguments, **options):
        return hdc(
            "run", "--connect", server.address, "--graph", client.graph, *arguments, **options
        )

    return run
