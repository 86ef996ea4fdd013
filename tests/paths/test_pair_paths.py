"""`pair_paths`, and v6's two algorithms for a pair."""

import random
from itertools import pairwise

import pytest

import hdc_client
from tests.paths import graphs
from tests.paths.brute_force import Multigraph, Path, hops, shortest
from tests.paths.graphs import costed_paths

DIRECTIONS = {None: "both", "in": "in", "out": "out"}


@pytest.mark.parametrize("seed", range(8))
def test_both_methods_agree_with_brute_force(client, seed):
    rng = random.Random(seed)
    graph = Multigraph.random(rng, max_nodes=8, max_edges=16)
    graphs.load(client, graph)
    for _ in range(25):
        source, target = rng.choices(graph.nodes, k=2)
        direction, depth = rng.choice(list(DIRECTIONS)), rng.choice([None, None, 1, 2, 3])
        weight, length = rng.choice([(None, hops), ("w", graph.cost)])
        options = {"direction": direction, "max_depth": depth, "edge_schema_property": weight}
        forward, bidirectional = (
            costed_paths(client.pair_paths("h", source, target, method=method, **options))
            for method in ("forward", "bidirectional")
        )
        candidates = graph.paths([source], [target], (0, depth), DIRECTIONS[direction], "acyclic")
        assert sorted(forward) == sorted(
            (length(path), path) for path in shortest(candidates, length)
        )
        assert bidirectional == forward


@pytest.mark.parametrize("bridge", [[], [("d3", "x", 1), ("d3", "x", 1)]], ids=["even", "odd"])
def test_ties_before_and_after_the_meeting_point_multiply(client, bridge):
    graphs.load(client, graphs.of(*graphs.diamonds(3), *bridge))
    found = costed_paths(client.pair_paths("h", "d0", "x" if bridge else "d3"))
    assert len(set(found)) == len(found) == (16 if bridge else 8)


def test_a_hop_limit_picks_the_cheapest_path_within_it(client):
    chain = [("a", "b", 1), ("b", "c", 1), ("c", "d", 1)]
    graphs.load(client, graphs.of(*chain, ("a", "c", 5), ("a", "d", 9)))
    costs = {
        depth: client.pair_paths("h", "a", "d", edge_schema_property="w", max_depth=depth).rows()
        for depth in range(4)
    }
    assert {depth: [cost for cost, _ in rows] for depth, rows in costs.items()} == {
        0: [], 1: [9], 2: [6], 3: [3]
    }  # fmt: skip


@pytest.mark.parametrize("method", ["forward", "bidirectional"])
def test_costs_are_summed_from_the_source(client, method):
    """0.1 + 0.2 + 0.3 is above 0.6, and 0.3 + 0.2 + 0.1 is not."""
    graphs.load(
        client, graphs.of(("a", "b", 0.1), ("b", "c", 0.2), ("c", "d", 0.3), ("a", "d", 0.6))
    )
    options = {"edge_schema_property": "w", "method": method}
    assert len(client.pair_paths("h", "a", "d", **options).rows()) == 1
    assert len(client.pair_paths("h", "d", "a", **options).rows()) == 2


def test_rounding_makes_no_tie_under_a_hop_limit(client):
    """0.1 + 0.2 is above 0.3, though both come to 1.3 once 1 is added."""
    edges = [("a", "b", 0.1), ("b", "c", 0.2), ("a", "c", 0.3), ("c", "z", 1)]
    cheap_detour = [(tail, head, 0) for tail, head in pairwise("avwxyz")]
    graphs.load(client, graphs.of(*edges, *cheap_detour))
    reply = client.pair_paths("h", "a", "z", edge_schema_property="w", max_depth=3)
    assert costed_paths(reply) == [(1.3, Path(("a", "c", "z"), (103, 104)))]


def test_parallel_edges_that_keep_improving_do_not_overfill_the_heap(client):
    graphs.load(client, graphs.of(*(("a", "b", weight) for weight in range(50, 0, -1))))
    reply = client.pair_paths("h", "a", "b", edge_schema_property="w")
    assert costed_paths(reply) == [(1, Path(("a", "b"), (150,)))]


def test_a_subgraph_larger_than_the_first_allocation(client):
    middles = graphs.numbered("m", 1500)
    edges = [edge for middle in middles for edge in (("a", middle, 1), (middle, "z", 1))]
    graphs.load(client, graphs.of(*edges))
    found = costed_paths(client.pair_paths("h", "a", "z"))
    assert [path.nodes[1] for _, path in found] == middles


def test_bad_arguments_name_the_cause(client):
    graphs.load(client, graphs.of(("a", "b", -1)), direction="out")
    with pytest.raises(hdc_client.NotFoundError, match="'nobody'"):
        client.pair_paths("h", "a", "nobody")
    with pytest.raises(hdc_client.InvalidArgumentError, match=r"edge 101.*negative"):
        client.pair_paths("h", "a", "b", edge_schema_property="w")
    with pytest.raises(hdc_client.InvalidArgumentError, match="loaded with direction 'out'"):
        client.pair_paths("h", "b", "a", direction="in")
    assert client.pair_paths("h", "b", "a").rows() == []


def call(client, text):
    return client.query(f"CALL algo.{text}", dialect="v6").rows()


def test_shortestpath_gives_a_row_for_each_node(diamond):
    arguments = '{source: "a", target: "e", weight: "w"}'
    text = "a -> b -> d -> e"
    assert call(diamond, f"shortestpath({arguments}) YIELD nodeId, cost, index, path") == [
        ("a", 0, 0, text), ("b", 1, 1, text), ("d", 4, 2, text), ("e", 4.5, 3, text)
    ]  # fmt: skip
    assert call(diamond, f"shortestpath.stats({arguments}) YIELD nodeCount, totalCost") == [
        (4, 4.5)
    ]


def test_shortestpath_with_no_path(diamond):
    arguments = '{source: "e", target: "a"}'
    assert call(diamond, f"shortestpath({arguments}) YIELD nodeId") == []
    assert call(diamond, f"shortestpath.stats({arguments}) YIELD nodeCount, totalCost") == [(0, -1)]


@pytest.mark.parametrize(
    ("arguments", "row"),
    [
        ('source: "a", target: "e"', (3, "a -> b -> d -> e")),
        ('source: "a", target: "e", maxDepth: 2', (-1, "")),
        ('source: "e", target: "a"', (-1, "")),
        ('source: "e", target: "c", direction: "both"', (2, "e -> d -> c")),
        ('source: "a", target: "a"', (0, "a")),
    ],
)
def test_shortest_bfs(diamond, arguments, row):
    assert call(diamond, f"shortest_bfs({{{arguments}}}) YIELD distance, path") == [row]
