"""The one builder of compressed sparse rows. Its rules hold for every algorithm:

- Parallel edges stay apart, an arc each, unless repeats are dropped; then the first stays.
- Followed both ways, an edge is an arc in the row of each end, but a loop is one arc.
- An edge whose weight is NaN is left out.
- A row is in order of edge position, unless it is sorted; then ties are.
- The result does not depend on the number of threads.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdc_server.core.enums import Direction
from hdc_server.kernels.csr import (
    PADDING,
    Csr,
    EdgeList,
    Positions,
    count_arcs,
    drop_repeats,
    place_arcs,
    prefix_sum,
)
from hdc_server.kernels.row_sort import RUN, sort_rows
from hdc_server.kernels.runtime.threads import ThreadGroup, ThreadPool

__all__ = ["Csr", "CsrOptions", "build_csr", "read_only", "sort_by_weight", "unit_weights"]

_MAX_INTEGER_WEIGHT = 2**31 - 1
_MIN_EDGES_PER_THREAD = 1 << 15
_MAX_THREADS = 4  # Each needs a cursor for every node.


@dataclass(frozen=True, kw_only=True)
class CsrOptions:
    """What a family of algorithms needs beyond the plain CSR."""

    edge_ids: bool = False
    sorted_by_weight: bool = False
    without_repeats: bool = False


def build_csr(
    node_count: int,
    tails: Positions,
    heads: Positions,
    weights: NDArray[Any] | None = None,
    *,
    direction: Direction = Direction.OUT,
    options: CsrOptions = CsrOptions(),
    thread_pool: ThreadPool | None = None,
) -> Csr:
    """The CSR of a list of edges. Only the ends that arcs leave need be below `node_count`.

    >>> csr = build_csr(3, np.array([0, 0, 2]), np.array([2, 1, 2]), direction=Direction.BOTH)
    >>> csr.offsets.tolist(), csr.heads[: csr.arc_count].tolist()
    ([0, 2, 3, 5], [2, 1, 0, 0, 2])
    """
    is_weighted, kept = weights is not None, None
    if weights is None:
        weights = unit_weights(len(tails))
    else:
        if (is_absent := np.isnan(weights)).any():
            kept = ~is_absent
            tails, heads, weights = tails[kept], heads[kept], weights[kept]
        weights = read_only(_narrowed(weights))
    if direction is Direction.IN:
        tails, heads = heads, tails
    ends = read_only(tails, np.uint32), read_only(heads, np.uint32)
    edges = EdgeList(*ends, both_ways=direction is Direction.BOTH)
    thread_pool = thread_pool or ThreadPool(1)

    with thread_pool.group(_threads_for(len(tails))) as group:
        cursors = np.zeros((group.size, node_count), np.uint32)
        offsets = np.empty(node_count + 1, np.uint32)
        group.run(count_arcs, edges, cursors)
        prefix_sum(cursors, offsets)
        csr = _allocate(offsets, weights.dtype if is_weighted else None, options)
        group.run(place_arcs, edges, weights, cursors, csr)
    if options.edge_ids and kept is not None and csr.arc_count:
        csr.edges[:] = np.flatnonzero(kept)[csr.edges]
    if options.sorted_by_weight and is_weighted:
        sort_by_weight(csr, thread_pool)
    if options.without_repeats:
        drop_repeats(csr, np.full(int(csr.heads.max()) + 1, -1, np.int32))
    return csr


def sort_by_weight(csr: Csr, thread_pool: ThreadPool) -> None:
    """Sort each row of a weighted CSR in place, lightest arc first."""
    with thread_pool.group(_threads_for(csr.arc_count)) as group:
        if len(csr.edges):  # The sort is stable, so a copy of the keys gives the same order.
            _sort_rows(csr.offsets, csr.weights.copy(), csr.edges, group)
        _sort_rows(csr.offsets, csr.weights, csr.heads, group)


def unit_weights(count: int) -> NDArray[np.uint32]:
    """Weights of 1 that all share one cell."""
    return np.lib.stride_tricks.as_strided(np.ones(1, np.uint32), (max(count, 2),), (0,))


def read_only(array: NDArray[Any], dtype: type | None = None) -> NDArray[Any]:
    """A contiguous, read-only view. numba compiles a kernel again for each other sort of array."""
    view = np.ascontiguousarray(array, dtype).view()
    view.flags.writeable = False
    return view


def _threads_for(edge_count: int) -> int:
    return min(_MAX_THREADS, 1 + edge_count // _MIN_EDGES_PER_THREAD)


def _narrowed(weights: NDArray[Any]) -> NDArray[Any]:
    """As uint32 if that loses nothing, else as doubles."""
    if weights.min(initial=0) < 0 or weights.max(initial=0) > np.float64(_MAX_INTEGER_WEIGHT):
        return weights.astype(float, copy=False)
    if weights.dtype == np.int32:
        return weights.view(np.uint32)
    narrow = weights.astype(np.uint32)
    return narrow if (narrow == weights).all() else weights.astype(float, copy=False)


def _allocate(offsets: Positions, weight_type: np.dtype[Any] | None, options: CsrOptions) -> Csr:
    slots = int(offsets[-1]) + PADDING
    edges = np.zeros(slots if options.edge_ids else 0, np.uint32)
    if weight_type is None:
        return Csr(offsets, np.zeros(slots, np.uint32), unit_weights(slots), edges)
    arcs = np.zeros(slots, [("head", np.uint32), ("weight", weight_type)])
    return Csr(offsets, arcs["head"], arcs["weight"], edges)


def _sort_rows(
    offsets: Positions, keys: NDArray[Any], values: NDArray[Any], group: ThreadGroup
) -> None:
    equal_parts = np.linspace(0, offsets[-1], group.size + 1).astype(np.uint32)
    shape = group.size, 2 * (int(np.diff(offsets).max(initial=0)) + RUN)
    scratch = np.empty(shape, keys.dtype), np.empty(shape, values.dtype)
    group.run(sort_rows, offsets, keys, values, offsets.searchsorted(equal_parts), *scratch)
