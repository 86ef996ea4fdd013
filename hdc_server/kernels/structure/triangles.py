"""Triangles, as a masked product of sparse matrices (Azad, Buluç and Gilbert, 2015).

The graphs here are simple. Their weights are contiguous and of 32 bits, or empty if all are 1. One
that is *oriented* has each edge once, as an arc towards its end of higher degree (Chiba and
Nishizeki, 1985). Its rows are then shorter than √(2m), and each triangle has exactly one node that
both of its arcs leave.

Invariant: a block writes only its own rows' products, and its thread's marks, which are 0 between
rows.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Csr, Positions
from hdc_server.kernels.runtime.intrinsics import prefetch
from hdc_server.kernels.runtime.jit import inline, kernel
from hdc_server.kernels.runtime.parallel import Parallel, Progress, bounds_by_work
from hdc_server.kernels.structure.slices import STEPS_PER_SLICE

_ARCS_PER_BLOCK = 1 << 15
_UNROLLED = np.uint64(4)
_TRIANGLES_PER_BATCH = 1 << 15


def masked_product(
    mask: Csr, left: Csr, right: Csr, parallel: Parallel, progress: Progress
) -> NDArray[np.int64]:
    """For each arc (u, v) of `mask`, the dot product of row u of `left` and row v of `right`."""
    products, bounds = (
        np.empty(mask.arc_count, np.int64),
        bounds_by_work(mask.offsets, _ARCS_PER_BLOCK),
    )

    def multiply(block: int, _end: int, marks: Positions) -> None:
        progress(block, len(bounds) - 1)
        _multiply_rows(bounds[block], bounds[block + 1], mask, left, right, products, marks)

    parallel.for_blocks(
        multiply,
        len(bounds) - 1,
        block_size=1,
        scratch=lambda: np.zeros(mask.node_count, np.uint32),
    )
    return products


@kernel(allocates=False)
def _multiply_rows(
    start: int,
    end: int,
    mask: Csr,
    left: Csr,
    right: Csr,
    products: NDArray[np.int64],
    marks: Positions,
) -> None:
    for node in range(start, end):
        if mask.offsets[node] == mask.offsets[node + 1]:
            continue
        for arc in range(left.offsets[node], left.offsets[node + 1]):
            marks[left.heads[arc]] = left.weights[arc] if len(left.weights) else 1
        for slot in range(mask.offsets[node], mask.offsets[node + 1]):
            prefetch(right.offsets, mask.heads[slot + 3])  # The padding makes these safe.
            following, head = np.uint64(right.offsets[mask.heads[slot + 1]]), mask.heads[slot]
            first, stop = np.uint64(right.offsets[head]), np.uint64(right.offsets[head + 1])
            products[slot] = _dot(marks, right, first, stop, following - first)
        for arc in range(left.offsets[node], left.offsets[node + 1]):
            marks[left.heads[arc]] = 0


@inline
def _dot(
    marks: Positions, rows: Csr, arc: np.uint64, stop: np.uint64, ahead: np.uint64
) -> np.uint64:
    """Prefetching the next row also keeps the compiler from vector gathers, which are slower."""
    heads, total, is_weighted = rows.heads, np.uint64(0), len(rows.weights) > 0
    while not is_weighted and arc + _UNROLLED <= stop:
        prefetch(heads, arc + ahead)
        for step in range(_UNROLLED):
            total += np.uint64(marks[heads[arc + step]])
        arc += _UNROLLED
    while arc < stop:
        prefetch(heads, arc + ahead)
        total += np.uint64(marks[heads[arc]]) * np.uint64(rows.weights[arc] if is_weighted else 1)
        arc += np.uint64(1)
    return total


def list_triangles(oriented: Csr, parallel: Parallel, progress: Progress) -> Iterator[Positions]:
    """Batches of triangles, each a row of three edges. The rows of `oriented` must be sorted."""
    longest = int(np.diff(oriented.offsets).max(initial=0))
    cursor = np.zeros(2, np.int64)
    while cursor[1] < oriented.arc_count:
        parallel.cancellation.check()
        found = np.empty((_TRIANGLES_PER_BATCH + longest, 3), np.uint32)
        count = _merge_rows(oriented, cursor, found, _TRIANGLES_PER_BATCH, STEPS_PER_SLICE)
        progress(int(cursor[1]), oriented.arc_count)
        yield found[:count]


@kernel(allocates=False)
def _merge_rows(
    graph: Csr, cursor: NDArray[np.int64], found: Positions, enough: int, steps: int
) -> int:
    """Go on from the node and the arc in `cursor`, and return how many triangles were found."""
    offsets, heads, _, edges = graph
    node, arc, count = cursor[0], cursor[1], 0
    while arc < offsets[-1] and count < enough and steps > 0:
        while offsets[node + 1] <= arc:
            node += 1
        own, own_end = np.int64(offsets[node]), np.int64(offsets[node + 1])
        other, other_end = np.int64(offsets[heads[arc]]), np.int64(offsets[heads[arc] + 1])
        steps -= int(own_end - own + other_end - other)
        while own < own_end and other < other_end:
            first, second = heads[own], heads[other]
            if first == second:
                found[count, 0], found[count, 1] = edges[arc], edges[own]
                found[count, 2] = edges[other]
                count += 1
            own, other = own + (first <= second), other + (second <= first)
        arc += 1
    cursor[0], cursor[1] = node, arc
    return count
