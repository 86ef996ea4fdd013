"""PageRank and its variants against networkx, and against their formula written out."""

from collections import Counter

import networkx as nx
import pytest

import hdc_server
from hdc_client import InvalidArgumentError, UnsupportedError
from tests.algorithms.graphs import messy


@pytest.mark.parametrize("seed", range(6))
def test_v6_agrees_with_networkx(load, seed):
    nodes, edges = messy(seed)
    client = load(edges, nodes)
    for weight in (None, "w"):
        graph = nx.MultiDiGraph()
        graph.add_nodes_from(nodes)
        graph.add_weighted_edges_from([e for e in edges if not weight or e[2] is not None], "w")
        expected = nx.pagerank(graph, 0.7, weight=weight, tol=1e-14, max_iter=500)
        options = {"damping": 0.7, "maxIterations": 500, "tolerance": 1e-14, "weight": weight}
        assert dict(client.run("pagerank", **options).rows()) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("weaken", [1, 2])
def test_v4_and_v5_run_exactly_their_rounds(load, seed, weaken):
    nodes, edges = messy(seed)
    offset = len(edges) / len(nodes) if weaken == 2 else 0
    ranks = rounds(nodes, [(*edge[:2], 1) for edge in edges], seed + 1, 3, 0.2, 0.8, offset)
    client, options = load(edges, nodes), {"init_value": 3, "loop_num": seed + 1, "weaken": weaken}
    by_id = client.run("page_rank", "h", return_id_uuid="id", **options).rows()
    assert dict(by_id) == ranks
    by_uuid = client.run("page_rank", dialect="v4", **options).rows()
    assert by_uuid == [(uuid, rank) for uuid, (_, rank) in enumerate(by_id, 1)]


def rounds(nodes, arcs, count, start, base, damping, offset=0, spreads=False):
    out, ranks = Counter(), dict.fromkeys(nodes, start)
    for tail, _, weight in arcs:
        out[tail] += weight
    for _ in range(count):
        spread = sum(ranks[node] for node in nodes if not out[node]) / len(nodes) * spreads
        before, ranks = ranks, dict.fromkeys(nodes, base + damping * spread)
        for tail, head, weight in arcs:
            ranks[head] += weight and damping * before[tail] * weight / (out[tail] + offset)
    return pytest.approx(ranks)


@pytest.mark.parametrize("seed", range(3))
def test_articlerank_and_textrank(load, seed):
    nodes, edges = messy(seed)
    client, n, options = load(edges, nodes), len(nodes), {"maxIterations": 4, "tolerance": 0}
    counted, weighed = [(*e[:2], 1) for e in edges], [e for e in edges if e[2] is not None]
    expected = rounds(nodes, counted, 4, 1 / n, 0.15 / n, 0.85, max(1, len(edges) / n), True)
    assert dict(client.run("articlerank", **options).rows()) == expected
    v5 = client.run("text_rank", "h", edge_schema_property="w", return_id_uuid="id").rows()
    assert dict(v5) == rounds(nodes, weighed, 5, 0.2, 0.2, 0.8)
    both_ways = weighed + [(head, tail, w) for tail, head, w in weighed if tail != head]
    v6 = client.run("textrank", weight="w", **options).rows()
    assert {node: score for node, score, _ in v6} == rounds(nodes, both_ways, 4, 1 / n, 0.15, 0.85)


def test_the_loaded_direction_changes_nothing(load):
    ranks = [
        load("a>b b>c a>c", direction=way).run("page_rank", "h").rows() for way in ("in", "out")
    ]
    assert ranks[0] == ranks[1] == load("a>b b>c a>c").run("page_rank", "h").rows()


def test_an_empty_graph(load):
    client = load([], [])
    assert client.run("pagerank").rows() == client.run("page_rank", "h", weaken=2).rows() == []
    assert client.run("pagerank", mode="stats").rows() == [(0, 0, 0, 0)]


def test_stats_are_of_all_nodes_and_only_in_v6(load):
    client = load("a>b b>c a>c")
    scores = [score for _, score in client.run("pagerank").rows()]
    (stats,) = client.run("pagerank", mode="stats", limit=1, order="desc").rows()
    assert stats == pytest.approx((3, min(scores), max(scores), 1 / 3))
    with pytest.raises(UnsupportedError, match=r"stats mode of page_rank .* run, stream, write"):
        client.run("page_rank", "h", mode="stats")


@pytest.mark.parametrize(
    ("algorithm", "parameters", "message"),
    [
        ("pagerank", {"damping": 1}, "'damping' .* between 0 and 1"),
        ("pagerank", {"tolerance": float("nan")}, "'tolerance'"),
        ("pagerank", {"maxIteration": 3}, "did you mean 'maxIterations'"),
        ("pagerank", {"weight": "w"}, r"edge 102 \('b' -> 'c'\) has the negative weight -1"),
        ("page_rank", {"weaken": 3}, "'weaken' .* 1 or 2"),
        ("page_rank", {"init_value": 0}, "'init_value'"),
    ],
)
def test_bad_input_is_named(load, algorithm, parameters, message):
    with pytest.raises(InvalidArgumentError, match=message):
        load("a>b:1 b>c:-1").run(algorithm, "h", **parameters)


def test_articlerank_takes_an_undirected_edge_as_one_each_way():
    one_way, other_way = [(0, 1), (1, 2), (0, 2), (2, 3)], [(1, 0), (2, 1), (2, 0), (3, 2)]
    graphs = hdc_server.graph(one_way, directed=False), hdc_server.graph(one_way + other_way)
    undirected, doubled = (dict(graph.run("articlerank").rows()) for graph in graphs)
    assert undirected == pytest.approx(doubled)
