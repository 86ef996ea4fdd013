"""Scans of all the nodes, between the slices of delta-stepping: requeue, pull and summarise.

Pulling is the bottom-up step of direction-optimising search (Beamer, Asanović and Patterson, 2012),
with weights. Each scan first lists a block's nodes without a branch, to prefetch their rows.

Invariant: threads take blocks of nodes round-robin, and each writes only the distances of its own.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import PADDING, Csr, Positions
from hdc_server.kernels.pathfinding.single_source.buckets import (
    ChunkPool,
    DistanceArray,
    Words,
    bucket_of,
    push,
)
from hdc_server.kernels.runtime.intrinsics import prefetch
from hdc_server.kernels.runtime.jit import inline, kernel

BLOCK = 512
_LOOK_AHEAD = 12
_NEIGHBOUR_LOOK_AHEAD = 5  # By then the row has arrived, and says which distances to fetch.
_NODES_PER_THREAD = 1 << 14


def threads_for_scan(node_count: int) -> int:
    """The most threads that a scan of so many nodes is worth."""
    return 1 + node_count // _NODES_PER_THREAD


@kernel(allocates=False)
def requeue(
    thread_id: int,
    thread_count: int,
    distances: DistanceArray,
    pool: ChunkPool,
    wheels: Words,
    scratch: Positions,
    delta: float,
    floor: float,
    ceiling: float,
    last_bucket: int,
    is_wanted: NDArray[np.bool_],
) -> None:
    """Queue each node with a distance in [floor, ceiling), no later than in `last_bucket`.

    Unless `is_wanted` is empty, only those that it marks.
    """
    wheel, selected = wheels[thread_id], scratch[thread_id]
    current = bucket_of(floor, delta)
    for start in range(thread_id * BLOCK, len(distances), thread_count * BLOCK):
        if len(is_wanted):
            count = _select_marked(is_wanted, start, selected)
        else:
            count = select_between(distances, start, floor, ceiling, selected)
        for index in range(count):
            distance = distances[selected[index]]
            if floor <= distance < ceiling:
                bucket = min(bucket_of(distance, delta), last_bucket)
                push(pool, wheel, current, bucket, selected[index], distance)


@kernel(allocates=False)
def pull(
    thread_id: int,
    thread_count: int,
    reverse: Csr,
    distances: DistanceArray,
    scratch: Positions,
    floor: float,
    bound: float,
    may_help: NDArray[np.bool_],
) -> tuple[int, int]:
    """Have each node beyond `bound` relax the arcs that enter it.

    Nodes nearer than `floor` must have relaxed all their arcs, and rows must be sorted by weight:
    a row is then read only as far as an arc could help. Return the numbers of nodes and of arcs.

    A neighbour beyond the bound may still come nearer, so it is marked in `may_help` if its arc
    could then help. The nodes that are not marked need not be queued.
    """
    selected = scratch[thread_id]
    nodes = relaxed = 0
    for start in range(thread_id * BLOCK, len(distances), thread_count * BLOCK):
        count = select_beyond(reverse, distances, start, bound, selected)
        for index in range(count):
            prefetch_ahead(reverse, selected, index, count)
            # Past a short row come the next rows' arcs or the padding, which are safe to read.
            row = reverse.offsets[selected[min(index + _NEIGHBOUR_LOOK_AHEAD, count - 1)]]
            for arc in range(PADDING):
                prefetch(distances, reverse.heads[row + arc])
            relaxed += _pull_row(reverse, distances, selected[index], floor, bound, may_help)
        nodes += count
    return nodes, relaxed


@inline
def select_between(
    distances: DistanceArray, start: int, floor: float, ceiling: float, selected: Positions
) -> int:
    """List the nodes of a block with a distance in [floor, ceiling), and count them."""
    count = 0
    for node in range(np.uint64(start), np.uint64(min(start + BLOCK, len(distances)))):
        selected[np.uint64(count)] = node
        count += (floor <= distances[node]) & (distances[node] < ceiling)
    return count


@inline
def select_beyond(
    reverse: Csr, distances: DistanceArray, start: int, bound: float, selected: Positions
) -> int:
    """List the nodes of a block that have arcs and a distance beyond `bound`, and count them."""
    count = 0
    for node in range(np.uint64(start), np.uint64(min(start + BLOCK, len(distances)))):
        selected[np.uint64(count)] = node
        has_arcs = reverse.offsets[node] != reverse.offsets[node + np.uint64(1)]
        count += (distances[node] > bound) & has_arcs
    return count


@inline
def _select_marked(is_marked: NDArray[np.bool_], start: int, selected: Positions) -> int:
    count = 0
    for node in range(np.uint64(start), np.uint64(min(start + BLOCK, len(is_marked)))):
        selected[np.uint64(count)] = node
        count += is_marked[node]
    return count


@inline
def prefetch_ahead(csr: Csr, selected: Positions, index: int, count: int) -> None:
    prefetch(csr.heads, csr.offsets[selected[min(index + _LOOK_AHEAD, count - 1)]])


@inline
def _pull_row(
    reverse: Csr,
    distances: DistanceArray,
    node: int,
    floor: float,
    bound: float,
    may_help: NDArray[np.bool_],
) -> int:
    best = distances[node]
    relaxed = 0
    for arc in range(reverse.offsets[node], reverse.offsets[node + 1]):
        weight = reverse.weights[arc]
        if floor + weight >= best:
            break
        tail = reverse.heads[arc]
        best = min(best, distances[tail] + weight)
        if (distances[tail] > bound) & (bound + weight < best):
            may_help[tail] = True
        relaxed += 1
    distances[node] = best
    return relaxed


@kernel(allocates=False)
def summarise(bits: NDArray[Any], unreached: int) -> tuple[int, int]:
    """Count the distances other than `unreached`, and find the largest. Doubles come as int64."""
    count = largest = 0
    for node in range(len(bits)):
        is_reached = bits[node] != unreached
        count += is_reached
        largest = max(largest, bits[node] * is_reached)
    return count, largest
