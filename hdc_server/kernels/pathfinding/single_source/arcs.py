"""The rows that searches scan, and the counting sort that fills them.

Each member of a group takes one run of the edges and has its own cursor into every row, so no
write is shared and the result does not depend on the size of the group.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.runtime.intrinsics import prefetch
from hdc_server.kernels.runtime.jit import inline, kernel

Positions = NDArray[np.uint32]

#: Either uint32 or float64. A node that is not reached has the type's largest value.
Labels = NDArray[Any]

#: Rows are read this many arcs at a time, so the last is followed by as many unused slots.
STRIDE = 4

_LOOK_AHEAD = 24


class Arcs(NamedTuple):
    """Slots `offsets[v]:offsets[v + 1]` hold the steps from node `v`.

    `heads` and `weights` are strided views of one buffer, so that an arc is in one cache line.
    """

    offsets: Positions
    heads: Positions
    weights: NDArray[Any]


@kernel
def count_arcs(member: int, size: int, tails: Positions, cursors: Positions) -> None:
    """Add to `cursors[member, v]` the number of this member's edges that leave `v`."""
    counts = cursors[member]
    for edge in range(len(tails) * member // size, len(tails) * (member + 1) // size):
        counts[tails[edge]] += 1


@kernel
def lay_out_rows(cursors: Positions, offsets: Positions) -> None:
    """Turn the counts into the slot where each member starts to write each row."""
    total = 0
    for node in range(len(offsets) - 1):
        offsets[node] = total
        for member in range(len(cursors)):
            count = cursors[member, node]
            cursors[member, node] = total
            total += count
    offsets[len(offsets) - 1] = total


@kernel
def place_arcs(
    member: int,
    size: int,
    tails: Positions,
    heads: Positions,
    weights: NDArray[Any],
    both_ways: bool,
    cursors: Positions,
    arcs: Arcs,
) -> None:
    slots = cursors[member]
    last = len(tails) - 1
    for edge in range(len(tails) * member // size, len(tails) * (member + 1) // size):
        near, far = min(edge + _LOOK_AHEAD, last), min(edge + 2 * _LOOK_AHEAD, last)
        _place(arcs, slots, tails[edge], heads[edge], weights[edge], tails[near], tails[far])
        if both_ways:
            _place(arcs, slots, heads[edge], tails[edge], weights[edge], heads[near], heads[far])


@inline
def _place(
    arcs: Arcs, slots: Positions, tail: int, head: int, weight: float, soon: int, later: int
) -> None:
    prefetch(slots, later)
    prefetch(arcs.heads, slots[soon])
    slot = slots[tail]
    slots[tail] = slot + 1
    arcs.heads[slot] = head
    arcs.weights[slot] = weight
