"""Breadth-first search (Moore, 1959) and depth-first search (Tarjan, 1972) that list their trees.

Both take a node's arcs in the order of its row, which is what decides the order of the visits and
each node's parent. So they run on one thread.

Invariant: the first rows of a `Tree` describe the nodes visited so far, which `is_seen` marks.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Csr, Positions
from hdc_server.kernels.runtime.intrinsics import atomic_load, prefetch
from hdc_server.kernels.runtime.jit import kernel

_LOOK_AHEAD = 4


class Tree(NamedTuple):
    """A row for each node in the order of the visits. `parents` are rows; the root's is its own."""

    nodes: Positions
    parents: Positions
    depths: Positions


def new_tree(node_count: int) -> Tree:
    return Tree(*np.zeros((3, node_count), np.uint32))


@kernel(allocates=False)
def breadth_first(
    csr: Csr,
    root: int,
    max_depth: int,
    max_count: int,
    is_seen: NDArray[np.bool_],
    tree: Tree,
    cancelled: NDArray[np.int64],
) -> int:
    """Return how many nodes were visited: the root, and no more than `max_count` in all."""
    nodes, parents, depths = tree
    nodes[0], parents[0], depths[0], is_seen[root] = root, 0, 0, True
    row, count = 0, 1
    while row < count < max_count and depths[row] < max_depth and not atomic_load(cancelled, 0):
        prefetch(csr.offsets, nodes[min(row + 2 * _LOOK_AHEAD, count - 1)])
        prefetch(csr.heads, csr.offsets[nodes[min(row + _LOOK_AHEAD, count - 1)]])
        node = nodes[row]
        for arc in range(csr.offsets[node], csr.offsets[node + 1]):
            head = csr.heads[arc]
            if not is_seen[head] and count < max_count:
                nodes[count], parents[count], depths[count] = head, row, depths[row] + 1
                is_seen[head] = True
                count += 1
        row += 1
    return count


@kernel(allocates=False)
def depth_first(
    csr: Csr,
    root: int,
    max_depth: int,
    is_seen: NDArray[np.bool_],
    tree: Tree,
    finish_times: Positions,
    cancelled: NDArray[np.int64],
) -> int:
    """Return how many nodes were visited. One clock ticks at each visit, and at each finish.

    The parents are the stack. Until a row is finished, `finish_times` holds its next arc.
    """
    nodes, parents, depths = tree
    nodes[0], parents[0], depths[0], is_seen[root] = root, 0, 0, True
    finish_times[0] = csr.offsets[root]
    row, count, finished = 0, 1, 0
    while finished < count and not atomic_load(cancelled, 0):
        arc = np.int64(finish_times[row])
        end = np.int64(csr.offsets[nodes[row] + 1]) if depths[row] < max_depth else arc
        while arc < end and is_seen[csr.heads[np.uint64(arc)]]:
            arc += 1
        if arc < end:
            head = csr.heads[arc]
            nodes[count], parents[count], depths[count] = head, row, depths[row] + 1
            finish_times[row], finish_times[count], is_seen[head] = arc + 1, csr.offsets[head], True
            row, count = count, count + 1
        else:
            finish_times[row] = count + finished
            row, finished = int(np.int64(parents[row])), finished + 1
    return count
