"""Graphs that are large enough for threads, bounds, pulls and a full queue, against scipy."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from unittest.mock import Mock

import numpy as np
import pyarrow as pa
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import hdc_client
from hdc_server import Server
from hdc_server.algorithms.framework.context import Context, Runtime
from hdc_server.algorithms.pathfinding.single_source import delta_stepping
from hdc_server.algorithms.pathfinding.single_source import search as search_module
from hdc_server.algorithms.pathfinding.single_source.search import Method, Search
from hdc_server.core.cancellation import Cancellation
from hdc_server.core.enums import Direction, PropertyRef
from hdc_server.core.limits import Limits
from hdc_server.formats import generators
from hdc_server.formats.generators import RandomGraph
from hdc_server.graphs.from_arrow import from_arrow
from hdc_server.graphs.view import GraphView

WEIGHTED = {"edge_schema_property": "weight"}

#: For each number of threads, the methods and their deltas. Five is more than most CI has cores.
METHODS = {
    1: [(Method.DELTA_STEPPING, 1e-9), (Method.DIJKSTRA, None), (Method.SPFA, None)],
    2: [(Method.DELTA_STEPPING, 1e300), (Method.DELTA_STEPPING, None)],
    5: [(Method.DELTA_STEPPING, 3)],
}


def reweighed(graph, choices):
    weights = np.random.default_rng(0).choice(choices, len(graph.tails))
    return replace(graph, weights=weights)


def joined(first, second, weight):
    """Two graphs, and one edge from the first to the second."""
    shift = first.node_count
    tails = np.r_[first.tails, first.heads[1], second.tails + shift]
    heads = np.r_[first.heads, second.tails[0] + shift, second.heads + shift]
    weights = np.r_[first.weights, weight, second.weights]
    return RandomGraph(shift + second.node_count, tails, heads, weights)


def ever_better():
    """Each middle node in turn improves every target, so the queue fills with stale entries."""
    middles, targets = np.arange(1, 301), np.arange(301, 1501)
    tails = np.r_[np.zeros_like(middles), middles.repeat(len(targets))]
    heads = np.r_[middles, np.tile(targets, len(middles))]
    return RandomGraph(1501, tails, heads, np.r_[middles, 9000 - 2 * middles.repeat(len(targets))])


def fan():
    """The rows are long one way and short the other."""
    graph = generators.uniform(30_000, 90_000, max_weight=99)
    return replace(
        graph,
        tails=graph.tails % 2000,
        heads=np.r_[graph.heads[:-9000], graph.heads[-9000:] % 2000],
    )


GRAPHS = {
    "uniform": lambda: generators.uniform(24_000, 220_000, max_weight=255),
    "kronecker": lambda: generators.kronecker(13),
    "ties": lambda: reweighed(generators.uniform(20_000, 80_000), [0, 1, 1, 2, 3, 3, 3, 9]),
    "grid": lambda: generators.grid(200, 200, 0.1, max_weight=10**8),
    "heavy tails": lambda: reweighed(generators.grid(150, 150), np.geomspace(1e-9, 1e9, 999)),
    "plateaus": lambda: reweighed(generators.grid(150, 150), [0, 0, 1e-300, 1, 2]),
    "two clusters": lambda: joined(
        generators.uniform(1500, 20_000), generators.uniform(6000, 80_000), 40
    ),
    "ever better": ever_better,
    "fan": fan,
}


@pytest.fixture(scope="module")
def contexts():
    found = {threads: Context(Runtime(threads, Limits()), Cancellation()) for threads in METHODS}
    yield found
    for context in found.values():
        context.runtime.close()


@pytest.fixture(scope="module")
def clients():
    """A client of a server for each number of threads."""
    with Server(threads=1) as one, Server(threads=2) as two, Server(threads=5) as five:
        found = {1: one, 2: two, 5: five}
        found = {threads: hdc_client.connect(server.address) for threads, server in found.items()}
        yield found
        for client in found.values():
            client.close()


def project(client, name):
    graph = GRAPHS[name]()
    client.graph = name.replace(" ", "_")
    try:
        client.hdc_graphs()
    except hdc_client.NotFoundError:
        client.load(nodes=graph.nodes(), edges=graph.edges())
        client.create_hdc_graph("h")
    return graph


def in_process(graph):
    edges = pa.table({"tail": graph.tails, "head": graph.heads, "w": graph.weights})
    return from_arrow(graph.node_count, edges)


def all_costs(graph, source, direction, weighted=True):
    """Rows built by hand keep their parallel edges, which scipy's constructors would add up."""
    tails, heads = (graph.heads, graph.tails) if direction == "in" else (graph.tails, graph.heads)
    order = tails.argsort()
    offsets = tails[order].searchsorted(np.arange(graph.node_count + 1)).astype(np.int32)
    weights = graph.weights[order].astype(float) if weighted else np.ones(len(order))
    rows = csr_array((weights, heads[order].astype(np.int32), offsets), (graph.node_count,) * 2)
    return dijkstra(rows, directed=direction is not None, indices=source)


def expected(graph, source, direction, weighted=True):
    """The nodes and the costs that `sssp` returns."""
    costs = all_costs(graph, source, direction, weighted)
    costs[source] = np.inf
    nodes = np.flatnonzero(costs < np.inf)
    return nodes, costs[nodes]


def search(client, source, **options):
    table = client.sssp("h", source, return_id_uuid="uuid", **options).to_arrow()
    return table["_uuid"].to_numpy() - 1, table["totalCost"].to_numpy()


@pytest.mark.parametrize("name", GRAPHS)
def test_every_method_direction_and_number_of_threads(contexts, name):
    """In process, since storing each graph on three servers takes longer than all the searches."""
    graph = GRAPHS[name]()
    projections = {threads: in_process(graph) for threads in contexts}
    source = int(graph.tails[0])
    for word, direction in {None: Direction.BOTH, "out": Direction.OUT, "in": Direction.IN}.items():
        costs, hops = (all_costs(graph, source, word, weighted) for weighted in (True, False))
        reached = costs[costs < np.inf]
        for threads, context in contexts.items():
            view = partial(
                GraphView.of, projections[threads], context.runtime.thread_pool, direction=direction
            )
            unweighted = Search(view(), source, context)
            np.testing.assert_equal(unweighted.distances(Method.BETA).by_position(), hops)
            weighted = Search(view(weights=[PropertyRef(None, "w")]), source, context)
            for method, delta in [(Method.BETA, None), *METHODS[threads]]:
                found = weighted.distances(method, delta=delta)
                np.testing.assert_equal(found.by_position(), costs)
                assert found.summary() == (len(reached), reached.max())


@pytest.mark.parametrize("name", ["grid", "heavy tails", "plateaus"])
def test_threads_that_have_regions(contexts, name, monkeypatch):
    """These graphs are too small for that, so the slices are made short and always shared."""
    constants = {"_SERIAL_WORK": 0, "_MIN_WORK_PER_THREAD": 1, "_MAX_SLICE": 9000}
    for constant, value in constants.items():
        monkeypatch.setattr(delta_stepping, constant, value)
    monkeypatch.setattr(delta_stepping, "_was_starved", lambda *_: False)
    monkeypatch.setattr(delta_stepping, "push_all", dealt := Mock(wraps=delta_stepping.push_all))
    graph, context = GRAPHS[name](), contexts[2]
    source, pool = int(graph.tails[0]), context.runtime.thread_pool
    for weights in ([PropertyRef(None, "w")], []):
        view = GraphView.of(in_process(graph), pool, direction=Direction.BOTH, weights=weights)
        found = Search(view, source, context).distances(Method.DELTA_STEPPING).by_position()
        np.testing.assert_equal(found, all_costs(graph, source, None, weighted=bool(weights)))
    assert dealt.called


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_these_graphs_do_reach_the_threads_and_the_pull(clients, threads):
    project(clients[threads], "uniform")
    trace = clients[threads].sssp("h", 0, trace=True, **WEIGHTED).to_arrow().to_pylist()
    assert max(row["threads"] for row in trace if row["step"] == "push") >= min(threads, 2)
    assert any(row["step"] == "pull" for row in trace)
    assert sum(row["relaxations"] for row in trace) < 220_000  # Half of the arcs.


def test_a_dense_graph_gets_a_further_bound_if_the_first_falls_short(contexts):
    """With no bound, the nodes that are left would relax two thirds of the arcs."""
    weights, context = np.random.default_rng(1).random(400_000), contexts[1]
    graph = replace(generators.uniform(1000, len(weights), seed=1), weights=weights)
    options = {"direction": Direction.BOTH, "weights": [PropertyRef(None, "w")]}
    view = GraphView.of(in_process(graph), context.runtime.thread_pool, **options)
    dense = Search(view, 0, context)
    trace = dense.summary(Method.BETA, delta=None, traced=True).trace.to_pylist()
    assert next(row["nodes"] for row in trace if row["step"] == "pull") > graph.node_count / 2
    assert sum(row["relaxations"] for row in trace) < 40_000  # A twentieth of the arcs.
    np.testing.assert_equal(dense.distances(Method.BETA).by_position(), all_costs(graph, 0, None))


def test_paths_do_not_depend_on_the_threads(clients):
    graph, *_ = (project(client, "uniform") for client in clients.values())
    first, *others = (
        client.sssp("h", 0, record_path=True, **WEIGHTED).to_arrow() for client in clients.values()
    )
    assert all(other.equals(first) for other in others)
    costs = dict(zip(*expected(graph, 0, None), strict=True))
    for cost, path in zip(*first[::40].to_pydict().values(), strict=True):
        assert cost == costs[int(path[-1])] == sum(graph.weights[int(e) - 101] for e in path[1::2])


@pytest.mark.parametrize("name", ["ties", "kronecker", "grid"])
@pytest.mark.parametrize("weight", ["weight", None])
def test_stopping_early_gives_the_first_rows_of_the_whole(clients, name, weight):
    source = int(project(clients[2], name).tails[0])
    nodes, costs = expected(GRAPHS[name](), source, None, weighted=bool(weight))
    for limit in (1, 10, 200, 5000):
        first = np.lexsort([nodes, costs])[:limit]
        found = search(clients[2], source, order="asc", limit=limit, edge_schema_property=weight)
        np.testing.assert_equal(found, (nodes[first], costs[first]))


@pytest.mark.parametrize("threads", [2, 5])
def test_many_searches_at_once(clients, threads, size):
    client = clients[threads]
    graph = project(client, "uniform")
    client.create_hdc_graph(f"cold{threads}")
    together = threading.Barrier(8)

    def ask(source):
        together.wait()
        direction = (None, "in", "out")[source % 3]
        table = client.sssp(f"cold{threads}", source, direction=direction, **WEIGHTED).to_arrow()
        return table["totalCost"].to_numpy(), expected(graph, source, direction)[1]

    with ThreadPoolExecutor(8) as askers:
        for found, wanted in askers.map(ask, range(size(8, 64))):
            np.testing.assert_equal(found, wanted)


def test_long_searches_hold_up_no_other_and_end_when_stopped(clients, monkeypatch):
    """In one bucket, the shortcuts make this take tens of thousands of passes over the chain."""
    monkeypatch.setattr(search_module, "NODES_IN_CACHE", 0)  # So that each wants a core to itself.
    client, nodes = clients[2], np.arange(1, 1 << 16)
    tails, heads = np.r_[np.zeros_like(nodes), nodes[1:]], np.r_[nodes, nodes[:-1]]
    weights = np.r_[2.5 * nodes[::-1], np.ones(len(nodes) - 1)]
    client.graph = "endless"
    client.load(edges=RandomGraph(1 << 16, tails, heads, weights).edges())
    client.create_hdc_graph("h")
    options = WEIGHTED | {"impl_type": "delta_stepping", "direction": "out"}
    quick = client.sssp_stats("h", 0, **options)
    jobs = [client.sssp_to_file("h", 0, "costs", delta=1e300, **options) for _ in range(2)]
    with pytest.raises(hdc_client.DeadlineExceededError):
        client.sssp_stats("h", 0, delta=1e300, timeout=0.2, **options)
    assert client.sssp_stats("h", 0, **options) == quick
    for job in jobs:
        client.stop_job(job.id)
        with pytest.raises(hdc_client.CancelledError):
            client.wait(job.id, timeout=20)
    assert client.sssp_stats("h", 0, **options) == quick
