"""Dijkstra's search towards given targets, from one end or from both, that keeps every tie.

The two-ended search is the usual one (Dijkstra, 1959; Pohl, "Bi-directional search", 1971), but it
does not give the answer. Ties are judged on sums from the source, and sums from the target round
differently. So `bidirectional_dijkstra` only narrows the graph down, with a margin for rounding,
and `settle_targets` then takes the forward search through what is left.

Invariants:
- Every distance is the cost of a real path from that side's origin. Weights are not negative.
- A node is pruned only if every path through it costs more than the best one seen, by the margin.
- A node that is masked out gets its distance, but is not expanded unless it is the origin.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.paths.buffer import Doubles, Integers
from hdc_server.kernels.pathfinding.paths.search_state import FilteredCsr, NodeMap, allows, put
from hdc_server.kernels.runtime.heap import Heap, heap_clear, heap_min, heap_pop, heap_push
from hdc_server.kernels.runtime.intrinsics import atomic_load, prefetch
from hdc_server.kernels.runtime.jit import inline, kernel

#: The same weights, summed in another order, come to less than this many times as much.
ROUNDING_MARGIN = 1 + 1e-9

_SLOTS_PER_CACHE_LINE = 16


class DijkstraState(NamedTuple):
    """The search from one end."""

    csr: FilteredCsr
    distances: NodeMap
    heap: Heap


@kernel(allocates=False)
def reset_heap(heap: Heap, origin: int) -> None:
    """Leave only `origin` in a used heap, at 0."""
    heap_clear(heap)
    heap_push(heap, int(np.uint32(origin)), 0.0)  # As in a search, so that it is compiled once.


@kernel(allocates=False)
def bidirectional_dijkstra(
    forward: DijkstraState, reverse: DijkstraState, weights: Doubles, cancelled: Integers
) -> tuple[float, float]:
    """Search from both ends until, between them, they have covered every cheapest path.

    Return that path's cost, up to rounding, and the radius of the reverse search: no unsettled node
    is nearer the target. The forward heap keeps only the nodes that such a path may use.
    """
    best = forward.distances.values[reverse.distances.nodes[0]]
    while forward.heap.size[0] and reverse.heap.size[0] and not atomic_load(cancelled, 0):
        if heap_min(forward.heap) + heap_min(reverse.heap) > best * ROUNDING_MARGIN:
            break
        is_forward = forward.heap.size[0] <= reverse.heap.size[0]
        side, other = (forward, reverse) if is_forward else (reverse, forward)
        best = _settle_next(side, other.distances, heap_min(other.heap), weights, best)
    _prune_heap(forward.heap, reverse.distances, heap_min(reverse.heap), best)
    return best, heap_min(reverse.heap)


@kernel(allocates=False)
def settle_targets(
    forward: DijkstraState,
    from_target: NodeMap,
    reverse_radius: float,
    best: float,
    weights: Doubles,
    targets: Positions,
    cancelled: Integers,
) -> None:
    """Search until the targets, and all nodes that are as near, have their exact distances.

    `from_target`, `reverse_radius` and `best` come from `bidirectional_dijkstra`. For a search from
    one end they are empty, 0 and infinity, which prune nothing.
    """
    heap, distances = forward.heap, forward.distances.values
    for index in range(len(targets)):
        while heap.size[0] and heap_min(heap) <= distances[targets[index]]:
            if atomic_load(cancelled, 0):
                return
            best = _settle_next(forward, from_target, reverse_radius, weights, best)


@inline
def _settle_next(
    side: DijkstraState, other: NodeMap, other_radius: float, weights: Doubles, best: float
) -> float:
    """Pop the nearest node and relax its edges. Return the cost of the best whole path so far."""
    csr, distances, heap = side
    node, at_node = heap_pop(heap)
    if not _may_expand(csr, distances, node):
        return best
    first, end = csr.offsets[node], csr.offsets[node + 1]
    _prefetch_row(csr, heap.nodes[1])  # Probably the next to be popped.
    for slot in range(first, end):
        prefetch(weights, csr.edges[slot])
        prefetch(other.values, csr.heads[slot])
        prefetch(distances.values, csr.heads[slot])
    for slot in range(first, end):
        head, edge = csr.heads[slot], csr.edges[slot]
        cost, remaining = at_node + weights[edge], other.values[head]
        # An edge with no weight has NaN, which fails both comparisons.
        may_be_best = cost + min(remaining, other_radius) <= best * ROUNDING_MARGIN
        if may_be_best and cost < distances.values[head] and allows(csr.edge_mask, edge):
            put(distances, head, cost)
            heap_push(heap, head, cost)
            if cost + remaining < best and _may_expand(csr, other, head):
                best = cost + remaining
    return best


@inline
def _prefetch_row(csr: FilteredCsr, node: int) -> None:
    for slot in range(csr.offsets[node], csr.offsets[node + 1], _SLOTS_PER_CACHE_LINE):
        prefetch(csr.heads, slot)
        prefetch(csr.edges, slot)


@inline
def _may_expand(csr: FilteredCsr, distances: NodeMap, node: int) -> bool:
    return allows(csr.node_mask, node) or node == distances.nodes[0]


@inline
def _prune_heap(heap: Heap, other: NodeMap, other_radius: float, best: float) -> None:
    """Rebuild the heap in place, without the nodes that no cheapest path can use."""
    count = heap.size[0]
    heap_clear(heap)
    for slot in range(1, count + 1):
        node, cost = heap.nodes[slot], heap.keys[slot]
        if cost + min(other.values[node], other_radius) <= best * ROUNDING_MARGIN:
            heap_push(heap, node, cost)
