import pytest

import hdc_client


@pytest.fixture
def rows(client):
    """Runs a statement, and returns its results side by side as a list of tuples."""

    def run(text, **options):
        results = [result.rows() for result in client.query(text, **options)]
        return [sum(parts, ()) for parts in zip(*results, strict=True)]

    return run


@pytest.fixture
def people(client):
    """`client`, with ann (30) > bob (25) > cy (no age), who know each other since 2020 and 2021."""
    client.query("ALTER GRAPH CURRENT_GRAPH ADD NODE {Person ({name STRING, age INT32})}")
    client.query("ALTER GRAPH CURRENT_GRAPH ADD EDGE {Knows ()-[{since INT32}]->()}")
    client.query(
        """INSERT (:Person {_id: "a", name: "ann", age: 30})-[:Knows {since: 2020}]->
                  (:Person {_id: "b", name: "bob", age: 25})-[:Knows {since: 2021}]->
                  (:Person {_id: "c", name: "cy"})"""
    )
    return client


@pytest.fixture(scope="module")
def stateless(server):
    """A client for statements that change nothing, which need no graph of their own."""
    with hdc_client.connect(server.address, password=server.password) as client:
        yield client
