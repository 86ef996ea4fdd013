"""`Graph`'s searches agree with scipy and networkx, for every input and on a server."""

import math
from dataclasses import dataclass
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet
import pytest
import scipy.io
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import hdc_server

NODE_COUNT = 24


@dataclass
class Sample:
    """A random graph with loops, parallel edges, zero weights, many ties and lone nodes.

    Weights are quarters, so that every sum is exact.
    """

    rng: np.random.Generator
    edges: list[tuple[int, int, float]]

    @classmethod
    def seeded(cls, seed):
        rng = np.random.default_rng(seed)
        count = rng.integers(20, 90)
        tails, heads = rng.integers(NODE_COUNT - 2, size=(2, count)).tolist()
        weights = (rng.integers(0, 7, count) / (4 if seed % 2 else 1)).tolist()
        return cls(rng, list(zip(tails, heads, weights, strict=True)))

    def lightest(self, direction="out"):
        arcs = {}
        for tail, head, weight in self.edges:
            ways = {"out": [(tail, head)], "in": [(head, tail)]}
            for arc in ways.get(direction, [(tail, head), (head, tail)]):
                arcs[arc] = min(weight, arcs.get(arc, math.inf))
        return arcs

    def matrix(self, direction="out"):
        arcs = self.lightest(direction)
        return csr_array((list(arcs.values()), tuple(zip(*arcs, strict=True))), (NODE_COUNT,) * 2)

    def columns(self, ids):
        tails, heads, weights = zip(*self.edges, strict=True)
        return {"src": [ids[n] for n in tails], "dst": [ids[n] for n in heads], "weight": weights}

    def networkx(self, ids, kind=nx.MultiDiGraph):
        graph = kind()
        graph.add_nodes_from(ids)
        graph.add_weighted_edges_from((ids[a], ids[b], weight) for a, b, weight in self.edges)
        return graph


PLAIN = list(range(NODE_COUNT))
SCATTERED = [(n * 7919) % 101 * 10**12 - 5 for n in PLAIN]
TEXT = [f"n{n * 5 % NODE_COUNT}é" for n in PLAIN]
TUPLES = [divmod(n, 5) for n in PLAIN]


def of_table(convert):
    return lambda sample, ids, _: hdc_server.graph(convert(sample.columns(ids)), nodes=ids)


def of_file(name, write):
    def make(sample, ids, place):
        write(pa.table(sample.columns(ids)), place.folder / name)
        pd.DataFrame({"id": ids}).to_csv(place.folder / "nodes.csv", index=False)
        return hdc_server.graph(place.folder / name, nodes=str(place.folder / "nodes.csv"))

    return make


def of_matrix_market(sample, _, place):
    scipy.io.mmwrite(place.folder / "m.mtx", sample.matrix())
    return hdc_server.graph(place.folder / "m.mtx")


def of_masked_array(sample, *_):
    matrix = np.ma.masked_all((NODE_COUNT, NODE_COUNT))
    for arc, weight in sample.lightest().items():
        matrix[arc] = weight
    return hdc_server.graph(matrix)


def on_server(sample, ids, place):
    client = place.client
    graph = f"{client.graph}_{len(sample.edges)}_{sample.rng.integers(10**6)}"
    client.load(sample.columns(ids), {"_id": ids}, graph=graph)
    return client.hdc_graph(client.create_hdc_graph("h", graph=graph), id_type=type(ids[0]))


INPUTS = {
    "pandas": (SCATTERED, of_table(pd.DataFrame)),
    "pandas, categories": (TEXT, of_table(lambda c: pd.DataFrame(c).astype({"src": "category"}))),
    "pandas, index": (PLAIN, of_table(lambda c: pd.DataFrame(c).set_index(["src", "dst"]))),
    "polars": (TEXT, of_table(pl.DataFrame)),
    "polars, lazy": (SCATTERED, of_table(pl.LazyFrame)),
    "arrow": (PLAIN[::-1], of_table(pa.table)),
    "columns": (TEXT, of_table(dict)),
    "tuples": (TUPLES, of_table(lambda c: list(zip(*c.values(), strict=True)))),
    "scipy": (PLAIN, lambda sample, *_: hdc_server.graph(sample.matrix().tocsc())),
    "numpy": (PLAIN, of_masked_array),
    "networkx": (TUPLES, lambda sample, ids, _: hdc_server.graph(sample.networkx(ids))),
    "csv": (SCATTERED, of_file("e.csv", lambda table, path: table.to_pandas().to_csv(path))),
    "parquet": (TEXT, of_file("e.parquet", pyarrow.parquet.write_table)),
    "matrix market": ([n + 1 for n in PLAIN], of_matrix_market),
    "server": (TEXT, on_server),
    "server, integers": (SCATTERED, on_server),
}


@dataclass
class Place:
    folder: object
    request: object

    @property
    def client(self):
        return self.request.getfixturevalue("client")


@pytest.mark.parametrize("kind", INPUTS)
def test_searches_agree_with_scipy_and_networkx(kind, tmp_path, request):
    ids, make = INPUTS[kind]
    for seed in range(2):
        sample = Sample.seeded(seed + 10 * list(INPUTS).index(kind))
        graph = make(sample, ids, Place(tmp_path, request))
        assert graph.nodes.tolist() == ids
        for direction in ("out", "in", "both"):
            for max_cost in (None, int(sample.rng.integers(6))):
                options = {"direction": direction, "max_cost": max_cost}
                check_distances(graph, sample, ids, options)
                check_nearest(graph, sample, ids, options)
                check_tree(graph, sample, ids, options)
            check_paths(graph, sample, ids, direction)
            graph.prepare(direction=direction)
            check_distances(graph, sample, ids, options)
            check_paths(graph, sample, ids, direction)


def by_scipy(sample, options, sources, **more):
    limit = math.inf if options["max_cost"] is None else options["max_cost"]
    return dijkstra(sample.matrix(options["direction"]), indices=sources, limit=limit, **more)


def numbered(result, ids):
    """The rows, with each id as its number. Arrow has a tuple as a list."""

    def number(node):
        return None if node is None else ids.index(tuple(node) if isinstance(node, list) else node)

    return [
        tuple(
            v if name == "cost" else number(v) for name, v in zip(result.columns, row, strict=True)
        )
        for row in result.rows()
    ]


def check_distances(graph, sample, ids, options):
    sources, targets = (sample.rng.integers(NODE_COUNT, size=size) for size in (5, 7))
    expected = by_scipy(sample, options, sources)
    found = graph.distances(ids[sources[0]], **options)
    np.testing.assert_array_equal(found, expected[0], strict=True)
    found = graph.distances([ids[n] for n in sources], [ids[n] for n in targets], **options)
    np.testing.assert_array_equal(found, expected[:, targets], strict=True)


def check_nearest(graph, sample, ids, options):
    sources = sample.rng.integers(NODE_COUNT, size=4)
    costs = by_scipy(sample, options, sources, min_only=True)
    first_nearest = sources[by_scipy(sample, options, sources).argmin(axis=0)]
    expected = [(n, first_nearest[n], costs[n]) for n in np.flatnonzero(costs < math.inf)]
    found = graph.nearest([ids[n] for n in sources], **options)
    assert (found.columns, numbered(found, ids)) == (["node", "source", "cost"], expected)


def check_tree(graph, sample, ids, options):
    """Ties leave the choice of a predecessor open, so each is checked to end a shortest path."""
    source, arcs = sample.edges[0][0], sample.lightest(options["direction"])
    costs, theirs = by_scipy(sample, options, source, return_predecessors=True)
    found = graph.tree(ids[source], **options)
    assert found.columns == ["node", "cost", "predecessor"]
    rows = numbered(found, ids)
    assert [row[:2] for row in rows] == [(n, costs[n]) for n in np.flatnonzero(costs < math.inf)]
    tree = nx.DiGraph((before, node) for node, _, before in rows if before is not None)
    tree.add_node(source)
    assert nx.is_arborescence(tree)
    assert {node for _, node in tree.edges} == set(np.flatnonzero(theirs >= 0))
    assert all(costs[a] + arcs[a, b] == costs[b] for a, b in tree.edges)


def check_paths(graph, sample, ids, direction):
    source, arcs = sample.edges[0][0], sample.lightest(direction)
    theirs = sample.networkx(PLAIN, nx.MultiGraph if direction == "both" else nx.MultiDiGraph)
    costs = nx.single_source_dijkstra_path_length(
        theirs.reverse() if direction == "in" else theirs, source
    )
    for target in (source, NODE_COUNT - 1, *sample.rng.integers(NODE_COUNT, size=3)):
        path = graph.path(ids[source], ids[target], direction=direction)
        if target not in costs:
            assert path is None
            continue
        nodes = [ids.index(node) for node in path]
        assert (nodes[0], nodes[-1], len(set(nodes))) == (source, target, len(nodes))
        assert sum(arcs[arc] for arc in pairwise(nodes)) == costs[target]


def test_rounded_weights_on_a_larger_graph(client):
    rng = np.random.default_rng(1)
    matrix = scipy.sparse.random_array((3000, 3000), density=0.001, rng=rng, format="csr")
    sources = rng.integers(3000, size=200)  # Their rows fill several batches.
    client.load(matrix)
    remote = client.hdc_graph(client.create_hdc_graph("h"), id_type=int)
    for graph in (hdc_server.graph(matrix), remote):
        np.testing.assert_allclose(graph.distances(sources), dijkstra(matrix, indices=sources))


def test_undirected_and_unweighted(client):
    sample = Sample.seeded(3)
    client.load(sample.matrix())
    client.create_hdc_graph("h")
    both_ways = dijkstra(sample.matrix(), directed=False)
    for graph in (
        hdc_server.graph(sample.networkx(PLAIN, nx.MultiGraph)),
        hdc_server.graph(sample.matrix(), directed=False),
        client.hdc_graph("h", directed=False),
    ):
        np.testing.assert_array_equal(graph.distances(graph.nodes), both_ways)
        np.testing.assert_array_equal(graph.distances(graph.nodes, direction="in"), both_ways)
    hops = dijkstra(sample.matrix(), unweighted=True)
    for graph in (
        hdc_server.graph(sample.matrix(), weight=None),
        client.hdc_graph("h", weight=None),
    ):
        np.testing.assert_array_equal(graph.distances(graph.nodes), hops)
