"""SPFA: Bellman-Ford with a queue, and with Tarjan's subtree disassembly.

When a node's label falls, the nodes below it in the tree of best paths leave the tree until the
better label reaches them. That saves scans, and shows a negative cycle the moment that it closes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.pathfinding.single_source.arcs import Arcs, Positions
from hdc_server.kernels.runtime.intrinsics import atomic_load
from hdc_server.kernels.runtime.jit import inline, kernel

_ROUNDING = 2.0**-52


class Tree(NamedTuple):
    """`after` and `before` link the tree in a ring, in preorder. Outside it, the depth is 0."""

    labels: NDArray[np.float64]
    parents: Positions
    depths: Positions
    after: Positions
    before: Positions


@kernel
def correct_labels(
    arcs: Arcs,
    source: int,
    tree: Tree,
    queue: Positions,
    is_queued: NDArray[np.bool_],
    cancelled: NDArray[np.int64],
) -> int:
    """Grow the tree, whose labels come infinite. Return a node on a negative cycle, or -1."""
    tree.labels[source], tree.depths[source] = 0.0, 1
    tree.parents[source] = tree.after[source] = tree.before[source] = queue[0] = source
    taken, added = 0, 1
    while taken < added and not atomic_load(cancelled, 0):
        tail = queue[taken % len(queue)]
        taken += 1
        is_queued[tail] = False
        if not tree.depths[tail]:
            continue
        for arc in range(arcs.offsets[tail], arcs.offsets[tail + 1]):
            head, cost = arcs.heads[arc], tree.labels[tail] + arcs.weights[arc]
            # Rounding can swallow a gain on its way down, so a tie lets a node back in.
            if cost > tree.labels[head] or (cost == tree.labels[head] and tree.depths[head]):
                continue
            if tree.depths[head] and not _prune(tree, head, tail):
                if _is_rounding(tree, head, tail, cost):
                    continue
                return int(head)
            _graft(tree, head, tail, cost)
            if not is_queued[head]:
                is_queued[head] = True
                queue[added % len(queue)] = head
                added += 1
    return -1


@inline
def _prune(tree: Tree, top: int, spared: int) -> bool:
    """Take the subtree at `top` out, unless `spared` is in it."""
    end = tree.after[top]
    while tree.depths[end] > tree.depths[top] and end != spared:
        end = tree.after[end]
    if top == spared or tree.depths[end] > tree.depths[top]:
        return False
    node = tree.after[top]
    while node != end:
        tree.depths[node] = 0
        node = tree.after[node]
    tree.after[tree.before[top]], tree.before[end] = end, tree.before[top]
    return True


@inline
def _graft(tree: Tree, node: int, parent: int, cost: float) -> None:
    tree.labels[node], tree.parents[node], tree.depths[node] = cost, parent, tree.depths[parent] + 1
    following = tree.after[parent]
    tree.before[node], tree.after[node] = parent, following
    tree.after[parent] = tree.before[following] = node


@inline
def _is_rounding(tree: Tree, top: int, bottom: int, cost: float) -> bool:
    """Whether the gain around a cycle is no more than adding up its weights may have lost."""
    if top == bottom:
        return False
    error = abs(cost) * _ROUNDING
    while bottom != top:
        error += abs(tree.labels[bottom]) * _ROUNDING
        bottom = tree.parents[bottom]
    return bool(tree.labels[top] - cost <= error)
