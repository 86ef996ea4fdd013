"""Weak components by Afforest (Sutton, Ben-Nun and Barak, 2018), a concurrent union-find.

Each node is first linked to its first two neighbours, which joins most of a giant component. A
sample finds that component, and only the nodes outside it link their other arcs: an edge that
leaves it is also an arc of its other end.

Invariants:
- `parents[v] <= v`, so there is no cycle, and a tree's root is its lowest node whatever the order
  in which threads link.
- Only a root gets a parent in another tree, and only by compare-and-swap.
"""

from __future__ import annotations

import numpy as np

from hdc_server.kernels.csr import Csr, Positions
from hdc_server.kernels.runtime.intrinsics import atomic_load, compare_and_swap, prefetch
from hdc_server.kernels.runtime.jit import inline, kernel
from hdc_server.kernels.runtime.parallel import Parallel, Progress

_FIRST_ARCS = 2
_ALL_ARCS = 2**32
_NO_NODE = -1
_SAMPLE_SIZE = 1024
_LOOK_AHEAD = 16


def weak_components(graph: Csr, parallel: Parallel, progress: Progress) -> Positions:
    """Each node's component, numbered as by `number_trees`. `graph` has each edge both ways."""
    count = graph.node_count
    parents = np.arange(count, dtype=np.uint32)
    if count:
        parallel.for_blocks(_link_arcs, count, graph, parents, 0, _FIRST_ARCS, _NO_NODE)
        progress(1, 2)
        parallel.for_blocks(_compress, count, parents)
        roots, sizes = np.unique(parents[:: count // _SAMPLE_SIZE + 1], return_counts=True)
        giant = int(roots[sizes.argmax()])
        parallel.for_blocks(_link_arcs, count, graph, parents, _FIRST_ARCS, _ALL_ARCS, giant)
        number_trees(parents)
    return parents


@kernel(allocates=False)
def number_trees(parents: Positions) -> None:
    """Replace each parent, which is no later than its child, by its tree's number, from 0 up."""
    count = 0
    for node in range(len(parents)):
        parent = parents[node]
        parents[node] = count
        parents[node] = parents[parent]  # A root reads back the new number, with no branch.
        count += parent == node


@kernel(allocates=False)
def _link_arcs(
    start: int, end: int, graph: Csr, parents: Positions, first: int, stop: int, skipped: int
) -> None:
    """Link along each row's arcs from `first` to `stop`, except from the children of `skipped`."""
    offsets, heads = graph.offsets, graph.heads
    for node in range(start, end):
        if parents[node] == skipped:
            continue
        prefetch(heads, offsets[min(node + _LOOK_AHEAD, end)])
        row = np.int64(offsets[node])
        for arc in range(row + first, min(row + stop, np.int64(offsets[node + 1]))):
            _link(parents, np.uint32(node), heads[arc])


@inline
def _link(parents: Positions, node: np.uint32, other: np.uint32) -> None:
    while True:
        node, other = _root(parents, node), _root(parents, other)
        low, high = min(node, other), max(node, other)
        if low == high or compare_and_swap(parents, high, high, low):
            return


@inline
def _root(parents: Positions, node: np.uint32) -> np.uint32:
    """With path halving. A race can only store another of the node's ancestors."""
    while True:
        parent = atomic_load(parents, node)
        above = atomic_load(parents, parent)
        if above == parent:
            return np.uint32(parent)
        parents[node] = above
        node = np.uint32(above)


@kernel(allocates=False)
def _compress(start: int, end: int, parents: Positions) -> None:
    for node in range(start, end):
        parents[node] = _root(parents, np.uint32(node))
