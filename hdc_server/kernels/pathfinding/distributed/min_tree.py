"""The priority queue of one rank's nodes: a tournament tree of minima, with 8 children a cell.

It takes the place of delta-stepping's array of buckets. A bucket is whatever lies below a bound, so
neither memory nor time depends on how many buckets are empty, and no entry is ever stale.

Invariants:
- A leaf holds its node's cost while the node is queued, and is infinite otherwise.
- Every other cell holds the minimum of its children.
- Cells are numbered as in a heap, with the root placed so that siblings start at a multiple of 8.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.runtime.intrinsics import lowest_bit, prefetch
from hdc_server.kernels.runtime.jit import inline

_FAN_OUT_BITS = 3
_FAN_OUT = 1 << _FAN_OUT_BITS
ROOT = _FAN_OUT - 1

_PREFETCH_DISTANCE = 16


class MinTree(NamedTuple):
    """Node `v` has the cell `first_leaf + v`. `take_below` writes its result to `taken`."""

    cells: NDArray[np.float64]
    taken: NDArray[np.uint32]
    first_leaf: int


def new_min_tree(node_count: int) -> MinTree:
    parents = node_count // (_FAN_OUT - 1) + 1
    size = _FAN_OUT * (parents + 1)
    return MinTree(
        np.full(size, np.inf), np.empty(size + _PREFETCH_DISTANCE, np.uint32), ROOT + parents
    )


@inline
def decrease_key(cells: NDArray[np.float64], cell: int, cost: float) -> None:
    """Lower a cell to `cost`, and its ancestors with it."""
    while cost < cells[np.uint64(cell)]:
        cells[np.uint64(cell)] = cost
        if cell == ROOT:
            return
        cell = (cell >> _FAN_OUT_BITS) + _FAN_OUT - 2


@inline
def take_below(tree: MinTree, bound: float) -> tuple[int, int]:
    """Remove the nodes that cost less than `bound`. Return their range in `taken`.

    The tree is read breadth-first, with `taken` as the queue, so leaves come last and in order.
    """
    cells, taken, first_leaf = tree
    taken[0], start, end = ROOT, 0, 1
    while start < end and taken[start] < first_leaf:
        prefetch(cells, _first_child(taken[start + _PREFETCH_DISTANCE]))
        end = _expand(cells, int(np.int64(taken[start])), bound, taken, end)
        start += 1
    for index in range(start, end):
        cells[taken[index]] = np.inf
        taken[index] -= first_leaf
    return start, end


@inline
def _expand(
    cells: NDArray[np.float64], parent: int, bound: float, taken: NDArray[np.uint32], end: int
) -> int:
    """Queue the children below `bound`, and leave `parent` with the minimum of the others.

    The queued ones lower it again, when they are expanded, by whatever they keep.
    """
    first, below, min_kept = _first_child(parent), np.int64(0), np.inf
    for offset in range(_FAN_OUT):
        cost = cells[np.uint64(first + offset)]
        below |= np.int64(cost < bound) << offset
        min_kept = cost if (cost >= bound) & (cost < min_kept) else min_kept
    while below:
        taken[np.uint64(end)] = first + lowest_bit(below)
        below &= below - 1
        end += 1
    cells[parent] = np.inf
    decrease_key(cells, parent, min_kept)
    return end


@inline
def _first_child(parent: int) -> int:
    return _FAN_OUT * (parent - _FAN_OUT + 2)
