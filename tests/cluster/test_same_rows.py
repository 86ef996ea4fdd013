"""On any number of ranks, a distributed projection answers exactly as an HDC graph does."""

import math
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from hdc_server.formats import generators
from tests.cluster.helpers import OUT, WEIGHTED, agreed, edges_of, pick, project, random_graph
from tests.diamonds import diamond_edges

WEIGHTS = [
    [0.0, 0.0, 1.0, 2.0, None],
    [1.0, 2.0, 3.0],
    [0.1, 0.2, 0.3, 0.7, 1.7],
    [1e-12, 1.0, 1e9, 1e18, None],
]
OPTIONS = {
    "direction": [None, "in", "out"],
    "edge_schema_property": [None, "w", "w", ["w", "extra"]],
    "impl_type": [None, "delta_stepping", "delta_stepping"],
    "delta": [None, 1e-9, 0.1, 1, 2.5, 1e300],
    "record_path": [False, True],
    "paths_per_node": [3, 50],
    "return_id_uuid": ["id", "uuid", "both"],
    "order": [None, "asc", "desc"],
    "limit": [None, None, 0, 4],
}


def test_random_graphs_and_calls(any_ranks, size):
    random, answered = np.random.default_rng(7), 0
    for weights in WEIGHTS * size(1, 4):
        edges, nodes = random_graph(random, weights)
        project(any_ranks, edges, nodes)
        for _ in range(6):
            source = pick(random, nodes["_id"].to_pylist())
            options = {name: pick(random, choices) for name, choices in OPTIONS.items()}
            rows = agreed(any_ranks, source, **options)
            assert isinstance(rows, list), rows
            answered += bool(rows)
        agreed(any_ranks, source, "sssp_stats", **options)
    assert answered > size(7, 30)


def test_a_graph_of_several_batches_against_scipy(several_ranks):
    graph = generators.kronecker(13, 40, seed=3, max_weight=255)
    edges = graph.edges().rename_columns(["_from", "_to", "w"])
    project(several_ranks, edges, graph.nodes())
    source = int(graph.tails[0])
    lightest = np.unique(np.c_[graph.tails, graph.heads][graph.weights.argsort()], True, axis=0)
    weights = np.sort(graph.weights)[lightest[1]].astype(float)
    expected = dijkstra(csr_array((weights, tuple(lightest[0].T))), indices=source)
    reached = {str(node): cost for node, cost in enumerate(expected) if 0 < cost < math.inf}
    assert dict(agreed(several_ranks, str(source), **OUT)) == reached
    assert agreed(several_ranks, str(source), record_path=True, **WEIGHTED)


@pytest.mark.parametrize(
    ("edges", "delta", "target", "cost"),
    [
        ("a>b:1e9 b>c:1", 5e-324, "c", 1_000_000_001),
        ("a>b:1e9 b>c:1", 1e-9, "c", 1_000_000_001),
        ("a>b:1e9 b>c:1", 1e300, "c", 1_000_000_001),
        ("a>b:1.7 b>c:1", 0.1, "c", 2.7),
        ("a>b:1e18 b>c:3 c>d:3 d>e:1e3", 1, "e", 1e18 + 1e3),
        ("a>b:1e308 b>c:1", 1.5e308, "c", 1e308),
        ("a>b:1500000000 b>c:1500000000 c>d:1500000000", None, "d", 4_500_000_000),
        ("a>b:2 b>c:null a>c:9", None, "c", 9),
        ("a>b:7 a>b:3", None, "b", 3),
        ("a>b:2 b>c:0 c>b:0 b>d:3 c>d:3", None, "d", 5),
        ("a>b:0 b>a:0 b>c:7", None, "c", 7),
        ("a>b:-0.0 b>c:0", None, "c", 0),
    ],
)
def test_hard_cases(three_ranks, edges, delta, target, cost):
    project(three_ranks, edges)
    options = {"impl_type": "delta_stepping", "delta": delta, **OUT}
    assert dict(agreed(three_ranks, **options))[target] == cost
    assert agreed(three_ranks, record_path=True, **options)


def test_a_few_of_very_many_paths(three_ranks):
    project(three_ranks, " ".join(f"n{tail}>n{head}:1" for tail, head in diamond_edges(40)))
    rows = agreed(three_ranks, "n0", record_path=True, order="desc", limit=5, **OUT)
    assert [cost for cost, _ in rows] == [80] * 5
    assert agreed(three_ranks, "n0", record_path=True, **OUT)[0] == "LIMIT_EXCEEDED"


@pytest.mark.parametrize(
    ("edges", "words"),
    [
        ("a>b:1 b>c:-2 c>d:-3 d>e:-4 e>a:-5", "edge 102 ('b' -> 'c') has the negative weight -2"),
        ("a>b:-1 b>c:1 c>d:nan d>e:inf e>a:nan", "edge 103 ('c' -> 'd') is NaN"),
        ("a>b:1e308 b>c:1e308 d>a:1", "node 'c' overflows"),
    ],
)
def test_weights_that_are_refused(three_ranks, edges, words):
    project(three_ranks, edges)
    code, message = agreed(three_ranks, **OUT)
    assert code == "INVALID_ARGUMENT"
    assert words in message
    assert agreed(three_ranks, direction="out")[0] == ("b", 1)


def test_wrong_calls(three_ranks):
    edges = edges_of("a>b:1").append_column("name", pa.array(["x"]))
    project(three_ranks, edges, direction="out", load_id=False)
    uuid = {"source": None, "source_uuid": 1}
    assert agreed(three_ranks, **uuid) == [(2, 1)]
    for options, words in [
        ({"source": "a"}, "load_id"),
        (uuid | {"source_uuid": 9}, "no node with _uuid 9"),
        (uuid | {"direction": "in"}, "loaded with direction"),
        (uuid | {"edge_schema_property": "name"}, "must be numeric"),
        (uuid | {"edge_schema_property": "nothing"}, "unknown or not loaded"),
    ]:
        assert words in agreed(three_ranks, **options)[1]


def test_weights_of_other_types(three_ranks):
    edges = edges_of("a>b:1 b>c:2", pa.float32())
    edges = edges.append_column("money", pa.array([Decimal("0.10"), None]))
    project(three_ranks, edges.append_column("big", pa.array([2**63, 1], pa.uint64())))
    assert agreed(three_ranks, edge_schema_property=["w", "money"]) == [("b", 1.1), ("c", 3.1)]
    assert agreed(three_ranks, edge_schema_property="big")[0] == ("b", 2.0**63)
