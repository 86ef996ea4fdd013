"""Graphs from Arrow, and the rules of the CSR builder, against plain lists."""

import subprocess
import sys
from contextlib import closing

import numpy as np
import pyarrow as pa
import pytest

from hdc_server.core.enums import Direction, PropertyRef
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.graphs.csr import CsrOptions
from hdc_server.graphs.from_arrow import from_arrow
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.runtime.threads import ThreadPool

WEIGHT = [PropertyRef(None, "w")]


def random_edges(node_count, edge_count):
    """With loops, parallel edges, ties and null weights. The last node has no edge."""
    rng = np.random.default_rng(0)
    tails, heads = rng.integers(node_count - 1, size=(2, edge_count))
    weights = pa.array(rng.integers(9, size=edge_count), mask=rng.random(edge_count) < 0.1)
    return pa.table({"tail": tails, "head": heads, "w": weights})


def expected_rows(node_count, edges, direction):
    rows = [[] for _ in range(node_count)]
    for edge, (tail, head, weight) in enumerate(zip(*edges.to_pydict().values(), strict=True)):
        arcs = {"out": {(tail, head)}, "in": {(head, tail)}, "both": {(tail, head), (head, tail)}}
        for start, end in arcs[direction] if weight is not None else ():
            rows[start].append((end, weight, edge))
    return rows


def rows_of(csr):
    arcs = list(zip(csr.heads.tolist(), csr.weights.tolist(), csr.edges.tolist(), strict=True))
    return [arcs[csr.offsets[node] : csr.offsets[node + 1]] for node in range(csr.node_count)]


@pytest.mark.parametrize("direction", Direction)
@pytest.mark.parametrize("edge_count", [0, 30, 80_000])
def test_rows_follow_the_rules(direction, edge_count):
    node_count = 5 + edge_count // 100
    edges = random_edges(node_count, edge_count)
    expected = expected_rows(node_count, edges, direction)
    with closing(ThreadPool(3)) as pool:
        graph = from_arrow(node_count, edges)
        view = GraphView.of(graph, pool, direction=direction, weights=WEIGHT)
        assert rows_of(view.csr(CsrOptions(edge_ids=True))) == expected
        by_weight = view.csr(CsrOptions(edge_ids=True, sorted_by_weight=True))
        assert rows_of(by_weight) == [sorted(row, key=lambda arc: arc[1]) for row in expected]
        assert view.out_weights().tolist() == [sum(arc[1] for arc in row) for row in expected]
        assert view.reverse is view.reversed().forward
        assert (view.reverse is view.forward) == (direction is Direction.BOTH)


@pytest.mark.parametrize("weights", [[2**31, 1], np.array([2**31, 0.5], np.float32), [-1, 2]])
def test_weights_that_need_doubles_stay_exact(weights):
    graph = from_arrow(2, pa.table({"tail": [0, 1], "head": [1, 0], "w": weights}))
    view = GraphView.of(graph, ThreadPool(1), direction=Direction.OUT, weights=WEIGHT)
    assert view.forward.weights[:2].tolist() == list(weights)
    assert view.min_weight() == min(weights)


@pytest.mark.parametrize(
    ("heads", "message"),
    [
        ([0, 2], "head in row 1 of the edges is 2, but there are 2 nodes"),
        ([-1, 0], "head in row 0 of the edges is -1"),
        ([0, None], "head in row 1 of the edges is null"),
        ([0.0, 1.0], "must be integers, not double"),
    ],
)
def test_an_end_that_is_no_node_is_refused(heads, message):
    with pytest.raises(InvalidArgumentError, match=message):
        from_arrow(2, pa.table({"tail": [0, 1], "head": heads}))


WITHOUT_A_SERVER = """
import sys, pyarrow as pa
from hdc_server.algorithms.framework.context import Context, Runtime
from hdc_server.algorithms.pathfinding.single_source.distributed import new_search
from hdc_server.algorithms.pathfinding.single_source.search import Method
from hdc_server.core.cancellation import Cancellation
from hdc_server.core.enums import PropertyRef
from hdc_server.core.limits import Limits
from hdc_server.graphs.from_arrow import from_arrow
from hdc_server.graphs.lookup import node_by_id
from hdc_server.graphs.view import GraphView

edges = pa.table({"tail": [0, 1], "head": [1, 2], "km": [2, 3]})
graph, runtime = from_arrow(pa.table({"id": list("abcd")}), edges), Runtime(1, Limits())
view = GraphView.of(graph, runtime.thread_pool, weights=[PropertyRef(None, "km")])
search = new_search(view, node_by_id(graph, "c"), Context(runtime, Cancellation()))
print(search.distances(Method.BETA).by_position().tolist(), {"duckdb", "grpc"} & set(sys.modules))
"""


def test_a_search_of_arrow_tables_imports_neither_duckdb_nor_grpc():
    printed = subprocess.check_output([sys.executable, "-c", WITHOUT_A_SERVER], text=True)
    assert printed == "[5.0, 3.0, 0.0, inf] set()\n"
