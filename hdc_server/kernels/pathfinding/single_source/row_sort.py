"""A stable sort of each row by weight, with no branch that depends on a weight."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.pathfinding.single_source.arcs import Arcs, Positions
from hdc_server.kernels.runtime.jit import inline, kernel

RUN = 32


@kernel
def sort_rows(
    member: int,
    _size: int,
    arcs: Arcs,
    shares: NDArray[Any],
    heads: Positions,
    weights: NDArray[Any],
) -> None:
    """Sort the rows from `shares[member]` up to the next share.

    `heads[member]` and `weights[member]` are scratch: two lanes, each a run longer than any row.
    """
    lane_heads, lane_weights = heads[member], weights[member]
    for node in range(shares[member], shares[member + 1]):
        first = np.int64(arcs.offsets[node])
        count = arcs.offsets[node + 1] - first
        for index in range(count):
            lane_heads[index] = arcs.heads[np.uint64(first + index)]
            lane_weights[index] = arcs.weights[np.uint64(first + index)]
        start = _merge_sort(lane_heads, lane_weights, count)
        for index in range(count):
            arcs.heads[np.uint64(first + index)] = lane_heads[np.uint64(start + index)]
            arcs.weights[np.uint64(first + index)] = lane_weights[np.uint64(start + index)]


@inline
def _merge_sort(heads: Positions, weights: NDArray[Any], count: int) -> int:
    """Sort the first lane, back and forth between the two. Return where the result starts."""
    here, there, width = len(heads) // 2, 0, RUN
    for start in range(0, count, RUN):
        _rank_run(heads, weights, start, min(start + RUN, count), here)
    while width < count:
        for start in range(0, count, 2 * width):
            middle, end = min(start + width, count), min(start + 2 * width, count)
            _merge(heads, weights, here + start, here + middle, here + end, there + start)
        here, there, width = there, here, 2 * width
    return here


@inline
def _rank_run(heads: Positions, weights: NDArray[Any], start: int, end: int, shift: int) -> None:
    """Sort a short run into the other lane, by counting what comes before each arc."""
    count = end - start
    for index in range(count):
        weight = weights[np.uint64(start + index)]
        rank = np.int32(0)
        # A fixed length and no short circuit, so that this becomes a few vector instructions.
        for other in range(RUN):
            rival = weights[np.uint64(start + other)]
            is_before = (rival < weight) | ((rival == weight) & (other < index))
            rank = np.int32(rank + (is_before & (other < count)))
        heads[np.uint64(shift + start + rank)] = heads[np.uint64(start + index)]
        weights[np.uint64(shift + start + rank)] = weight


@inline
def _merge(
    heads: Positions, weights: NDArray[Any], left: int, middle: int, end: int, out: int
) -> None:
    right = middle
    for slot in range(out, out + end - left):
        is_lighter = weights[np.uint64(right)] < weights[np.uint64(left)]
        from_right = (left == middle) | ((right < end) & is_lighter)
        taken = np.uint64(right if from_right else left)
        heads[np.uint64(slot)], weights[np.uint64(slot)] = heads[taken], weights[taken]
        right += from_right
        left += not from_right
