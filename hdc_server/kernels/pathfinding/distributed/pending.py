"""The nodes of one rank that have yet to be scanned at their present cost: a tree of minima.

A leaf holds its node's cost while the node is pending, and is infinite otherwise. Every other cell
holds the least of its children. A bucket is whatever lies under a bound, so neither memory nor time
depends on how many empty buckets there are, and no entry is ever stale.

Cells are numbered as in a heap. The root is placed so that siblings start at a multiple of `FAN`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.runtime.intrinsics import lowest_bit, prefetch
from hdc_server.kernels.runtime.jit import inline

_FAN_BITS = 3
FAN = 1 << _FAN_BITS
ROOT = FAN - 1

_LOOK_AHEAD = 16


class Pending(NamedTuple):
    """Node `v` has the cell `first_leaf + v`. `found` is scratch."""

    cells: NDArray[np.float64]
    found: NDArray[np.uint32]
    first_leaf: int


def new_pending(node_count: int) -> Pending:
    parents = node_count // (FAN - 1) + 1
    size = FAN * (parents + 1)
    return Pending(np.full(size, np.inf), np.empty(size + _LOOK_AHEAD, np.uint32), ROOT + parents)


@inline
def lower(cells: NDArray[np.float64], cell: int, cost: float) -> None:
    while cost < cells[np.uint64(cell)]:
        cells[np.uint64(cell)] = cost
        if cell == ROOT:
            return
        cell = (cell >> _FAN_BITS) + FAN - 2


@inline
def take_below(pending: Pending, bound: float) -> tuple[int, int]:
    """Remove the nodes that cost less than `bound`. They are left in this range of `found`.

    The tree is read level by level, so leaves come last, and in order.
    """
    cells, found, first_leaf = pending
    found[0], start, end = ROOT, 0, 1
    while start < end and found[start] < first_leaf:
        prefetch(cells, _first_child(found[start + _LOOK_AHEAD]))
        end = _open(cells, int(np.int64(found[start])), bound, found, end)
        start += 1
    for index in range(start, end):
        cells[found[index]] = np.inf
        found[index] -= first_leaf
    return start, end


@inline
def _open(
    cells: NDArray[np.float64], parent: int, bound: float, found: NDArray[np.uint32], end: int
) -> int:
    """List the children under `bound`. Each will report back what it has left."""
    first, under, least_left = _first_child(parent), np.int64(0), np.inf
    for offset in range(FAN):
        cost = cells[np.uint64(first + offset)]
        under |= np.int64(cost < bound) << offset
        least_left = cost if (cost >= bound) & (cost < least_left) else least_left
    while under:
        found[np.uint64(end)] = first + lowest_bit(under)
        under &= under - 1
        end += 1
    cells[parent] = np.inf
    lower(cells, parent, least_left)
    return end


@inline
def _first_child(parent: int) -> int:
    return FAN * (parent - FAN + 2)
