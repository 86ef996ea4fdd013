"""The two directions of breadth-first search. A label is a number of hops."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.intrinsics import prefetch
from hdc_server.kernels.jit import kernel
from hdc_server.kernels.search.arcs import Arcs, Positions
from hdc_server.kernels.search.sweeps import BLOCK, choose_beyond, prefetch_ahead

_LOOK_AHEAD = 8


@kernel
def push_levels(
    arcs: Arcs, labels: Positions, queue: Positions, first: int, end: int, wide: int, budget: int
) -> tuple[int, int, bool]:
    """Go on from the level in `queue[first:end]`, for about `budget` arcs.

    Stop before a level with `wide` arcs. Return the span of the next level, and whether it is wide.
    """
    while first < end and budget > 0:
        width = 0
        for index in range(np.uint64(first), np.uint64(end)):
            width += np.int64(arcs.offsets[queue[index] + 1] - arcs.offsets[queue[index]])
        if width >= wide:
            return first, end, True
        budget -= width
        depth, added = labels[queue[first]] + 1, end
        for index in range(first, end):
            prefetch(
                arcs.heads, arcs.offsets[queue[np.uint64(min(index + _LOOK_AHEAD, added - 1))]]
            )
            node = queue[np.uint64(index)]
            for arc in range(arcs.offsets[node], arcs.offsets[node + 1]):
                # Writing whether or not the node is new costs less than a mispredicted branch.
                head = arcs.heads[arc]
                queue[np.uint64(added)] = head
                added += labels[head] > depth
                labels[head] = min(labels[head], depth)
        first, end = end, added
    return first, end, False


@kernel
def pull_level(
    member: int,
    size: int,
    inward: Arcs,
    labels: Positions,
    scratch: Positions,
    is_nearer: NDArray[np.uint8],
    depth: int,
) -> int:
    """Give `depth` to each unreached node with a neighbour in the bitmap, and count them."""
    chosen = scratch[member]
    found = 0
    for start in range(member * BLOCK, len(labels), size * BLOCK):
        count = choose_beyond(inward, labels, start, depth, chosen)
        for index in range(count):
            prefetch_ahead(inward, chosen, index, count)
            node = chosen[index]
            for arc in range(inward.offsets[node], inward.offsets[node + 1]):
                neighbour = inward.heads[arc]
                if is_nearer[neighbour >> 3] >> (neighbour & 7) & 1:
                    labels[node] = depth
                    found += 1
                    break
    return found
