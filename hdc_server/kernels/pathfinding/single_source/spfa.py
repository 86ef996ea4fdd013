"""SPFA: Bellman-Ford with a queue, and with subtree disassembly (Tarjan, 1981).

When a node's distance falls, its descendants leave the tree of best paths until the gain reaches
them. That saves scans, and shows a negative cycle the moment that it closes: a node is improved
from one of its own descendants.

Invariants: a node in the tree has the cost of its tree path, and a depth of 1 or more. Any other
node has depth 0, and is not scanned. A node is in the queue at most once.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Csr, Positions
from hdc_server.kernels.runtime.intrinsics import atomic_load
from hdc_server.kernels.runtime.jit import inline, kernel

_ROUNDING = 2.0**-52


class Tree(NamedTuple):
    """The tree of the best paths so far. `after` and `before` link it in a ring, in preorder."""

    distances: NDArray[np.float64]
    parents: Positions
    depths: Positions
    after: Positions
    before: Positions


@kernel(allocates=False)
def spfa(
    csr: Csr,
    source: int,
    tree: Tree,
    queue: Positions,
    is_queued: NDArray[np.bool_],
    cancelled: NDArray[np.int64],
) -> int:
    """Grow the tree, whose distances start infinite. Return a node on a negative cycle, or -1."""
    tree.distances[source], tree.depths[source] = 0.0, 1
    tree.parents[source] = tree.after[source] = tree.before[source] = queue[0] = source
    taken, added = 0, 1
    while taken < added and not atomic_load(cancelled, 0):
        tail = queue[taken % len(queue)]
        taken += 1
        is_queued[tail] = False
        if not tree.depths[tail]:
            continue
        for arc in range(csr.offsets[tail], csr.offsets[tail + 1]):
            head, cost = csr.heads[arc], tree.distances[tail] + csr.weights[arc]
            # Rounding can swallow a gain on its way down, so a tie lets a node back in.
            if cost > tree.distances[head] or (cost == tree.distances[head] and tree.depths[head]):
                continue
            if tree.depths[head] and not _remove_subtree(tree, head, tail):
                if _is_rounding(tree, head, tail, cost):
                    continue
                return int(head)
            _attach(tree, head, tail, cost)
            if not is_queued[head]:
                is_queued[head] = True
                queue[added % len(queue)] = head
                added += 1
    return -1


@inline
def _remove_subtree(tree: Tree, root: int, spared: int) -> bool:
    """Take the subtree at `root` out, unless `spared` is in it. Return whether it was taken."""
    end = tree.after[root]
    while tree.depths[end] > tree.depths[root] and end != spared:
        end = tree.after[end]
    if root == spared or tree.depths[end] > tree.depths[root]:
        return False
    node = tree.after[root]
    while node != end:
        tree.depths[node] = 0
        node = tree.after[node]
    tree.after[tree.before[root]], tree.before[end] = end, tree.before[root]
    return True


@inline
def _attach(tree: Tree, node: int, parent: int, cost: float) -> None:
    tree.distances[node], tree.parents[node], tree.depths[node] = (
        cost,
        parent,
        tree.depths[parent] + 1,
    )
    following = tree.after[parent]
    tree.before[node], tree.after[node] = parent, following
    tree.after[parent] = tree.before[following] = node


@inline
def _is_rounding(tree: Tree, root: int, descendant: int, cost: float) -> bool:
    """Whether the gain around a cycle is no more than adding up its weights may have lost."""
    if root == descendant:
        return False
    error = abs(cost) * _ROUNDING
    while descendant != root:
        error += abs(tree.distances[descendant]) * _ROUNDING
        descendant = tree.parents[descendant]
    return bool(tree.distances[root] - cost <= error)
