"""Compressed sparse rows (CSR), and the parallel counting sort that fills them from edges.

Each thread takes one run of the edges and has its own cursor into every row. So no write is
shared, and each row is in order of edge position whatever the number of threads.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.runtime.intrinsics import prefetch
from hdc_server.kernels.runtime.jit import inline, kernel
from hdc_server.kernels.runtime.parallel import share_of

#: Nodes or edges, each given by its index in the graph.
Positions = NDArray[np.uint32]
Doubles = NDArray[np.float64]

#: Unused slots after the last row, so that a kernel may read this many arcs at a time.
PADDING = 4

_LOOK_AHEAD = 24


class Csr(NamedTuple):
    """A graph's arcs: those that leave node `v` are in slots `offsets[v]:offsets[v + 1]`.

    An arc is an edge followed one way. `heads[slot]` is the node that it leads to, `weights[slot]`
    its weight, and `edges[slot]` the position of its edge; `edges` is empty unless asked for.

    Weights are uint32 where that is exact, else float64. They are interleaved with the heads, so
    that an arc is in one cache line. In an unweighted graph they are all one shared cell of 1.
    The arrays are longer than the number of arcs, which is `offsets[-1]`.
    """

    offsets: Positions
    heads: Positions
    weights: NDArray[Any]
    edges: Positions

    @property
    def node_count(self) -> int:
        """For Python only, as are the other properties: numba sees just the fields."""
        return len(self.offsets) - 1

    @property
    def arc_count(self) -> int:
        return int(self.offsets[-1])

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self if array.strides != (0,))


class EdgeList(NamedTuple):
    """Arcs lead from `tails` to `heads`, and back too if `both_ways`, but a loop is one arc."""

    tails: Positions
    heads: Positions
    both_ways: bool


@kernel(allocates=False)
def count_arcs(thread_id: int, thread_count: int, edges: EdgeList, cursors: Positions) -> None:
    """Count, in `cursors[thread_id, v]`, the arcs of this thread's edges that leave `v`."""
    tails, heads, both_ways = edges
    counts = cursors[thread_id]
    first, end = share_of(len(tails), thread_id, thread_count)
    for edge in range(first, end):
        counts[tails[edge]] += 1
    for edge in range(first, end if both_ways else first):
        counts[heads[edge]] += tails[edge] != heads[edge]


@kernel(allocates=False)
def prefix_sum(cursors: Positions, offsets: Positions) -> None:
    """Turn the counts into the slot where each thread starts to write each row."""
    total = 0
    for node in range(len(offsets) - 1):
        offsets[node] = total
        for thread_id in range(len(cursors)):
            count = cursors[thread_id, node]
            cursors[thread_id, node] = total
            total += count
    offsets[len(offsets) - 1] = total


@kernel(allocates=False)
def place_arcs(
    thread_id: int,
    thread_count: int,
    edges: EdgeList,
    weights: NDArray[Any],
    cursors: Positions,
    csr: Csr,
) -> None:
    """Write the arcs of this thread's edges at its cursors."""
    tails, heads, both_ways = edges
    own = cursors[thread_id]
    last = len(tails) - 1
    first, end = share_of(len(tails), thread_id, thread_count)
    for edge in range(first, end):
        near, far = min(edge + _LOOK_AHEAD, last), min(edge + 2 * _LOOK_AHEAD, last)
        _prefetch(csr, own, tails[near], tails[far])
        _place(csr, own, tails[edge], heads[edge], weights[edge], edge)
        if both_ways and tails[edge] != heads[edge]:
            _prefetch(csr, own, heads[near], heads[far])
            _place(csr, own, heads[edge], tails[edge], weights[edge], edge)


@inline
def _prefetch(csr: Csr, cursors: Positions, near: int, far: int) -> None:
    """Fetch the cursor of a row that is written later, and the slot of one that is written soon."""
    prefetch(cursors, far)
    prefetch(csr.heads, cursors[near])
    if len(csr.edges):
        prefetch(csr.edges, cursors[near])


@inline
def _place(csr: Csr, cursors: Positions, tail: int, head: int, weight: float, edge: int) -> None:
    slot = cursors[tail]
    cursors[tail] = slot + 1
    csr.heads[slot] = head
    csr.weights[slot] = weight
    if len(csr.edges):
        csr.edges[slot] = edge


@kernel(allocates=False)
def drop_repeats(csr: Csr, last_rows: NDArray[np.int32]) -> None:
    """Keep only each row's first arc to each head, in place. `last_rows` is -1 for every head."""
    first = slot = 0
    for node in range(len(csr.offsets) - 1):
        end = int(np.int64(csr.offsets[node + 1]))
        for arc in range(first, end):
            head = csr.heads[arc]
            csr.heads[slot], csr.weights[slot] = head, csr.weights[arc]
            if len(csr.edges):
                csr.edges[slot] = csr.edges[arc]
            slot += last_rows[head] != node
            last_rows[head] = node
        first, csr.offsets[node + 1] = end, slot


@kernel(allocates=False)
def sum_rows(csr: Csr, totals: NDArray[np.float64]) -> None:
    """Add up the weights of each row."""
    for node in range(len(totals)):
        total = 0.0
        for arc in range(csr.offsets[node], csr.offsets[node + 1]):
            total += csr.weights[arc]
        totals[node] = total


@kernel(allocates=False)
def weight_range(csr: Csr) -> tuple[float, float]:
    """The least and the greatest weight, of a CSR that has an arc."""
    low = high = csr.weights[0]
    for arc in range(csr.offsets[-1]):
        low, high = min(low, csr.weights[arc]), max(high, csr.weights[arc])
    return float(low), float(high)
