"""Measure many searches of one graph, in process. Exits with 1 if a target is missed.

Every distance is checked against scipy's. The peers' graphs are built before their clocks start.
"""

from __future__ import annotations

import argparse
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from benchmarks.common import graphs
from benchmarks.common.command import exit_status, measure, new_parser
from benchmarks.common.report import Figure
from benchmarks.common.roads import CITY_NODES, road_network
from benchmarks.common.served import THREADS
from benchmarks.common.timing import in_turn, median_seconds, seconds
from benchmarks.many_sources.subject import Subject, read_arcs
from benchmarks.sssp.peers import Gap

T = TypeVar("T")

_PAIRS_PER_SOURCE = 25
_SCIPY_ROWS = 100  # At a time, to bound its memory.


def _timed(work: Callable[[], T]) -> tuple[T, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def _city(arguments: argparse.Namespace) -> Iterator[Figure]:
    city = Subject(read_arcs(arguments.graph) if arguments.graph else road_network(CITY_NODES))
    count = min(arguments.sources, city.edges.node_count // 4)
    nodes = city.nodes(2 * count)
    sources, targets = nodes[:count], nodes[count:]

    graph = city.build()
    searches = {"ours": graph.distances, "scipy": lambda node: dijkstra(city.rows, indices=node)}
    for source in sources[:50]:
        city.check(*(search(source) for search in searches.values()))
    times = in_turn(searches, sources[:50])
    yield Figure("city, one source, unprepared", times["ours"], "scipy", times["scipy"], 3)

    expected, scipy_seconds = _timed(partial(_scipy_matrix, city, sources, targets))
    city.check(city.build().distances(sources, targets=targets), expected)
    name = f"city, {count:,} x {count:,}"
    fresh = median_seconds(lambda: city.build().distances(sources, targets=targets), 3)
    yield Figure(f"{name}, from the edges", fresh, "scipy", scipy_seconds, 10)

    unprepared = city.build(), city.build(), graph
    preparing = statistics.median(seconds(each.prepare) for each in unprepared)
    yield Figure("city, preparing", preparing, "one search by scipy", times["scipy"])
    city.check(graph.distances(sources, targets=targets), expected)
    prepared = median_seconds(lambda: graph.distances(sources, targets=targets))
    yield Figure(f"{name}, prepared", prepared, "scipy", scipy_seconds, 50)

    if arguments.pandana:
        building, asking = _pandana(arguments.pandana, city, sources, targets)
        yield Figure(f"{name}, from the edges", fresh, "pandana", building + asking, 1)
        yield Figure(f"{name}, prepared", prepared, "pandana, prepared", asking, 1)


def _region(arguments: argparse.Namespace) -> Iterator[Figure]:
    region = Subject(road_network(arguments.nodes))
    nodes = region.nodes(8 * (1 + _PAIRS_PER_SOURCE))
    sources, targets = nodes[:8], np.reshape(nodes[8:], (8, -1)).tolist()
    runs = [_timed(partial(dijkstra, region.rows, indices=source)) for source in sources]
    expected, scipy_seconds = (
        np.array([row for row, _ in runs]),
        statistics.median(t for _, t in runs),
    )
    graph = region.build()

    def one_source() -> float:
        for source, row in zip(sources, expected, strict=True):
            region.check(graph.distances(source), row)
        return in_turn({"ours": graph.distances}, sources * 3)["ours"]

    small = Subject(road_network(1000)).build()  # Loads the kernels.
    small.prepare()
    small.path(0, 1)
    unprepared = one_source()
    yield Figure("region, one source, unprepared", unprepared, "scipy", scipy_seconds)
    preparing = seconds(graph.prepare)
    yield Figure("region, preparing", preparing, "one search by scipy", scipy_seconds, within=50)
    prepared = one_source()
    yield Figure("region, one source, prepared", prepared, "scipy", scipy_seconds)
    if arguments.gap_sssp:
        name, gap_seconds = _gap(arguments.gap_sssp, region, sources)
        yield Figure("region, one source, unprepared", unprepared, name, gap_seconds)
        yield Figure("region, one source, prepared", prepared, name, gap_seconds, 6)

    times = []
    for source, row, ends in zip(sources, expected, targets, strict=True):
        found = [_timed(partial(graph.path, source, target)) for target in ends]
        for target, (path, time_taken) in zip(ends, found, strict=True):
            if not path or (path[0], path[-1]) != (source, target):
                raise SystemExit(f"no path from {source} to {target}")
            region.check(region.rows[path[:-1], path[1:]].sum(), row[target])
            times.append(time_taken)
    name = "region, a pair and its path, prepared"
    yield Figure(name, statistics.median(times), "one search by scipy", scipy_seconds, 1000)


def _kronecker(arguments: argparse.Namespace) -> Iterator[Figure]:
    """A graph with no hierarchy. The call's graph is new, so it counts any attempt at one."""
    subject = Subject(graphs.kronecker(arguments.scale), directed=False)
    sources = subject.nodes(min(arguments.sources, subject.edges.node_count // 4))
    for weighted, label in ((True, "weighted"), (False, "hops")):
        graph = subject.build(weighted=weighted)
        subject.build(weighted=weighted).distances(sources[:64])  # Loads the kernels.
        graph.distances(sources[0])
        singles = sum(seconds(graph.distances, source) for source in sources)
        found, together = _timed(partial(graph.distances, sources))
        start = time.perf_counter()
        for row, source in zip(found, sources, strict=True):
            subject.check(row, dijkstra(subject.rows, indices=source, unweighted=not weighted))
        name = f"kronecker, {len(sources):,} sources, {label}"
        yield Figure(name, together, "scipy", time.perf_counter() - start)
        yield Figure(name, together, "our single searches", singles, 1)


def _scipy_matrix(subject: Subject, sources: list[int], targets: list[int]) -> NDArray[np.float64]:
    parts = (sources[first : first + _SCIPY_ROWS] for first in range(0, len(sources), _SCIPY_ROWS))
    return np.vstack([dijkstra(subject.rows, indices=part)[:, targets] for part in parts])


def _gap(program: Path, subject: Subject, sources: list[int]) -> tuple[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        gap = Gap(program, subject.rows, Path(scratch), directed=True, weighted=True)
        gap.choose_delta(sources[0], int(subject.rows.data.max()))
        return f"GAP, delta {gap.delta}", statistics.median(map(gap.seconds, sources))


def _pandana(python: Path, subject: Subject, sources: list[int], targets: list[int]) -> list[float]:
    """Its seconds to build and to answer. It holds costs in 32 bits, as thousandths."""
    arcs = subject.rows.tocoo()
    graph = {"tails": arcs.row, "heads": arcs.col, "weights": arcs.data / 1000}
    with tempfile.TemporaryDirectory() as scratch:
        given, found = Path(scratch, "given.npz"), Path(scratch, "found.npz")
        np.savez(given, node_count=arcs.shape[0], sources=sources, targets=targets, **graph)
        command = [python, Path(__file__).with_name("pandana_matrix.py"), given, found]
        environment = os.environ | {"OMP_NUM_THREADS": str(THREADS)}
        subprocess.run(command, env=environment, stdout=subprocess.DEVNULL, check=True)
        return np.load(found)["seconds"].tolist()


_SECTIONS = {"city": _city, "region": _region, "kronecker": _kronecker}


def main() -> int:
    parser = new_parser("many_sources", __doc__, _SECTIONS)
    add = parser.add_argument
    add("--graph", type=Path, metavar="FILE", help="a DIMACS .gr file, in place of the seeded city")
    add("--gap-sssp", type=Path, metavar="PROGRAM", help="GAP's sssp")
    add("--pandana", type=Path, metavar="PYTHON", help="an interpreter that has pandana")
    add("--sources", type=int, default=1000, help="in a call with many; default: 1000")
    add("--nodes", type=int, default=1_000_000, help="of the region; default: 1000000")
    add("--scale", type=int, default=16, help="log2 of the Kronecker graph's nodes; default: 16")
    arguments = parser.parse_args()
    figures = (figure for name in arguments.sections for figure in _SECTIONS[name](arguments))
    return exit_status(measure(figures, arguments.json))


if __name__ == "__main__":
    raise SystemExit(main())
