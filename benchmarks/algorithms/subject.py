"""What the families share: a graph in each contender's own form, and ways to compare on it.

All run in this process but GAP, and get their graphs ready-made. We are timed from the call of
`Graph.run` to its Arrow table, after one call to build the CSRs.
"""

from __future__ import annotations

import statistics
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

import hdc_server
from benchmarks.common.graphs import SEED
from benchmarks.common.report import Figure
from benchmarks.common.served import THREADS
from benchmarks.common.timing import median_seconds, seconds
from benchmarks.sssp.peers import Gap, matrix
from hdc_server.formats.generators import RandomGraph

_GROUP_SIZE = 100


@dataclass(frozen=True)
class Settings:
    scale: int
    gap: Path | None
    repeats: int
    growth: bool

    @property
    def igraph_scale(self) -> int:
        """igraph takes minutes at the full scale."""
        return self.scale - 3


@dataclass(frozen=True)
class Subject:
    """Node v is v for every contender. We have `groups` as the node property `group`."""

    graph: RandomGraph
    directed: bool
    weighted: bool = False

    @property
    def groups(self) -> np.ndarray:
        return np.arange(self.graph.node_count) // _GROUP_SIZE

    @cached_property
    def ours(self) -> Any:
        return hdc_server.graph(
            self.graph.edges(),
            nodes=pa.table({"id": np.arange(self.graph.node_count), "group": self.groups}),
            weight="weight" if self.weighted else None,
            directed=self.directed,
            threads=THREADS,
        )

    @cached_property
    def igraph(self) -> Any:
        import igraph

        graph = igraph.Graph(self.graph.node_count, directed=self.directed)
        graph.add_edges(np.column_stack([self.graph.tails, self.graph.heads]))
        if self.weighted:
            graph.es["weight"] = self.graph.weights.tolist()
        return graph

    @cached_property
    def networkit(self) -> Any:
        import networkit

        networkit.setNumberOfThreads(THREADS)
        ends = self.graph.tails.astype(np.uint64), self.graph.heads.astype(np.uint64)
        cells = (self.graph.weights.astype(float), ends) if self.weighted else ends
        return networkit.GraphFromCoo(
            cells, self.graph.node_count, weighted=self.weighted, directed=self.directed
        )

    def run(self, algorithm: str, **parameters: object) -> pa.Table:
        return self.ours.run(algorithm, **parameters).to_arrow()

    def gap_output(self, program: Path, *flags: object) -> str:
        """What one of GAP's programs prints for this graph, without its weights."""
        with tempfile.TemporaryDirectory() as folder:
            rows = matrix(self.graph, directed=self.directed)
            gap = Gap(program, rows, Path(folder), directed=self.directed, weighted=False)
            return gap.output(*flags)


def simple(graph: RandomGraph) -> RandomGraph:
    """Without loops, and with one edge between any two nodes, so that every peer sees the same."""
    low, high = np.minimum(graph.tails, graph.heads), np.maximum(graph.tails, graph.heads)
    _, kept = np.unique(low.astype(np.int64) * graph.node_count + high, return_index=True)
    kept = kept[low[kept] != high[kept]]
    return RandomGraph(graph.node_count, graph.tails[kept], graph.heads[kept], graph.weights[kept])


def planted(nodes: int) -> RandomGraph:
    """Shuffled groups of 100 nodes. Each node draws 12 edges in its group and 4 to anywhere."""
    random = np.random.default_rng(SEED)
    tails = np.repeat(np.arange(nodes), 16)
    near = np.minimum(
        tails - tails % _GROUP_SIZE + random.integers(_GROUP_SIZE, size=len(tails)), nodes - 1
    )
    heads = np.where(np.arange(len(tails)) % 4, near, random.integers(nodes, size=len(tails)))
    ids = random.permutation(nodes).astype(np.int32)
    weights = random.integers(1, 256, len(tails), np.int32)
    return simple(RandomGraph(nodes, ids[tails], ids[heads], weights))


def require(is_right: object, what: str) -> None:
    if not is_right:
        raise SystemExit(f"wrong answer: {what}")


def race(
    name: str,
    ours: Callable[[], Any],
    peer_name: str,
    peer: Callable[[], Any],
    agree: Callable[[Any, Any], object],
    settings: Settings,
    faster_by: float | None = 1,
) -> Figure:
    """Time both in turn, and have `agree` check our answer against the peer's.

    A peer that takes over two seconds runs once.
    """
    answer, start = ours(), time.perf_counter()
    expected = peer()
    our_times, peer_times = [], [time.perf_counter() - start]
    require(agree(answer, expected), f"{name} against {peer_name}")
    for _ in range(settings.repeats):
        our_times.append(seconds(ours))
        if peer_times[0] < 2 and len(peer_times) < settings.repeats:
            peer_times.append(seconds(peer))
    medians = statistics.median(our_times), statistics.median(peer_times)
    return Figure(name, medians[0], peer_name, medians[1], faster_by=faster_by)


def growth(
    calls: Mapping[str, Mapping[str, object]],
    settings: Settings,
    *,
    directed: bool,
    make: Callable[[int], RandomGraph] = planted,
) -> Iterator[Figure]:
    """For algorithms of linear cost, by name and parameters: ten times the edges against one.

    Twice the cost an edge is allowed, since only the smaller graph fits in the processor's caches.
    """
    if not settings.growth:
        return
    nodes = 1 << (settings.scale - 4)
    small, large = (Subject(make(count), directed) for count in (nodes, 10 * nodes))
    for name, parameters in calls.items():
        (time_1, bytes_1), (time_10, bytes_10) = (
            _cost(partial(subject.run, name, **parameters), settings) for subject in (small, large)
        )
        yield Figure(f"{name}, 10x the edges", time_10, "1x", time_1, within=20)
        yield Figure(f"{name}, 10x the edges", bytes_10, "1x", bytes_1, within=20, unit="MiB")


def _cost(work: Callable[[], object], settings: Settings) -> tuple[float, float]:
    """Seconds, and the most MiB that Python and numpy allocate."""
    elapsed = median_seconds(work, settings.repeats)
    tracemalloc.start()
    try:
        work()
        return elapsed, tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()
