"""Degree, PageRank and weak components: the same bits on the ranks as on an HDC graph."""

from collections import Counter, defaultdict

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

from hdc_client import UnsupportedError
from hdc_server.formats import generators
from tests.cluster.helpers import agreed_run, project, random_graph

OLDER = {"dialect": "v5"}
CALLS = [
    ("degree", {}),
    ("degree", {"weight": ["w", "extra"], "normalized": True, "order": "desc"}),
    ("degree", {"weight": "w", "direction": "in", "mode": "stats"}),
    ("degree", {"direction": "out", "edge_schema_property": "w", **OLDER}),
    ("pagerank", {}),
    ("pagerank", {"weight": "w", "tolerance": 1e-9, "maxIterations": 40}),
    ("page_rank", {"weaken": 2, "loop_num": 7, "order": "asc", "limit": 4, **OLDER}),
    ("textrank", {"weight": "w"}),
    ("wcc", {}),
]


def test_random_graphs(any_ranks, size):
    random = np.random.default_rng(11)
    for _ in range(size(3, 30)):
        project(any_ranks, *random_graph(random, [0.1, 0.0, 0.7, 1e-3, 3.0, None]))
        for name, parameters in CALLS:
            rows = agreed_run(any_ranks, name, **parameters)
            assert isinstance(rows, list) and rows, (name, parameters, rows)


def test_a_skewed_graph_against_networkx(any_ranks):
    graph = generators.kronecker(9, 8, seed=3)
    tails, heads = graph.tails.tolist(), graph.heads.tolist()
    weights = np.random.default_rng(3).random(len(tails))
    project(any_ranks, pa.table({"_from": tails, "_to": heads, "w": weights}), graph.nodes())
    oracle = nx.MultiDiGraph()
    oracle.add_nodes_from(map(str, range(graph.node_count)))
    oracle.add_weighted_edges_from(zip(map(str, tails), map(str, heads), weights, strict=True))
    scores = agreed_run(any_ranks, "pagerank", weight="w", tolerance=1e-13, maxIterations=200)
    assert dict(scores) == pytest.approx(nx.pagerank(oracle, tol=1e-14, max_iter=200))
    degrees = {node: degree for node, degree, *_ in agreed_run(any_ranks, "degree") if degree}
    assert degrees == Counter(map(str, tails + heads))
    members = defaultdict(set)
    for node, component, _ in agreed_run(any_ranks, "wcc"):
        members[component].add(node)
    assert list(members.values()) == list(nx.weakly_connected_components(oracle))


@pytest.mark.parametrize(
    ("edges", "name", "words"),
    [
        ("a>b:1 b>c:-2 c>d:-3 d>a:-4", "pagerank", "edge 102 ('b' -> 'c') has the negative weight"),
        ("a>b:-1 b>c:-1 c>d:nan d>a:inf", "degree", "edge 103 ('c' -> 'd') is NaN"),
        ("a>b:1e308 a>c:1e308", "degree", "overflows"),
        ("a>b:1e308 a>c:1e308", "pagerank", "overflows"),
        ("a>b:5e-324 b>c:1 c>a:1", "pagerank", "overflows"),
    ],
)
def test_weights_that_are_refused(three_ranks, edges, name, words):
    project(three_ranks, edges)
    code, message = agreed_run(three_ranks, name, weight="w")
    assert code == "INVALID_ARGUMENT"
    assert words in message


def test_negative_degrees_and_no_edges(three_ranks):
    project(three_ranks, "a>b:-1 b>a:3")
    assert [row[1] for row in agreed_run(three_ranks, "degree", weight="w")] == [2, 2]
    project(three_ranks, None, pa.table({"_id": ["a"]}))
    assert agreed_run(three_ranks, "pagerank") == [("a", 1)]
    assert agreed_run(three_ranks, "degree") == [("a", 0, 0, 0, 0)]
    assert agreed_run(three_ranks, "wcc") == [("a", 0, 1)]


@pytest.mark.parametrize(
    ("name", "lines", "type"),
    [
        ("degree", ["_id,degree_centrality", "a,1", "b,2", "c,1"], pa.float64()),
        ("page_rank", ["_id,rank", "a,0.5", "b,0.75", "c,0.875"], pa.float64()),
        ("wcc", ["_id,community_id", "a,0", "b,0", "c,0"], pa.uint64()),
    ],
)
def test_writeback_is_as_in_the_manual(three_ranks, tmp_path, name, lines, type):
    client, parameters = three_ranks, "damping: 0.5" if name == "page_rank" else ""
    project(client, "a>b:1 b>c:1", pa.table({"_id": list("abc")}))
    targets = '{file: {filename: "f"}, db: {property: "p"}}'
    job = client.query(f'CALL algo.{name}.write("d", {{{parameters}}}, {targets})').wait()
    assert client.download(job.id, "f", tmp_path).read_text().splitlines() == lines
    stored = client.query("MATCH (n) RETURN n.p ORDER BY n._id").to_arrow()[0]
    assert stored.type == type
    assert stored.to_pylist() == [float(line.split(",")[1]) for line in lines[1:]]


def test_page_rank_runs_ten_rounds_there(three_ranks):
    project(three_ranks, "a>b:1 b>a:1 b>c:1")
    ten = three_ranks.run("page_rank", "h", loop_num=10).rows()
    assert (
        three_ranks.run("page_rank", "d").rows() == ten != three_ranks.run("page_rank", "h").rows()
    )


@pytest.mark.parametrize("name", ["scc", "connected_component", "louvain", "hits"])
def test_the_others_say_that_they_do_not_run_there(three_ranks, name):
    project(three_ranks, "a>b:1")
    with pytest.raises(UnsupportedError, match=f"the algorithm {name} on distributed projection"):
        three_ranks.run(name, "d")
