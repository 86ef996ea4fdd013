"""Random multigraphs with loops, ties, zero weights and nulls, against the oracle."""

import random

import pytest

from hdc_client import InvalidArgumentError
from tests.search import oracle

NODES = list("qwertyu")  # In order of _uuid, which is not that of _id.
METHODS = [
    {"impl_type": "beta"},
    {"impl_type": "dijkstra"},
    {"impl_type": "spfa"},
    *({"impl_type": "delta_stepping", "delta": delta} for delta in (1e-7, 0.3, 2, 1e9)),
]
WEIGHTS = [[0, 1, 1, 2, 3, None], [0, 0.1, 0.2, 0.3, 0.5, None], [0, 1, 1e-9, 1e9, 2**31]]


def random_edges(seed, weights):
    chance = random.Random(seed)
    count = chance.randint(4, 16)
    return [(*chance.choices(NODES, k=2), chance.choice(weights)) for _ in range(count)]


def by_uuid(costs):
    return [(node, costs[node]) for node in NODES if node in costs]


@pytest.mark.parametrize("seed", range(18))
def test_costs_and_paths_by_every_method(project, seed):
    edges = random_edges(seed, WEIGHTS[seed % 3])
    client, source = project(edges, nodes=NODES), edges[0][0]
    weight = None if seed % 4 == 3 else "w"
    edges = edges if weight else [(tail, head, 1) for tail, head, _ in edges]
    for direction in (None, "in", "out"):
        costs = oracle.costs(edges, source, direction)
        del costs[source]
        options = {"direction": direction, "edge_schema_property": weight}
        paths = client.sssp("h", source, record_path=True, **options).rows()
        assert sorted(paths) == sorted(oracle.paths(edges, source, direction))
        for method in METHODS:
            assert client.sssp("h", source, **options, **method).rows() == by_uuid(costs)
            assert client.sssp("h", source, record_path=True, **options, **method).rows() == paths


@pytest.mark.parametrize("seed", range(6))
def test_order_and_limit(project, seed):
    edges = random_edges(seed, [0, 1, 1, 2])
    client, source = project(edges, nodes=NODES), edges[0][0]
    rows = [row for row in by_uuid(oracle.costs(edges, source, None)) if row[0] != source]
    paths = client.sssp("h", source, record_path=True, edge_schema_property="w").rows()
    for order, sign in ((None, 0), ("asc", 1), ("desc", -1)):
        for limit in (0, 1, 3, 99):
            options = {"order": order, "limit": limit, "edge_schema_property": "w"}
            found = client.sssp("h", source, **options).rows()
            assert found == sorted(rows, key=lambda row: sign * row[1])[:limit]
            found = client.sssp("h", source, record_path=True, **options).rows()
            assert found == sorted(paths, key=lambda row: sign * row[0])[:limit]


@pytest.mark.parametrize("seed", range(12))
def test_negative_weights(project, seed):
    edges = random_edges(seed, [-2, -1, 0, 1, 2, 3, 3.5, None])
    client = project(edges, nodes=NODES)
    for source in NODES:
        options = {"direction": "out", "edge_schema_property": "w", "impl_type": "spfa"}
        if oracle.costs(edges, source, "out") is None:
            with pytest.raises(InvalidArgumentError, match="negative cycle"):
                client.sssp("h", source, **options)
        else:
            paths = client.sssp("h", source, record_path=True, **options).rows()
            assert sorted(paths) == sorted(oracle.paths(edges, source, "out"))
