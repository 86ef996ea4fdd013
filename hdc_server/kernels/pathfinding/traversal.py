"""Breadth-first search (Moore, 1959) and depth-first search (Tarjan, 1972) that list their trees.

Both take a node's arcs in the order of its row, which is what decides the order of the visits and
each node's parent. So they run on one thread, for about `steps` nodes and arcs a call.
Each returns how many nodes it is done with, or the number of all nodes once it has ended.

Invariant: the first rows of a `Search` describe the nodes visited so far, which `is_seen` marks.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Csr, Positions
from hdc_server.kernels.runtime.intrinsics import prefetch
from hdc_server.kernels.runtime.jit import inline, kernel

#: Indexes of `Search.counts`: the row in hand, the rows visited, and those finished.
ROW, VISITED, FINISHED = range(3)

_LOOK_AHEAD = 4
_HEADS_PER_LINE = 16


class Search(NamedTuple):
    """A row for each node in the order of the visits. `parents` are rows; the root's is its own."""

    nodes: Positions
    parents: Positions
    depths: Positions
    is_seen: NDArray[np.bool_]
    counts: NDArray[np.int64]


def new_search(node_count: int, root: int) -> Search:
    nodes, parents, depths = np.zeros((3, node_count), np.uint32)
    search = Search(nodes, parents, depths, np.zeros(node_count, bool), np.zeros(3, np.int64))
    nodes[0], search.is_seen[root], search.counts[VISITED] = root, True, 1
    return search


@kernel(allocates=False)
def breadth_first(csr: Csr, max_depth: int, max_count: int, search: Search, steps: int) -> int:
    """It ends with the row in which it comes to `max_count` nodes."""
    nodes, parents, depths, is_seen, counts = search
    row, count = counts[ROW], counts[VISITED]
    while steps > 0 and row < count < max_count and depths[row] < max_depth:
        prefetch_rows(csr, nodes, row, count, 1)
        first, end = csr.offsets[nodes[row]], csr.offsets[nodes[row] + 1]
        for arc in range(first, end):
            head = csr.heads[arc]
            if not is_seen[head]:
                nodes[count], parents[count], depths[count] = head, row, depths[row] + 1
                is_seen[head] = True
                count += 1
        row, steps = row + 1, steps - 1 - int(np.int64(end - first))
    counts[ROW], counts[VISITED] = row, count
    return len(nodes) if steps > 0 else int(row)


@kernel(allocates=False)
def depth_first(
    csr: Csr, max_depth: int, search: Search, finish_times: Positions, steps: int
) -> int:
    """One clock ticks at each visit, and at each finish. The parents are the stack.

    `finish_times` starts as zeros. Until a row is finished, it counts the arcs that were read.
    """
    nodes, parents, depths, is_seen, counts = search
    row, count, finished = counts[ROW], counts[VISITED], counts[FINISHED]
    while steps > 0 and finished < count:
        first, end = np.int64(csr.offsets[nodes[row]]), np.int64(csr.offsets[nodes[row] + 1])
        arc = first + finish_times[row] if depths[row] < max_depth else end
        while arc < end and is_seen[csr.heads[np.uint64(arc)]]:
            arc, steps = arc + 1, steps - 1
        if arc < end:
            head = csr.heads[arc]
            nodes[count], parents[count], depths[count] = head, row, depths[row] + 1
            finish_times[row], is_seen[head] = arc + 1 - first, True
            row, count = count, count + 1
        else:
            prefetch_rows(csr, nodes, row, count, -1)  # The rows before are mostly ancestors.
            finish_times[row] = count + finished
            row, finished = np.int64(parents[row]), finished + 1
        steps -= 1
    counts[ROW], counts[VISITED], counts[FINISHED] = row, count, finished
    return len(nodes) if finished == count else int(finished)


@inline
def prefetch_rows(csr: Csr, queue: Positions, index: int, count: int, step: int) -> None:
    """Fetch the rows of the nodes that come soon after `index`, going by `step` through a queue."""
    soon = min(max(index + _LOOK_AHEAD * step, 0), count - 1)
    later = min(max(index + 2 * _LOOK_AHEAD * step, 0), count - 1)
    prefetch(csr.offsets, queue[later])
    first = np.int64(csr.offsets[queue[soon]])
    prefetch(csr.heads, first)
    prefetch(csr.heads, first + _HEADS_PER_LINE)
