"""Passes over all the labels, between the slices of a search.

Members take blocks of nodes in turn, and each writes only the labels of its own blocks.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.pathfinding.single_source.arcs import Arcs, Labels, Positions
from hdc_server.kernels.pathfinding.single_source.buckets import Pool, Words, bucket_of, push
from hdc_server.kernels.runtime.intrinsics import prefetch
from hdc_server.kernels.runtime.jit import inline, kernel

BLOCK = 512
_LOOK_AHEAD = 12
_NODES_A_MEMBER = 1 << 14


def members_for(node_count: int) -> int:
    """The most threads that a pass over so many nodes is worth."""
    return 1 + node_count // _NODES_A_MEMBER


@kernel
def requeue(
    member: int,
    size: int,
    labels: Labels,
    pool: Pool,
    wheels: Words,
    scratch: Positions,
    delta: float,
    floor: float,
    ceiling: float,
    last_bucket: int,
) -> None:
    """Queue each node with a label from `floor` to below `ceiling`, no later than `last_bucket`."""
    wheel, chosen = wheels[member], scratch[member]
    current = bucket_of(floor, delta)
    for start in range(member * BLOCK, len(labels), size * BLOCK):
        count = choose_between(labels, start, floor, ceiling, chosen)
        for index in range(count):
            distance = labels[chosen[index]]
            bucket = min(bucket_of(distance, delta), last_bucket)
            push(pool, wheel, current, bucket, chosen[index], distance)


@kernel
def pull(
    member: int,
    size: int,
    inward: Arcs,
    labels: Labels,
    scratch: Positions,
    floor: float,
    bound: float,
) -> tuple[int, int]:
    """Have each node beyond `bound` take the best that its neighbours offer.

    Nodes nearer than `floor` must have relaxed all their arcs, and rows must ascend: a row is
    then read only as far as an arc could help. Return the numbers of nodes and of arcs.
    """
    chosen = scratch[member]
    nodes = relaxed = 0
    for start in range(member * BLOCK, len(labels), size * BLOCK):
        count = choose_beyond(inward, labels, start, bound, chosen)
        for index in range(count):
            prefetch_ahead(inward, chosen, index, count)
            relaxed += _pull_row(inward, labels, chosen[index], floor)
        nodes += count
    return nodes, relaxed


@inline
def choose_between(
    labels: Labels, start: int, floor: float, ceiling: float, chosen: Positions
) -> int:
    """List the nodes of a block with a label from `floor` to below `ceiling`."""
    count = 0
    for node in range(np.uint64(start), np.uint64(min(start + BLOCK, len(labels)))):
        chosen[np.uint64(count)] = node
        count += (floor <= labels[node]) & (labels[node] < ceiling)
    return count


@inline
def choose_beyond(inward: Arcs, labels: Labels, start: int, bound: float, chosen: Positions) -> int:
    """List the nodes of a block that have arcs and a label beyond `bound`."""
    count = 0
    for node in range(np.uint64(start), np.uint64(min(start + BLOCK, len(labels)))):
        chosen[np.uint64(count)] = node
        has_arcs = inward.offsets[node] != inward.offsets[node + np.uint64(1)]
        count += (labels[node] > bound) & has_arcs
    return count


@inline
def prefetch_ahead(arcs: Arcs, chosen: Positions, index: int, count: int) -> None:
    prefetch(arcs.heads, arcs.offsets[chosen[min(index + _LOOK_AHEAD, count - 1)]])


@inline
def _pull_row(inward: Arcs, labels: Labels, node: int, floor: float) -> int:
    best = labels[node]
    relaxed = 0
    for arc in range(inward.offsets[node], inward.offsets[node + 1]):
        weight = inward.weights[arc]
        if floor + weight >= best:
            break
        best = min(best, labels[inward.heads[arc]] + weight)
        relaxed += 1
    labels[node] = best
    return relaxed


@kernel
def summarise(bits: NDArray[Any], unreached: int) -> tuple[int, int]:
    """Count the labels other than `unreached`, and find the greatest. Doubles come as int64."""
    count = greatest = 0
    for node in range(len(bits)):
        is_reached = bits[node] != unreached
        count += is_reached
        greatest = max(greatest, bits[node] * is_reached)
    return count, greatest
