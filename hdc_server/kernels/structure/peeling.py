"""Peeling: items whose keys are at most a threshold are removed, which lowers the keys of others.

On nodes by degree it gives cores (Matula and Beck, 1983), and by in-degree a topological order
(Kahn, 1962). On edges by triangles it gives trusses (Cohen, 2008). Thresholds rise a level at a
time, as in PKC (Kabir and Madduri, 2017). An item is scanned at no more levels than its key, so the
scans cost no more than the removals.

Invariants:
- An item enters the queue once: when a level starts, or when its key falls to the threshold.
- Keys only fall, so the items that have been queued are those whose keys are at most the threshold.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Csr, Positions
from hdc_server.kernels.runtime.intrinsics import prefetch
from hdc_server.kernels.runtime.jit import inline, kernel
from hdc_server.kernels.runtime.parallel import Parallel, Progress
from hdc_server.kernels.structure.slices import run_in_slices

_FRONT, _BACK = 0, 1
_LOOK_AHEAD = 4
_SLOTS_PER_LINE = 16


class _Queue(NamedTuple):
    """Those before `span[_FRONT]` have been removed, and those from there to `span[_BACK]` wait."""

    items: Positions
    span: NDArray[np.int64]


class Peeling:
    """One peeling, which lowers `keys` in place. Call one of its methods, once."""

    def __init__(
        self, keys: NDArray[Any], remove: Callable[..., int], parallel: Parallel, progress: Progress
    ) -> None:
        self._keys, self._remove, self._parallel, self._progress = keys, remove, parallel, progress
        self._queue = _Queue(np.empty(len(keys), np.uint32), np.zeros(2, np.int64))

    def removed(self, threshold: int) -> Positions:
        """The items that go at this threshold, in the order that they do."""
        return self._drain(np.flatnonzero(self._keys <= threshold), threshold)

    def levels(self) -> NDArray[np.int64]:
        """The least threshold at which each item goes."""
        levels, left = np.empty(len(self._keys), np.int64), np.arange(len(self._keys))
        keys = self._keys
        while len(left):
            self._progress(len(levels) - len(left), len(levels))
            self._parallel.cancellation.check()
            level = int(keys.min())
            levels[self._drain(left[keys == level], level)] = level
            keys = self._keys[left]
            left, keys = left[keys > level], keys[keys > level]
        return levels

    def _drain(self, seeds: NDArray[np.intp], threshold: int) -> Positions:
        items, span = self._queue
        first = int(span[_BACK])
        span[_BACK] += len(seeds)
        items[first : span[_BACK]] = seeds
        advance = partial(self._remove, self._keys, self._queue, threshold)
        run_in_slices(advance, len(items), self._parallel, self._progress)
        return items[first : span[_BACK]]


def node_peeling(
    graph: Csr, parallel: Parallel, progress: Progress, degrees: NDArray[np.integer]
) -> tuple[Peeling, Positions]:
    """Nodes by `degrees`, the arcs that enter them. With it, the round in which each is queued.

    A level's first nodes are of round 0, and any other follows the node whose removal queued it.
    """
    rounds = np.zeros(graph.node_count, np.uint32)
    remove = partial(_remove_nodes, graph, rounds)
    return Peeling(degrees.astype(np.int32), remove, parallel, progress), rounds


@kernel(allocates=False)
def _remove_nodes(
    graph: Csr,
    rounds: Positions,
    degrees: NDArray[np.int32],
    queue: _Queue,
    threshold: int,
    steps: int,
) -> int:
    """Return how many have been removed in all, or the length of the queue once none waits."""
    front, back = queue.span[_FRONT], queue.span[_BACK]
    while front < back and steps > 0:
        node = queue.items[front]
        prefetch(graph.offsets, queue.items[min(front + 2 * _LOOK_AHEAD, back - 1)])
        prefetch(graph.heads, graph.offsets[queue.items[min(front + _LOOK_AHEAD, back - 1)]])
        for arc in range(graph.offsets[node], graph.offsets[node + 1]):
            head = graph.heads[arc]
            degrees[head] = degree = degrees[head] - 1
            if degree == threshold:
                queue.items[back], rounds[head] = head, rounds[node] + 1
                back += 1
        front, steps = front + 1, steps - 1 - _row_length(graph, node)
    queue.span[_FRONT], queue.span[_BACK] = front, back
    return int(front) if front < back else len(queue.items)


class Edges(NamedTuple):
    """The edges of a simple graph. An edge's multiplicity becomes 0 when it is removed."""

    lows: Positions
    highs: Positions
    multiplicities: Positions


def edge_peeling(
    graph: Csr, parallel: Parallel, progress: Progress, edges: Edges, supports: NDArray[np.int64]
) -> Peeling:
    """Edges by `supports`: over an edge's triangles, the product of the other two multiplicities.

    `graph` has each edge both ways, in sorted rows.
    """
    return Peeling(supports, partial(_remove_edges, graph, edges), parallel, progress)


@kernel(allocates=False)
def _remove_edges(
    graph: Csr, edges: Edges, supports: NDArray[np.int64], queue: _Queue, threshold: int, steps: int
) -> int:
    """As `_remove_nodes`. The neighbours of one end are looked up in the other's longer row."""
    counts, span = edges.multiplicities, queue.span
    while span[_FRONT] < span[_BACK] and steps > 0:
        edge = queue.items[span[_FRONT]]
        _prefetch_rows(graph, edges.lows, queue)
        _prefetch_rows(graph, edges.highs, queue)
        short, long = edges.lows[edge], edges.highs[edge]
        if _row_length(graph, short) > _row_length(graph, long):
            short, long = long, short
        count, support, counts[edge] = np.int64(counts[edge]), supports[edge], 0
        slot, end = np.int64(graph.offsets[long]), np.int64(graph.offsets[long + 1])
        for arc in range(graph.offsets[short], graph.offsets[short + 1]):
            if support == 0:  # Every triangle that it had left has been found.
                break
            slot = _gallop(graph.heads, slot, end, graph.heads[arc])
            if slot < end and graph.heads[slot] == graph.heads[arc]:
                first, second = graph.edges[arc], graph.edges[slot]
                if counts[first] and counts[second]:
                    support -= np.int64(counts[first]) * np.int64(counts[second])
                    _lower(supports, queue, threshold, first, count * np.int64(counts[second]))
                    _lower(supports, queue, threshold, second, count * np.int64(counts[first]))
        span[_FRONT] += 1
        steps -= _row_length(graph, short)
    return int(span[_FRONT]) if span[_FRONT] < span[_BACK] else len(queue.items)


@inline
def _prefetch_rows(graph: Csr, ends: Positions, queue: _Queue) -> None:
    """In three stages, the row of one end of the edges that are next in the queue."""
    front, last = queue.span[_FRONT], queue.span[_BACK] - 1
    prefetch(ends, queue.items[min(front + 2 * _LOOK_AHEAD, last)])
    prefetch(graph.offsets, ends[queue.items[min(front + _LOOK_AHEAD, last)]])
    row = np.int64(graph.offsets[ends[queue.items[min(front + 1, last)]]])
    for slot in (row, row + _SLOTS_PER_LINE):
        prefetch(graph.heads, slot)
        prefetch(graph.edges, slot)


@inline
def _row_length(graph: Csr, node: int) -> int:
    return int(np.int64(graph.offsets[node + 1]) - np.int64(graph.offsets[node]))


@inline
def _gallop(heads: Positions, low: np.int64, end: np.int64, wanted: int) -> np.int64:
    """The first slot from `low` whose head is at least `wanted`, or `end`."""
    high, stride = low, 1
    while high < end and heads[high] < wanted:
        low, high, stride = high + 1, high + stride, 2 * stride
    high = min(high, end)
    while low < high:
        middle = (low + high) >> 1
        if heads[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def _lower(
    keys: NDArray[np.int64], queue: _Queue, threshold: int, item: int, amount: np.int64
) -> None:
    keys[item] -= amount
    if keys[item] <= threshold < keys[item] + amount:
        queue.items[queue.span[_BACK]] = item
        queue.span[_BACK] += 1
