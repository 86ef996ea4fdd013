"""The structure family, against networkx and plain oracles."""

import random
from collections import Counter
from itertools import combinations, permutations, product

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

import hdc_server
from hdc_client import InvalidArgumentError, LimitExceededError, NotFoundError
from hdc_server.algorithms.structure import triangles
from hdc_server.kernels.structure import slices
from hdc_server.kernels.structure import triangles as triangle_kernels
from tests.algorithms.graphs import messy

FIRST_EDGE = 101
BY_ID = {"dialect": "v5", "return_id_uuid": "id"}


@pytest.fixture(autouse=True)
def _short_slices(monkeypatch):
    """So that every kernel is interrupted and resumed many times."""
    monkeypatch.setattr(slices, "STEPS_PER_SLICE", 5)
    monkeypatch.setattr(triangle_kernels, "_ARCS_PER_BLOCK", 16)
    monkeypatch.setattr(triangle_kernels, "_TRIANGLES_PER_BATCH", 7)
    monkeypatch.setattr(triangles, "_ROWS_PER_BLOCK", 11)


def dense(seed):
    """`messy`, with a nucleus that has many triangles and parallel edges."""
    nodes, edges = messy(seed)
    draw = random.Random(seed)
    return nodes, edges + [(*draw.choices(nodes[:-1][:8], k=2), 1.0) for _ in range(30)]


def digraph(nodes, edges):
    graph = nx.MultiDiGraph([edge[:2] for edge in edges])
    graph.add_nodes_from(nodes)
    return graph


def simple(nodes, edges, kind=nx.Graph):
    graph = kind([edge[:2] for edge in edges if edge[0] != edge[1]])
    graph.add_nodes_from(nodes)
    return graph


def steps(result):
    """Paths of one edge, as (tail, head, edge uuid)."""
    return [
        (p["nodes"][0]["_id"], p["nodes"][1]["_id"], p["edges"][0]["_uuid"])
        for (p,) in result.rows()
    ]


@pytest.mark.parametrize("seed", range(3))
def test_components(load, seed):
    nodes, edges = messy(seed)
    client, graph = load(edges, nodes, direction="in"), digraph(nodes, edges)
    kinds = (1, "wcc", nx.weakly_connected_components), (2, "scc", nx.strongly_connected_components)
    for cc_type, name, oracle in kinds:
        found = sorted(oracle(graph), key=lambda members: min(map(nodes.index, members)))
        expected = [(n, i, len(c)) for n in nodes for i, c in enumerate(found) if n in c]
        assert client.run(name).rows() == expected
        rows = client.run("connected_component", "h", cc_type=cc_type, **BY_ID).rows()
        assert rows == [row[:2] for row in expected]


@pytest.mark.parametrize("seed", range(3))
def test_triangles_and_clustering(load, seed):
    nodes, edges = dense(seed)
    client, graph = load(edges, nodes), simple(nodes, edges)

    def between(*ends):
        return [uuid for uuid, edge in enumerate(edges, FIRST_EDGE) if {*edge[:2]} == {*ends}]

    of_nodes = [t for t in combinations(nodes[::-1], 3) if graph.subgraph(t).size() == 3]
    of_edges = [
        t for a, b, c in of_nodes for t in product(between(a, b), between(b, c), between(c, a))
    ]
    assert len(of_edges) > len(of_nodes) > 0
    for type, expected in (1, of_edges), (2, of_nodes):
        assert client.run("triangle_counting", "h", type=type).rows() == [(len(expected),)]
        rows = client.run("triangle_counting", "h", type=type, result_type=2, **BY_ID).rows()
        assert sorted(tuple(each) for (each,) in rows) == sorted(expected)
    assert len(client.run("triangle_counting", "h", result_type=2, limit=2).rows()) == 2

    counts, shares = nx.triangles(graph), nx.clustering(graph)
    assert client.run("trianglecount").rows() == [(n, counts[n], shares[n]) for n in nodes]
    (stats,) = client.run("localclusteringcoefficient", mode="stats").rows()
    assert stats == pytest.approx(
        (len(nodes), nx.average_clustering(graph), nx.transitivity(graph))
    )
    some = client.run("clustering_coefficient", "h", ids=["n2", "n0", "n2"], **BY_ID).rows()
    assert some == [(n, shares[n]) for n in ("n0", "n2")]

    arcs = simple(nodes, edges, nx.DiGraph)
    for direction, sides in ("out", arcs.succ), ("in", arcs.pred):
        for node, *row in client.run("localclusteringcoefficient", direction=direction).rows():
            joined = [arcs.has_edge(*pair) for pair in permutations(sides[node], 2)]
            assert row == [sum(joined) / max(len(joined), 1), sum(joined), len(sides[node])]


def test_more_triangles_than_an_integer_holds_are_refused(size):
    if size(True, False):
        pytest.skip("it takes five million edges; give --long")
    tails = np.arange(3 * 1_700_000) % 3
    graph = hdc_server.graph({"from": tails, "to": (tails + 1) % 3})
    with pytest.raises(LimitExceededError, match="use type: 2"):
        graph.run("triangle_counting")
    assert graph.run("triangle_counting", type=2).rows() == [(1,)]


def truss_of_edges(edges, k):
    """Remove the edges in too few triangles of edges, until none is."""
    left = dict(enumerate(edges, FIRST_EDGE))
    while True:
        m = Counter(frozenset(edge[:2]) for edge in left.values() if edge[0] != edge[1])
        ends = {end for pair in m for end in pair}
        kept = {
            uuid: (u, v, w)
            for uuid, (u, v, w) in left.items()
            if (u != v) * sum(m[frozenset((u, x))] * m[frozenset((v, x))] for x in ends) >= k - 2
        }
        if kept == left:
            return [(u, v, uuid) for uuid, (u, v, _) in left.items()]
        left = kept


@pytest.mark.parametrize("seed", range(3))
def test_cores_and_trusses(load, seed):
    nodes, edges = dense(seed)
    client, graph = load(edges, nodes), simple(nodes, edges)
    cores = nx.core_number(graph)
    assert client.run("kcore").rows() == [(n, cores[n], graph.degree(n)) for n in nodes]
    for k in (1, max(cores.values()), 2**40):
        rows = client.run("k_core", "h", k=k).rows()
        assert [node["_id"] for ((node,),) in rows] == [n for n in nodes if cores[n] >= k]

    trusses = {k: nx.k_truss(graph, k) for k in range(2, 10)}
    best = {n: max((k for k in trusses if n in trusses[k]), default=0) for n in nodes}
    assert client.run("ktruss", k=4).rows() == [(n, best[n], best[n] >= 4) for n in nodes]
    assert client.run("ktruss", mode="stats").rows() == [
        (len(nodes), trusses[3].size(), len(trusses[3]))
    ]
    for k in (2, 3, 5, 8, 12):
        assert steps(client.run("k_truss", "h", k=k)) == truss_of_edges(edges, k)


@pytest.mark.parametrize("seed", range(3))
def test_topological_sort(load, seed):
    nodes, edges = messy(seed)
    place = {node: random.Random(node).random() for node in nodes}
    forwards = [edge for edge in edges if place[edge[0]] < place[edge[1]]]
    rows = load(forwards, nodes).run("topologicalsort").rows()
    generations = enumerate(nx.topological_generations(digraph(nodes, forwards)))
    assert {n: level for n, _, level in rows} == {n: i for i, some in generations for n in some}
    assert [row[1:] for row in rows] == list(enumerate(sorted(row[2] for row in rows)))

    tail, head, _ = forwards[0]
    cyclic = [*forwards, (head, tail, 1.0)]
    client, dropped = load(cyclic, nodes), nx.descendants(digraph(nodes, cyclic), tail) | {tail}
    kept = [node["_id"] for (node,) in client.run("topological_sort", dialect="v4").rows()]
    assert kept == [row[0] for row in rows if row[0] not in dropped]
    with pytest.raises(
        InvalidArgumentError, match=f"edge 101 .'{tail}' -> '{head}'. is on a cycle"
    ):
        client.run("topologicalsort")


@pytest.mark.parametrize("seed", range(4))
def test_bipartite(load, seed):
    draw, nodes = random.Random(seed), [f"n{number}" for number in range(30)]
    edges = [(draw.choice(nodes[::2]), draw.choice(nodes[1::2]), 1.0) for _ in range(18)]
    edges += [[], [("n4", "n4", 1.0)], [(*p, 1.0) for p in combinations(nodes[:3], 2)], edges][seed]
    client, graph = load(edges, nodes), digraph(nodes, edges).to_undirected()
    expected, components = {}, list(nx.connected_components(graph))
    for members in components:
        hops = nx.shortest_path_length(graph, min(members, key=nodes.index))
        is_fine = nx.is_bipartite(graph.subgraph(members))
        expected |= {n: (n, hops[n] % 2, 1) if is_fine else (n, -1, 0) for n in members}
    assert client.run("bipartite").rows() == [expected[n] for n in nodes]
    sizes, verdict = Counter(row[1] for row in expected.values()), seed in (0, 3)
    assert client.run("bipartite", mode="stats").rows() == [
        (30, verdict, sizes[0], sizes[1], len(components))
    ]
    assert client.run("bipartite", "h", dialect="v5").rows() == [(verdict,)]


@pytest.mark.parametrize("seed", range(2))
def test_induced_subgraph(load, seed):
    nodes, edges = dense(seed)
    client, some = load(edges, nodes), nodes[::2]
    every = [(*edge[:2], uuid) for uuid, edge in enumerate(edges, FIRST_EDGE)]
    within, count = [edge for edge in every if {*edge[:2]} <= {*some}], len(some)
    assert steps(client.run("subgraph", "h", ids=some)) == within
    assert steps(client.run("subgraph", "h", limit=9)) == every[:9]
    listed = ",".join(some + some)
    assert client.run("inducedsubgraph", nodes=listed).rows() == [(u, v, 1) for u, v, _ in within]
    stats = client.run("inducedsubgraph", nodes=listed, mode="stats").rows()
    assert stats == [(count, len(within), len(within) / (count * (count - 1)))]
    with pytest.raises(InvalidArgumentError, match="needs some nodes"):
        client.run("subgraph", dialect="v4")


def test_schema_overview(client):
    draw, schemas = random.Random(0), {f"n{number}": "abc"[number % 3] for number in range(9)}
    edges = [
        (draw.choice([*schemas]), draw.choice("xy"), draw.choice([*schemas])) for _ in range(60)
    ]
    nodes = [f'({node}:{schema} {{_id: "{node}"}})' for node, schema in schemas.items()]
    client.query("ALTER GRAPH CURRENT_GRAPH ADD NODE {a (), b (), c ()}")
    client.query("ALTER GRAPH CURRENT_GRAPH ADD EDGE {x ()-[]->(), y ()-[]->()}")
    client.query("INSERT " + ", ".join(nodes + [f"({u})-[:{e}]->({v})" for u, e, v in edges]))
    counts = sorted(Counter((schemas[u], e, schemas[v]) for u, e, v in edges).items())
    expected = sorted([(*key, count) for key, count in counts], key=lambda row: -row[3])
    assert client.run("schema_overview", dialect="v4", order="desc").rows() == expected


def test_an_undirected_graph_in_python():
    edges = pa.table({"from": [10, 20], "to": [20, 30]})
    graph = hdc_server.graph(edges, directed=False)
    assert graph.run("scc", mode="stats").rows() == [(3, 1, 3, 3)]
    assert graph.run("connected_component", cc_type=2, mode="stats").rows() == [(1,)]
    assert [node["_id"] for ((node,),) in graph.run("k_core", k=1).rows()] == [10, 20, 30]
    with pytest.raises(InvalidArgumentError, match="undirected graph has no topological order"):
        graph.run("topological_sort")


def test_many_ids_are_found_at_once():
    path = hdc_server.graph({"from": np.arange(3000), "to": np.arange(1, 3001)})
    some = [*range(2000, 1900, -1)]
    assert path.run("inducedsubgraph", nodes=some).rows() == [
        (n, n + 1, 1) for n in range(1901, 2000)
    ]
    for absent in ("x", "\ud800"):
        with pytest.raises(NotFoundError, match="has no node with _id"):
            path.run("subgraph", ids=[*some, absent])


def test_an_undirected_graph_on_a_server(load):
    graph = load("a>b b>c").hdc_graph("h", directed=False)
    for cc_type in (1, 2):
        assert graph.run("connected_component", cc_type=cc_type, mode="stats").rows() == [(1,)]
