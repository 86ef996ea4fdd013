"""Breadth-first search that can be resumed, from one end of a pair or from both.

Bidirectional search is Pohl's ("Bi-directional search", 1971). Here the side whose frontier has
fewer edges is expanded next.

Invariants:
- A search advances by whole levels. It holds the exact hops to every node within its depth, and
  no other node, so any absent node is further away than that.
- Hence, when two searches first share a node, their depths add up to the distance.
- A node that is masked out gets its hops, but is not expanded unless it is an origin.
"""

from __future__ import annotations

import numpy as np

from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.paths.buffer import Integers
from hdc_server.kernels.pathfinding.paths.search_state import (
    DEPTH,
    FRONTIER,
    SIZE,
    FilteredCsr,
    NodeMap,
    allows,
    put,
)
from hdc_server.kernels.runtime.intrinsics import atomic_load, prefetch
from hdc_server.kernels.runtime.jit import inline, kernel

#: The values are hops from the nearest origin, and the list of nodes is the queue.
BfsState = NodeMap

#: More hops than any path has, yet safe to add to.
INFINITE_HOPS = 1 << 40

_PREFETCH_DISTANCE = 4


@kernel(allocates=False)
def bfs_to_targets(
    csr: FilteredCsr, bfs: BfsState, targets: Positions, max_hops: int, cancelled: Integers
) -> None:
    """Expand levels until every target within `max_hops` is reached."""
    for index in range(len(targets)):
        while bfs.values[targets[index]] == np.inf:
            if _is_exhausted(bfs) or bfs.state[DEPTH] >= max_hops or atomic_load(cancelled, 0):
                return
            _expand_level(csr, bfs)


@kernel(allocates=False)
def bfs_within_budget(csr: FilteredCsr, bfs: BfsState, max_hops: int, budget: int) -> int:
    """Expand as many levels as `budget` node and edge visits allow. Return the budget left."""
    while not _is_exhausted(bfs) and bfs.state[DEPTH] < max_hops:
        work = _frontier_work(csr, bfs)
        if work > budget:
            break
        budget -= work
        _expand_level(csr, bfs)
    return budget


@kernel(allocates=False)
def bidirectional_bfs(
    forward: FilteredCsr,
    reverse: FilteredCsr,
    from_source: BfsState,
    from_target: BfsState,
    max_hops: int,
    cancelled: Integers,
) -> int:
    """`hops_between`, for Python to call."""
    return hops_between(forward, reverse, from_source, from_target, max_hops, cancelled)


@inline
def hops_between(
    forward: FilteredCsr,
    reverse: FilteredCsr,
    from_source: BfsState,
    from_target: BfsState,
    max_hops: int,
    cancelled: Integers,
) -> int:
    """The hops between the origins of two new searches, or `INFINITE_HOPS` if there is no path.

    An answer above `max_hops` is only a lower bound.
    """
    if from_source.nodes[0] == from_target.nodes[0]:
        return 0
    forward_work = _frontier_work(forward, from_source)
    reverse_work = _frontier_work(reverse, from_target)
    for hops in range(1, max_hops + 1):
        is_forward = forward_work <= reverse_work
        csr, bfs, other = (
            (forward, from_source, from_target)
            if is_forward
            else (reverse, from_target, from_source)
        )
        _expand_level(csr, bfs)
        if _is_exhausted(bfs) or atomic_load(cancelled, 0):
            return INFINITE_HOPS
        if _frontier_meets(csr, bfs, other):
            return hops
        if is_forward:
            forward_work = _frontier_work(csr, bfs)
        else:
            reverse_work = _frontier_work(csr, bfs)
    return max_hops + 1


@kernel(allocates=False)
def extend_to_target(forward: FilteredCsr, from_source: BfsState, from_target: BfsState) -> None:
    """After the two searches meet, give hops from the source to the rest of every shortest path.

    Only edges that lead a hop nearer the target are followed, so `from_source` no longer holds
    whole levels, and cannot be resumed.
    """
    index = from_source.state[FRONTIER]
    while index < from_source.state[SIZE]:
        node = from_source.nodes[index]
        index += 1
        hops_left = from_target.values[node]
        if hops_left == np.inf or hops_left == 0 or not _may_expand(forward, from_source, node):
            continue
        for slot in range(forward.offsets[node], forward.offsets[node + 1]):
            head = forward.heads[slot]
            is_nearer = from_target.values[head] == hops_left - 1
            if is_nearer and allows(forward.edge_mask, forward.edges[slot]):
                put(from_source, head, from_source.values[node] + 1)


@inline
def hops_lower_bound(bfs: BfsState, node: int) -> int:
    """A lower bound on the hops between `node` and the origins. It is exact for a reached node."""
    if bfs.values[node] < np.inf:
        return int(bfs.values[node])
    return INFINITE_HOPS if _is_exhausted(bfs) else bfs.state[DEPTH] + 1


@inline
def _is_exhausted(bfs: BfsState) -> bool:
    return bool(bfs.state[FRONTIER] == bfs.state[SIZE])


@inline
def _may_expand(csr: FilteredCsr, bfs: BfsState, node: int) -> bool:
    return allows(csr.node_mask, node) or bfs.values[node] == 0


@inline
def _expand_level(csr: FilteredCsr, bfs: BfsState) -> None:
    first, end = bfs.state[FRONTIER], bfs.state[SIZE]
    hops = float(bfs.state[DEPTH] + 1)
    size = end
    for index in range(first, end):
        node = bfs.nodes[index]
        if index + _PREFETCH_DISTANCE < end:
            prefetch(csr.heads, csr.offsets[bfs.nodes[index + _PREFETCH_DISTANCE]])
        if not _may_expand(csr, bfs, node):
            continue
        for slot in range(csr.offsets[node], csr.offsets[node + 1]):
            head = csr.heads[slot]
            if bfs.values[head] == np.inf and allows(csr.edge_mask, csr.edges[slot]):
                bfs.values[head], bfs.nodes[size] = hops, head
                size += 1
    bfs.state[FRONTIER], bfs.state[SIZE] = end, size
    bfs.state[DEPTH] += 1


@inline
def _frontier_work(csr: FilteredCsr, bfs: BfsState) -> int:
    """The nodes and edges that expanding the frontier would visit."""
    work = 0
    for index in range(bfs.state[FRONTIER], bfs.state[SIZE]):
        node = bfs.nodes[index]
        work += 1 + csr.offsets[node + 1] - csr.offsets[node]
    return work


@inline
def _frontier_meets(csr: FilteredCsr, bfs: BfsState, other: BfsState) -> bool:
    for index in range(bfs.state[FRONTIER], bfs.state[SIZE]):
        node = bfs.nodes[index]
        if other.values[node] < np.inf and _may_expand(csr, other, node):
            return True
    return False
