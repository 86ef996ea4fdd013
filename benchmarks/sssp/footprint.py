"""What it costs to get ready: starting, building an HDC graph, and holding it."""

from __future__ import annotations

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial

from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.common import graphs
from benchmarks.common.report import Figure
from benchmarks.common.served import Served, served
from benchmarks.common.timing import in_turn, median_seconds, seconds
from benchmarks.sssp.delivery import seven_nodes
from benchmarks.sssp.subject import HDC_GRAPH, WEIGHTED, Settings
from hdc_server.formats import generators
from hdc_server.formats.generators import RandomGraph

_DEPENDENCIES = "click, duckdb, grpc, numba, numpy, pyarrow"
_BYTES_PER_EDGE = 48


def creation(settings: Settings) -> Iterator[Figure]:
    for name in settings.graphs:
        graph = graphs.GRAPHS[name](settings.scale)
        with served() as server:
            graphs.load(server.client, graph)
            contenders = {"ours": partial(_create_anew, server), "scipy": partial(_scipy, graph)}
            times = in_turn(contenders, graphs.sources(graph, 3))
        label = f"{name}, create and search"
        yield Figure(label, times["ours"], "scipy, matrix and search", times["scipy"], faster_by=1)


def memory(settings: Settings) -> Iterator[Figure]:
    for name in settings.graphs:
        whole = graphs.GRAPHS[name](settings.scale)
        for label, graph in ((name, whole), (f"{name}, float", graphs.with_float_weights(whole))):
            _, held, peak = _per_edge(graph)
            yield Figure(
                f"{label}, held an edge", held, "limit", _BYTES_PER_EDGE, within=1, unit="B"
            )
            yield Figure(
                f"{label}, peak an edge", peak, "limit", _BYTES_PER_EDGE, within=2, unit="B"
            )


def tenfold(settings: Settings) -> Iterator[Figure]:
    edges = 10_000_000 >> (graphs.FULL_SCALE - settings.scale)
    small, large = (
        _per_edge(generators.uniform(count // 16, count, seed=graphs.SEED, max_weight=255))
        for count in (edges, 10 * edges)
    )
    measures = ("search", "ns"), ("held", "B"), ("peak", "B")
    for (measure, unit), ours, peer in zip(measures, large, small, strict=True):
        label = f"{10 * edges:,} edges, {measure} an edge"
        yield Figure(label, ours, f"{edges:,} edges", peer, within=2, unit=unit)


def start(_: Settings) -> Iterator[Figure]:
    def ready() -> float:
        begun = time.perf_counter()
        with served():
            return time.perf_counter() - begun

    command = [sys.executable, "-c", f"import {_DEPENDENCIES}"]
    importing = median_seconds(partial(subprocess.check_call, command), 5)
    ours = statistics.median(ready() for _ in range(5))
    yield Figure("hdc serve, ready", ours, "importing its dependencies", importing, within=1.5)
    yield Figure("demo, nothing compiled", seconds(_demo, None), "limit", 10, within=1)
    yield Figure("demo with a delta, nothing compiled", seconds(_demo, 2), "limit", 10, within=1)


def _demo(delta: float | None) -> None:
    with tempfile.TemporaryDirectory() as empty, served(env={"NUMBA_CACHE_DIR": empty}) as server:
        client, options = server.client, WEIGHTED | {"impl_type": "delta_stepping", "delta": delta}
        graphs.load(client, seven_nodes())
        client.create_hdc_graph(HDC_GRAPH)
        client.sssp(HDC_GRAPH, 0, **options)
        client.sssp(HDC_GRAPH, 0, record_path=1, **options)
        client.wait(client.sssp_to_file(HDC_GRAPH, 0, "costs", **options).id)


def _create_anew(server: Served, source: int) -> None:
    server.client.create_hdc_graph(HDC_GRAPH)
    server.client.sssp_stats(HDC_GRAPH, source, **WEIGHTED)
    server.client.drop_hdc_graph(HDC_GRAPH)


def _scipy(graph: RandomGraph, source: int) -> None:
    shape = graph.node_count, graph.node_count
    rows = csr_array((graph.weights.astype(float), (graph.tails, graph.heads)), shape)
    dijkstra(rows, directed=False, indices=source)


def _per_edge(graph: RandomGraph) -> tuple[float, float, float]:
    """Nanoseconds of a search; bytes that the HDC graph holds; and the server's peak growth."""
    with served() as server:
        client = server.client
        client.graph = "warm_up"  # So that loading the kernels is not counted.
        graphs.load(client, graphs.uniform(12))
        _create_anew(server, 0)
        client.graph = "default"
        graphs.load(client, graph)
        search = partial(client.sssp_stats, HDC_GRAPH, graphs.sources(graph, 1)[0], **WEIGHTED)
        peak = server.peak_growth(lambda: (client.create_hdc_graph(HDC_GRAPH), search()))
        totals = median_seconds(search) * 1e9, client.hdc_graphs()[0].memory_bytes, peak
    time_taken, held, peak_growth = (total / len(graph.tails) for total in totals)
    return time_taken, held, peak_growth
