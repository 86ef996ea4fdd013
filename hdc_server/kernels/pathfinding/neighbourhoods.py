"""The k-hop neighbourhoods of many nodes, by a breadth-first search from each (Moore, 1959).

Invariant: between two searches `is_seen` is all false, so each costs only what it reaches.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Csr, Doubles, Positions
from hdc_server.kernels.pathfinding.traversal import prefetch_rows
from hdc_server.kernels.runtime.intrinsics import atomic_load
from hdc_server.kernels.runtime.jit import inline, kernel

#: The aggregates of one property over one neighbourhood.
MAXIMUM, MINIMUM, SUM, MEAN, VARIANCE, DEVIATION = range(6)
AGGREGATES = 6


class Hops(NamedTuple):
    """A neighbourhood has the nodes from `least` to `most` arcs away; `least` is 1 or more."""

    least: int
    most: int
    has_source: bool


class Queue(NamedTuple):
    nodes: Positions
    is_seen: NDArray[np.bool_]


def new_queue(node_count: int) -> Queue:
    return Queue(np.empty(node_count + 1, np.uint32), np.zeros(node_count, bool))


@kernel(allocates=False)
def aggregate_neighbours(
    csr: Csr,
    sources: Positions,
    hops: Hops,
    values: Doubles,
    counts: NDArray[np.int64],
    aggregates: Doubles,
    cancelled: NDArray[np.int64],
    queue: Queue,
) -> None:
    """Fill `counts[source]`, and `aggregates[source, property]` from `values[property, node]`."""
    for row in range(len(sources)):
        if atomic_load(cancelled, 0):
            return
        start, end = _search(csr, sources[row], hops, queue)
        counts[row] = end - start
        for column in range(len(values)):
            _aggregate(values[column], queue.nodes[start:end], aggregates[row, column])


@kernel(allocates=False)
def list_neighbours(
    csr: Csr,
    sources: Positions,
    hops: Hops,
    out: Positions,
    cancelled: NDArray[np.int64],
    queue: Queue,
) -> None:
    """Write the neighbourhoods one after another, each nearest first. `out` must hold them."""
    count = 0
    for source in sources:
        if atomic_load(cancelled, 0):
            return
        start, end = _search(csr, source, hops, queue)
        for node in queue.nodes[start:end]:
            out[count] = node
            count += 1


@inline
def _search(csr: Csr, source: int, hops: Hops, queue: Queue) -> tuple[int, int]:
    """Return the neighbourhood's bounds in the queue. Each head is written, and kept if new."""
    nodes, is_seen = queue
    nodes[0], is_seen[source] = source, True
    level_start, level_end, first, count = 0, 1, 1, np.uint64(1)
    for depth in range(1, hops.most + 1):
        for index in range(level_start, level_end):
            prefetch_rows(csr, nodes, index, level_end, 1)
            node = nodes[index]
            for arc in range(csr.offsets[node], csr.offsets[node + 1]):
                head = nodes[count] = csr.heads[arc]
                count += np.uint64(not is_seen[head])
                is_seen[head] = True
        level_start, level_end = level_end, int(np.int64(count))
        if depth < hops.least:
            first = level_end
        if level_start == level_end:
            break
    for node in nodes[:level_end]:
        is_seen[node] = False
    nodes[first - 1] = source
    return first - hops.has_source, level_end


@inline
def _aggregate(values: Doubles, nodes: Positions, out: Doubles) -> None:
    """Skip NaN; with no value, leave `out` alone. Two passes keep the variance accurate."""
    count, total, lowest, highest = 0, 0.0, np.inf, -np.inf
    for node in nodes:
        value = values[node]
        if not np.isnan(value):
            count, total = count + 1, total + value
            lowest, highest = min(lowest, value), max(highest, value)
    if count:
        mean, squares = total / count, 0.0
        for node in nodes:
            if not np.isnan(values[node]):
                squares += (values[node] - mean) ** 2
        out[MAXIMUM], out[MINIMUM], out[SUM], out[MEAN] = highest, lowest, total, mean
        out[VARIANCE], out[DEVIATION] = squares / count, np.sqrt(squares / count)
