"""One-to-all and many-to-many distances in a contraction hierarchy, with no queue.

PHAST (Delling, Goldberg, Nowatzyk and Werneck, 2011): a shortest path goes up the hierarchy and
then down. Nodes are numbered by rank, from 0 at the top, so each half is one pass in order of rank.
A node has a cache line of distances, a *lane* for each source, and an arc relaxes all of them with
a few vector instructions. RPHAST (Delling, Goldberg and Werneck, 2011) restricts the downward pass
to the nodes above the targets.

Invariant: a node's distances are written before they are read, so the table is never cleared. Going
up, that is when its bit in `marks` is set; going down, when the pass comes to it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Csr, Positions
from hdc_server.kernels.runtime.barrier import Barrier, barrier_wait
from hdc_server.kernels.runtime.intrinsics import highest_bit
from hdc_server.kernels.runtime.jit import inline, kernel
from hdc_server.kernels.runtime.parallel import share_of
from hdc_server.kernels.runtime.vectors import fill_line, min_plus_line

_TILE = 128  # Columns that are copied out a lane at a time, while their lines stay in the cache.


class Table(NamedTuple):
    """The arrays of a sweep. `distances` has the weights' type, and one lane or a line of them."""

    distances: NDArray[Any]
    marks: NDArray[np.int64]


class Sweep(NamedTuple):
    """A sweep's graph and extent. It visits the ranks in `selected`, or all if that is empty.

    `steps` cuts them into runs. The first is for one thread. In the others no arc joins two nodes.
    `columns` has the rank of each target, and `unreached` is the largest value of a distance.
    """

    up: Csr
    down: Csr
    selected: Positions
    steps: NDArray[np.int64]
    columns: Positions
    lanes: int
    unreached: Any
    max_cost: float


@kernel(allocates=False)
def select_above(down: Csr, targets: Positions, marks: NDArray[np.int64], ranks: Positions) -> int:
    """List, lowest first, the nodes with a way down to a target, and count them."""
    count = 0
    for target in targets:
        _mark(marks, target)
    for word in range(len(marks) - 1, -1, -1):
        while marks[word]:
            bit = highest_bit(marks[word])
            marks[word] ^= 1 << bit
            node = ranks[count] = word * 64 + bit
            count += 1
            for arc in range(down.offsets[node], down.offsets[node + 1]):
                _mark(marks, down.heads[arc])
    return count


@kernel(allocates=False)
def sweep_rows(
    thread_id: int,
    thread_count: int,
    sweep: Sweep,
    sources: Positions,
    table: Table,
    barrier: Barrier,
    rows: NDArray[np.float64],
) -> None:
    """Fill a row for each source. They are given by rank, and are no more than the lanes."""
    if thread_id == 0:
        _sweep_up(sweep, sources, table)
    for step in range(len(sweep.steps) - 1):
        start, end = sweep.steps[step], sweep.steps[step + 1]
        if step:
            own_start, own_end = share_of(end - start, thread_id, thread_count)
            start, end = start + own_start, start + own_end
        if step or thread_id == 0:
            _sweep_down(sweep, start, end, table)
        barrier_wait(barrier, thread_count)
    start, end = share_of(len(sweep.columns), thread_id, thread_count)
    for first in range(start, end, _TILE):
        for lane in range(len(sources)):
            for column in range(np.uint64(first), np.uint64(min(first + _TILE, end))):
                cost = table.distances[np.uint64(sweep.columns[column] * sweep.lanes + lane)]
                is_wanted = (cost != sweep.unreached) & (cost <= sweep.max_cost)
                rows[lane, column] = cost if is_wanted else np.inf


@inline
def _sweep_up(sweep: Sweep, sources: Positions, table: Table) -> None:
    up, marks = sweep.up, table.marks
    for word in range(len(marks)):
        marks[word] = 0
    for lane in range(len(sources)):
        _enter(sweep, table, sources[lane])
        table.distances[sources[lane] * sweep.lanes + lane] = 0
    for word in range(len(marks) - 1, -1, -1):
        left = marks[word]
        while left:
            bit = highest_bit(left)
            node = word * 64 + bit
            for arc in range(up.offsets[node], up.offsets[node + 1]):
                _enter(sweep, table, up.heads[arc])
                _relax(sweep, table, up.heads[arc], node, up.weights[arc])
            left = marks[word] & ~(-1 << bit)


@inline
def _sweep_down(sweep: Sweep, start: int, end: int, table: Table) -> None:
    down, distances = sweep.down, table.distances
    for index in range(np.uint64(start), np.uint64(end)):
        node: Any = np.uint64(sweep.selected[index] if len(sweep.selected) else index)
        first, row_end = down.offsets[node], down.offsets[node + np.uint64(1)]
        if not _is_marked(table.marks, node):
            _clear(sweep, table, node)
        if sweep.lanes == 1:
            best = distances[node]
            for arc in range(first, row_end):
                best = min(best, distances[down.heads[arc]] + down.weights[arc])
            distances[node] = best
        else:
            for arc in range(first, row_end):
                _relax(sweep, table, node, down.heads[arc], down.weights[arc])


@inline
def _relax(sweep: Sweep, table: Table, head: int, tail: int, weight: float) -> None:
    distances = table.distances
    if sweep.lanes == 1:
        distances[head] = min(distances[head], distances[tail] + weight)
    else:
        lanes = np.uint64(sweep.lanes)
        min_plus_line(distances, np.uint64(head) * lanes, np.uint64(tail) * lanes, weight)


@inline
def _enter(sweep: Sweep, table: Table, node: int) -> None:
    if not _is_marked(table.marks, node):
        _mark(table.marks, node)
        _clear(sweep, table, node)


@inline
def _clear(sweep: Sweep, table: Table, node: int) -> None:
    if sweep.lanes == 1:
        table.distances[node] = sweep.unreached
    else:
        fill_line(table.distances, np.uint64(node) * np.uint64(sweep.lanes), sweep.unreached)


@inline
def _mark(marks: NDArray[np.int64], node: int) -> None:
    marks[np.uint64(node) >> np.uint64(6)] |= 1 << (np.int64(node) & 63)


@inline
def _is_marked(marks: NDArray[np.int64], node: int) -> bool:
    return bool(marks[np.uint64(node) >> np.uint64(6)] >> (np.int64(node) & 63) & 1)
