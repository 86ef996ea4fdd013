"""Delta-stepping on one thread with two buckets, near and far (Davidson and others, 2014).

The *frontier* lists the nodes whose arcs are yet to be relaxed. Each round scans those within
`delta` of its nearest, and leaves the rest. No step branches on a distance, and each prefetches for
the next. So it is several times as fast as a heap, and its cost goes by what it reaches.

A wide `delta` has nodes scanned again, and a narrow one has the far nodes passed over again, so
each round moves it towards where the two cost the same. If they still come to many times the
useful work, the search ends on a heap. That bounds the worst case by Dijkstra's.

Invariants, between rounds:

- Every distance is the cost of a real path, summed from a source, and distances only fall.
- A reached node has either relaxed its arcs from its present distance, or is in the frontier, once.
  So distances up to the frontier's least are final.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import PADDING, Csr, Positions
from hdc_server.kernels.pathfinding.single_source.candidates import write_candidates
from hdc_server.kernels.runtime.heap import (
    Heap,
    heap_clear,
    heap_min,
    heap_pop,
    heap_push,
    new_heap,
)
from hdc_server.kernels.runtime.intrinsics import atomic_load, prefetch
from hdc_server.kernels.runtime.jit import inline, kernel

UNREACHED, QUEUED, SCANNED = range(3)

#: Indexes of `Workspace.counts`. Work is counted in nodes scanned and arcs relaxed.
REACHED, WORK = range(2)

_CANDIDATES = 512
_PASSES_PER_UNIT = 6  # Passing over this many far nodes takes as long as one unit of work.
_MAX_WASTE = 16  # In times the useful work.
_GROWTH, _SHRINKAGE = 1.125, 0.75


class Workspace(NamedTuple):
    """The arrays of a search, which the next one clears in time proportional to their use.

    `reached[: counts[REACHED]]` lists the nodes with a finite distance.
    """

    distances: NDArray[np.float64]
    status: NDArray[np.uint8]
    reached: Positions
    frontier: Positions
    near: Positions
    candidate_nodes: Positions
    candidate_distances: NDArray[np.float64]
    counts: NDArray[np.int64]
    heap: Heap


class Stop(NamedTuple):
    """A search ends once it has settled `targets`, if there are any, or has done `max_work`.

    It never goes beyond `max_cost`.
    """

    targets: Positions
    max_cost: float
    max_work: int
    cancelled: NDArray[np.int64]


def new_workspace(node_count: int) -> Workspace:
    lists = np.empty((3, node_count + 1), np.uint32)  # A list is written one past its end.
    reached, frontier, near = lists
    return Workspace(
        np.full(node_count, np.inf),
        np.zeros(node_count, np.uint8),
        reached,
        frontier,
        near,
        np.empty(_CANDIDATES, np.uint32),
        np.empty(_CANDIDATES),
        np.zeros(16, np.int64),
        new_heap(node_count),
    )


@kernel(allocates=False)
def near_far(csr: Csr, sources: Positions, delta: float, stop: Stop, space: Workspace) -> float:
    """Search from all of `sources` at once. Return the least distance left in the frontier.

    That is infinite if the search ran to its end. `delta` is the width to start with.
    """
    distances, counts = space.distances, space.counts
    size = _start(sources, space)
    floor, settled_targets, scans, passes = 0.0, 0, 0, 0
    while size:
        settled_targets = _count_settled(stop.targets, settled_targets, distances, floor)
        if _must_stop(stop, settled_targets, counts):
            return floor
        work_per_scan = (counts[WORK] + 1) / (scans + 1)
        useful = (counts[REACHED] + _CANDIDATES) * work_per_scan
        if counts[WORK] + passes / _PASSES_PER_UNIT > _MAX_WASTE * useful:
            return _finish_on_heap(csr, size, settled_targets, stop, space)

        near, far, least_far = _split(csr, size, floor + delta, space)
        reached = counts[REACHED]
        size, least_new = _scan(csr, near, far, stop.max_cost, space)
        for index in range(far, size):
            prefetch(csr.offsets, space.frontier[index])
        floor = min(least_far, least_new)
        scans, passes = scans + near, passes + far

        requeued = size - far - (counts[REACHED] - reached)
        if requeued * work_per_scan * _PASSES_PER_UNIT > far:
            delta *= _SHRINKAGE
        elif far:
            delta *= _GROWTH
    return np.inf


@inline
def has_reached_much(space: Workspace) -> bool:
    """Whether a pass over all the nodes is quicker than one over those reached."""
    return bool(space.counts[REACHED] * 8 > len(space.distances))


@inline
def forget(space: Workspace) -> None:
    """Make every node unreached again."""
    if has_reached_much(space):
        for node in range(len(space.distances)):
            space.distances[node], space.status[node] = np.inf, UNREACHED
    else:
        for index in range(space.counts[REACHED]):
            reached = space.reached[index]
            space.distances[reached], space.status[reached] = np.inf, UNREACHED
    space.counts[REACHED] = 0


@inline
def _start(sources: Positions, space: Workspace) -> int:
    """Forget the last search, and queue the sources. Return the size of the frontier."""
    forget(space)
    size = 0
    for source in sources:
        if space.status[source] == UNREACHED:
            space.distances[source], space.status[source] = 0.0, QUEUED
            space.reached[size] = space.frontier[size] = source
            size += 1
    space.counts[REACHED], space.counts[WORK] = size, 0
    return size


@inline
def _count_settled(
    targets: Positions, known: int, distances: NDArray[np.float64], floor: float
) -> int:
    """How many of the first targets are settled, given that `known` of them are."""
    while known < len(targets) and distances[targets[known]] <= floor:
        known += 1
    return known


@inline
def _must_stop(stop: Stop, settled_targets: int, counts: NDArray[np.int64]) -> bool:
    has_targets = 0 < settled_targets == len(stop.targets)
    return has_targets or counts[WORK] > stop.max_work or atomic_load(stop.cancelled, 0) != 0


@inline
def _split(csr: Csr, size: int, threshold: float, space: Workspace) -> tuple[int, int, float]:
    """Move the near nodes out of the frontier. Count both kinds, and find the nearest far one."""
    near = far = 0
    least_far = np.inf
    for index in range(size):
        node = space.frontier[index]
        distance = space.distances[node]
        space.near[np.uint64(near)] = space.frontier[np.uint64(far)] = node
        is_near = distance <= threshold
        near += is_near
        far += 1 - is_near
        least_far = min(least_far, np.inf if is_near else distance)
    for index in range(near):
        row = csr.offsets[space.near[index]]
        prefetch(csr.heads, row)
        prefetch(csr.heads, row + PADDING - 1)
    return near, far, least_far


@inline
def _scan(csr: Csr, near: int, size: int, max_cost: float, space: Workspace) -> tuple[int, float]:
    """Relax the near nodes' arcs. Return the frontier's size, and the least distance that fell."""
    nodes, candidates = space.candidate_nodes, space.candidate_distances
    beyond = np.nextafter(max_cost, np.inf)
    count, least = near - near, np.inf  # A literal 0 would have numba compile a callee twice.
    for index in range(near):
        node = space.near[index]
        space.status[node] = SCANNED
        distance = space.distances[node]
        arc, end = np.int64(csr.offsets[node]), np.int64(csr.offsets[node + np.uint64(1)])
        while True:
            # Most rows end within one pass, and then no branch depends on their length.
            write_candidates(
                csr.heads, csr.weights, arc, nodes, candidates, count, distance, np.inf
            )
            count += min(int(end - arc), PADDING)
            arc += PADDING
            if count > _CANDIDATES - PADDING:
                size, least = _apply(count, size, least, beyond, space)
                count = 0
            if arc >= end:
                break
    space.counts[WORK] += near
    return _apply(count, size, least, beyond, space)


@inline
def _apply(
    count: int, size: int, least: float, beyond: float, space: Workspace
) -> tuple[int, float]:
    """Lower and queue the nodes that the candidates below `beyond` improve."""
    nodes, candidates = space.candidate_nodes, space.candidate_distances
    for index in range(count):
        prefetch(space.distances, nodes[index])
    better = 0
    for index in range(count):
        node, distance = nodes[index], candidates[index]
        nodes[np.uint64(better)], candidates[np.uint64(better)] = node, distance
        better += distance < min(space.distances[node], beyond)
    reached = space.counts[REACHED]
    for index in range(better):
        node, distance = nodes[index], candidates[index]
        space.distances[node] = min(space.distances[node], distance)
        least = min(least, distance)
        status = space.status[node]
        space.status[node] = QUEUED
        space.frontier[np.uint64(size)] = space.reached[np.uint64(reached)] = node
        size += status != QUEUED
        reached += status == UNREACHED
    space.counts[REACHED] = reached
    space.counts[WORK] += count
    return size, least


@inline
def _finish_on_heap(
    csr: Csr, size: int, settled_targets: int, stop: Stop, space: Workspace
) -> float:
    """Go on from the frontier by Dijkstra's algorithm."""
    distances, counts, heap = space.distances, space.counts, space.heap
    heap_clear(heap)
    for index in range(size):
        heap_push(heap, space.frontier[index], distances[space.frontier[index]])
    while heap.size[0]:
        settled_targets = _count_settled(stop.targets, settled_targets, distances, heap_min(heap))
        if _must_stop(stop, settled_targets, counts):
            break
        node, distance = heap_pop(heap)
        counts[WORK] += 1 + np.int64(csr.offsets[node + 1] - csr.offsets[node])
        for arc in range(csr.offsets[node], csr.offsets[node + 1]):
            head, cost = csr.heads[arc], distance + csr.weights[arc]
            if cost < distances[head] and cost <= stop.max_cost:
                space.reached[counts[REACHED]] = head
                counts[REACHED] += space.status[head] == UNREACHED
                distances[head], space.status[head] = cost, QUEUED
                heap_push(heap, head, cost)
    return heap_min(heap)
