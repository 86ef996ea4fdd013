"""Similarity and link prediction, against their definitions and networkx."""

import math
import random
import statistics
from collections import Counter
from itertools import permutations

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

import hdc_server
from hdc_client import InvalidArgumentError, LimitExceededError
from hdc_server.algorithms.similarity import pairs
from tests.algorithms.graphs import messy

BY_ID = {"dialect": "v5", "return_id_uuid": "id"}


@pytest.fixture(autouse=True)
def _small_blocks(monkeypatch):
    monkeypatch.setattr(pairs, "_WORK_PER_BLOCK", 100)


def same(result, expected):
    rows = result.rows()
    assert [row[:-1] for row in rows] == [row[:-1] for row in expected]
    assert [row[-1] for row in rows] == pytest.approx([row[-1] for row in expected], 1e-12, 0)


def highest_first(rows):
    return sorted(rows, key=lambda row: -row[2])


def check_every_mode(client, every, nodes, **measure):
    """`every` lists the pairs and their scores in their natural order."""

    def run(**parameters):
        return client.run("similarity", dialect="v6", **measure, **parameters)

    same(run(), every)
    every = run().rows()  # Scores that differ from the oracle's by rounding would tie differently.
    first, second = nodes[::2], nodes[:5]
    same(
        run(ids=first, ids2=second[::-1] * 2),
        [r for r in every if r[0] in first and r[1] in second],
    )
    best = [highest_first(row for row in every if row[0] == n and row[2] > 0) for n in nodes]
    same(run(ids=nodes), [row for rows in best for row in rows])
    same(run(ids=nodes, top_limit=3), [row for rows in best for row in rows[:3]])
    same(run(order="desc", limit=7), highest_first(every)[:7])
    same(run(order="asc"), sorted(every, key=lambda row: row[2]))
    scores = [row[2] for row in every]
    stats = len(scores), min(scores), max(scores), statistics.mean(scores)
    assert run(mode="stats").rows() == [pytest.approx(stats)]
    run(mode="write", options={"db": {"property": "best"}})
    stored = client.query("MATCH (n) WHERE n.best IS NOT NULL RETURN table(n._id, n.best)").rows()
    assert dict(stored) == {row[0]: row[2] for row in highest_first(every)[::-1]}


@pytest.mark.parametrize(
    ("seed", "type", "weight"),
    [(0, "jaccard", None), (1, "overlap", None), (2, "jaccard", "w"), (3, "overlap", "w")],
)
def test_similarity_of_neighbours(load, seed, type, weight):
    nodes, edges = messy(seed + 5)
    sets = {node: Counter() for node in nodes}
    for u, v, w in edges:
        if u != v:
            sets[u][v] = sets[v][u] = sets[u][v] + (w or 0) if weight else 1

    def score(u, v):
        a, b = (
            Counter({n: w for n, w in sets[each].items() if n not in (u, v)}) for each in (u, v)
        )
        whole = (a | b).total() if type == "jaccard" else min(a.total(), b.total())
        return whole and (a & b).total() / whole

    client, every = load(edges, nodes), [(u, v, score(u, v)) for u, v in permutations(nodes, 2)]
    check_every_mode(client, every, nodes, type=type, weight=weight)
    busy = [row for row in every if min(len(sets[row[0]]), len(sets[row[1]])) >= 2]
    same(client.run("similarity", type=type, weight=weight, degreeCutoff=2), busy)


def cosine(a, b):
    lengths = math.hypot(*a) * math.hypot(*b)
    return lengths and sum(x * y for x, y in zip(a, b, strict=True)) / lengths


ORACLES = {
    "cosine": cosine,
    "pearson": lambda a, b: cosine(*([len(v) * x - sum(v) for x in v] for v in (a, b))),
    "euclidean": lambda a, b: 1 / (1 + math.dist(a, b)),
}


@pytest.mark.parametrize("type", ORACLES)
def test_similarity_of_vectors(client, type):
    draw = random.Random(type)
    vectors = {f"n{number}": [draw.randint(-3, 3) for _ in "xyz"] for number in range(20)}
    vectors |= {"n0": [0, 0, 0], "n1": [2, 2, 2], "n2": [1, None, 1]}
    columns = dict(zip("xyz", zip(*vectors.values(), strict=True), strict=True))
    client.load(nodes=pa.table({"_id": [*vectors], **columns}))
    whole = permutations([node for node in vectors if node != "n2"], 2)
    every = [(u, v, ORACLES[type](vectors[u], vectors[v])) for u, v in whole]
    check_every_mode(client, every, [*vectors], type=type, node_property=["x", "y", "z"])


def with_vectors(*vectors):
    nodes = {"id": range(len(vectors)), **dict(zip("xyz", np.array(vectors, float).T, strict=True))}
    return hdc_server.graph({"from": [0], "to": [1]}, nodes=pa.table(nodes))


@pytest.mark.filterwarnings("error")
def test_numbers_of_any_size():
    graph = with_vectors([1e308, -1e308, 0], [1e-320, 0, 0], [0.1, 0.1, 0.1])
    call = {"ids": 0, "ids2": [1, 2], "node_property": ["x", "y", "z"]}
    same(graph.run("similarity", type="cosine", **call), [(0, 1, 0.5**0.5), (0, 2, 0)])
    same(graph.run("similarity", type="pearson", **call), [(0, 1, 0.75**0.5), (0, 2, 0)])
    with pytest.raises(InvalidArgumentError, match=r"property x of node .* too large"):
        graph.run("similarity", type="euclidean", **call)
    heavy = hdc_server.graph({"from": [0, 0, 1], "to": [1, 2, 2], "weight": [1e30, 1, 4]})
    assert heavy.run("similarity", ids=0, ids2=1).rows() == [(0, 1, 0.25)]


def test_what_the_older_dialects_select():
    graph = with_vectors([0, 0, 0], [3, 4, 0], [0, 0, 1])
    call = {"type": "euclideanDistance", "node_schema_property": ["x", "y", "z"], "top_limit": 1}
    farthest = [(0, 1, 5), (1, 2, 26**0.5), (2, 1, 26**0.5)]
    same(graph.run("similarity", **call, **BY_ID), farthest)
    assert graph.run("similarity", ids2=1, **call, **BY_ID).rows() == []
    with pytest.raises(InvalidArgumentError, match="needs some nodes"):
        graph.run("similarity", dialect="v4", type="jaccard")
    with pytest.raises(InvalidArgumentError, match="'cosine' needs the properties"):
        graph.run("similarity", dialect="v5", ids=0)


def test_all_pairs_go_through_shared_neighbours(monkeypatch):
    """Listing this ring's 4e10 pairs would never end."""
    monkeypatch.undo()
    nodes = np.arange(count := 200_000)
    ring = hdc_server.graph({"from": nodes, "to": (nodes + 1) % count})
    stats = count * (count - 1), 0, 1 / 3, 2 / 3 / (count - 1)
    assert ring.run("similarity", mode="stats").rows() == [pytest.approx(stats)]
    same(ring.run("similarity", order="desc", limit=2), [(0, 2, 1 / 3), (0, count - 2, 1 / 3)])
    assert ring.run("similarity", limit=2).rows() == [(0, 1, 0), (0, 2, 1 / 3)]
    with pytest.raises(LimitExceededError, match="39,999,800,000 rows"):
        ring.run("similarity")


@pytest.mark.parametrize("seed", range(2))
def test_link_prediction(load, seed):
    nodes, edges = messy(seed)
    client, graph = load(edges, nodes), nx.empty_graph(nodes)
    graph.add_edges_from(edge[:2] for edge in edges if edge[0] != edge[1])
    every = list(permutations(nodes, 2))
    expected = {
        "Adamic_Adar": nx.adamic_adar_index(graph, every),
        "Resource_Allocation": nx.resource_allocation_index(graph, every),
        "Preferential_Attachment": nx.preferential_attachment(graph, every),
        "Common_Neighbors": ((u, v, len({*graph[u]} & {*graph[v]})) for u, v in every),
        "Total_Neighbors": ((u, v, len({*graph[u]} | {*graph[v]})) for u, v in every),
    }
    for type, scores in expected.items():
        rows, scale = list(scores), math.log(10) if type == "Adamic_Adar" else 1
        found = client.run("topological_link_prediction", "h", type=type, **BY_ID)
        same(found, [(u, v, score * scale) for u, v, score in rows])
        u, v, score = highest_first(rows)[0]
        same(client.run(type.lower().replace("_", ""), node1=u, node2=v), [(u, v, score)])


def test_a_node_paired_with_itself(load):
    client = load("a>b a>c c>d")
    same(client.run("adamicadar", node1="a", node2="a"), [("a", "a", 1 / math.log(2))])
    assert client.run("topological_link_prediction", "h", ids="a", ids2="a").rows() == []
    with pytest.raises(InvalidArgumentError, match="'ids2' or 'uuids2'"):
        client.run("topological_link_prediction", dialect="v4", ids="a")
