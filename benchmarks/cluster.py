"""Measure distributed projections against each target. Exits with 1 if one is missed.

All ranks run on this host. It needs two idle cores; four ranks are used only to measure memory.
"""

from __future__ import annotations

import argparse
import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import psutil
from scipy.sparse.csgraph import dijkstra

from benchmarks.common import graphs
from benchmarks.common.command import exit_status, measure, new_parser
from benchmarks.common.report import Figure
from benchmarks.common.served import Served, served
from benchmarks.common.timing import in_turn, seconds
from benchmarks.sssp.peers import matrix
from benchmarks.sssp.subject import HDC_GRAPH, WEIGHTED, check
from hdc_server.core.limits import MIB
from hdc_server.formats.generators import RandomGraph

_WARM_UP_SCALE = 10


def speed(name: str, graph: RandomGraph, sources: list[int]) -> Iterator[Figure]:
    """Stats mode through the client, with the default delta, once every distance is checked."""
    rows = matrix(graph)
    expected = dijkstra(rows, indices=sources[0])
    with _distributed(graph, 1) as one, _distributed(graph, 2) as two:
        for server in (one, two):
            check(server, sources[0], expected, **WEIGHTED)
        contenders = {"one": _search(one), "two": _search(two)}
        times = in_turn(contenders | {"scipy": lambda s: dijkstra(rows, indices=s)}, sources)
    yield Figure(f"{name}, two ranks", times["two"], "one rank", times["one"], faster_by=1.4)
    yield Figure(f"{name}, two ranks", times["two"], "scipy", times["scipy"], faster_by=3)


def memory(name: str, graph: RandomGraph, sources: list[int]) -> Iterator[Figure]:
    """The largest rank after a search: its arrays, and how far its process has grown."""
    one, four = (_footprint(graph, sources[0], ranks) for ranks in (1, 4))
    for what in one:
        label = f"{name}, {what}, one rank of four"
        yield Figure(label, four[what], "a single rank", one[what], within=0.35, unit="MiB")


def traffic(name: str, graph: RandomGraph, source: int, ranks: int) -> str:
    with served("--ranks", str(ranks)) as server:
        graphs.load(server.client, graph)
        creation = seconds(lambda: server.client.create_hdc_graph(HDC_GRAPH, distributed=True))
        trace = server.client.sssp(HDC_GRAPH, source, trace=True, **WEIGHTED).to_arrow()
        held = sum(shard["bytes"] for shard in _shards(server))
    rounds, arcs, sent = (np.sum(trace[c]) for c in ("phases", "relaxations", "bytesExchanged"))
    return (
        f"{name}, {ranks} ranks: {len(trace):,} buckets, {rounds:,} rounds, {arcs:,} relaxations, "
        f"{sent / 1e6:,.1f} MB exchanged, {held / len(graph.tails):.1f} bytes held an edge, "
        f"created in {creation:.1f} s"
    )


@contextmanager
def _distributed(graph: RandomGraph, ranks: int) -> Iterator[Served]:
    with served("--ranks", str(ranks)) as server:
        _project(server, graph)
        yield server


def _project(server: Served, graph: RandomGraph) -> None:
    graphs.load(server.client, graph)
    server.client.create_hdc_graph(HDC_GRAPH, distributed=True)


def _search(server: Served) -> Callable[[int], object]:
    return lambda source: server.client.sssp_stats(HDC_GRAPH, source, **WEIGHTED)


def _shards(server: Served) -> list[dict[str, Any]]:
    listed = server.client.query("show().projection()").to_arrow()
    return json.loads(listed["stats"][0].as_py())


def _footprint(graph: RandomGraph, source: int, ranks: int) -> dict[str, float]:
    """Growth counts from after a search of a tiny graph, when Python and the kernels are loaded."""
    with _distributed(graphs.uniform(_WARM_UP_SCALE), ranks) as server:
        _search(server)(0)
        processes = [psutil.Process(shard["pid"]) for shard in _shards(server)]
        before = np.array([process.memory_info().rss for process in processes])
        server.client.graph = "measured"
        _project(server, graph)
        _search(server)(source)
        time.sleep(1)  # Ranks return their scratch memory after they have answered.
        after = np.array([process.memory_info().rss for process in processes])
        held = max(shard["bytes"] for shard in _shards(server))
    return {"arrays": held / MIB, "growth": float((after - before).max()) / MIB}


_SECTIONS = {"speed": speed, "memory": memory}


def _figures(arguments: argparse.Namespace) -> Iterator[Figure]:
    for name in arguments.graphs:
        graph = graphs.GRAPHS[name](arguments.scale)
        sources = graphs.sources(graph, arguments.sources)
        for section in arguments.sections:
            yield from _SECTIONS[section](name, graph, sources)
        for ranks in arguments.traffic:
            print(traffic(name, graph, sources[0], ranks), flush=True)


def main() -> int:
    parser = new_parser("cluster", __doc__, _SECTIONS)
    add = parser.add_argument
    add("--graphs", nargs="+", choices=graphs.GRAPHS, default=["kronecker", "uniform"])
    add("--traffic", nargs="+", type=int, default=[], metavar="RANKS", help="count bytes, rounds")
    add("--sources", type=int, default=8, help="distinct sources on each graph; default: 8")
    add("--scale", type=int, default=graphs.FULL_SCALE, help="log2 of the nodes; default: 20")
    arguments = parser.parse_args()
    return exit_status(measure(_figures(arguments), arguments.json))


if __name__ == "__main__":
    raise SystemExit(main())
