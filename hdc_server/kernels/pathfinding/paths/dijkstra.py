"""Dijkstra's search between a pair, from one end or from both, that keeps every tie.

Ties are judged on sums from the source, and a search from the target rounds differently. So
`converge` only narrows the graph down, with a margin for rounding, and `settle` then takes the
forward search through what is left, to the target.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdc_server.kernels.pathfinding.paths.buffer import Doubles, Integers, Positions
from hdc_server.kernels.pathfinding.paths.labels import Labels, Region, is_open, label
from hdc_server.kernels.runtime.intrinsics import atomic_load, prefetch
from hdc_server.kernels.runtime.jit import inline, kernel

#: The same weights, summed in another order, come to less than this many times as much.
ROUNDING = 1 + 1e-9

_SLOTS_A_CACHE_LINE = 16


class Heap(NamedTuple):
    """A binary heap with room for two entries a node. An entry above its node's label is stale."""

    costs: Doubles
    nodes: Positions
    size: Integers


class Side(NamedTuple):
    """The search from one end. Its origin is `labels.order[0]`."""

    region: Region
    labels: Labels
    heap: Heap


@kernel
def converge(
    forward: Side, backward: Side, weights: Doubles, stop: Integers
) -> tuple[float, float]:
    """Search from both ends until they have covered every cheapest path.

    Return about its cost, and how far the backward search got. The forward heap is left with only
    the nodes that such a path may use.
    """
    best = forward.labels.values[backward.labels.order[0]]
    while forward.heap.size[0] and backward.heap.size[0] and not atomic_load(stop, 0):
        if _lowest(forward.heap) + _lowest(backward.heap) > best * ROUNDING:
            break
        is_forward = forward.heap.size[0] <= backward.heap.size[0]
        side, other = (forward, backward) if is_forward else (backward, forward)
        best = _settle_one(side, other.labels, _lowest(other.heap), weights, best)
    _keep_promising(forward.heap, backward.labels, _lowest(backward.heap), best)
    return best, _lowest(backward.heap)


@kernel
def settle(
    side: Side,
    other: Labels,
    other_lowest: float,
    best: float,
    weights: Doubles,
    targets: Positions,
    stop: Integers,
) -> None:
    """Search on until the targets, and all nodes as near, have their exact costs.

    `other`, `other_lowest` and `best` are what `converge` left, or else blank, 0 and infinite.
    """
    for index in range(len(targets)):
        while side.heap.size[0] and _lowest(side.heap) <= side.labels.values[targets[index]]:
            if atomic_load(stop, 0):
                return
            best = _settle_one(side, other, other_lowest, weights, best)


@inline
def _settle_one(
    side: Side, other: Labels, other_lowest: float, weights: Doubles, best: float
) -> float:
    """Relax the arcs of the nearest node, and return the cheapest whole path seen so far."""
    region, labels, heap = side
    cost, node = heap.costs[0], heap.nodes[0]
    _pop(heap)
    if cost > labels.values[node] or not _may_leave(region, labels, node):
        return best
    first, stop = region.offsets[node], region.offsets[node + 1]
    _prefetch_row(region, heap.nodes[0])
    for slot in range(first, stop):
        prefetch(weights, region.edges[slot])
        prefetch(other.values, region.neighbours[slot])
        prefetch(labels.values, region.neighbours[slot])
    for slot in range(first, stop):
        head, edge = region.neighbours[slot], region.edges[slot]
        reach = cost + weights[edge]
        beyond = other.values[head]
        # An edge that is left out weighs NaN, which fails both comparisons.
        is_promising = reach + min(beyond, other_lowest) <= best * ROUNDING
        if is_promising and reach < labels.values[head] and is_open(region.open_edges, edge):
            label(labels, head, reach)
            if heap.size[0] == len(heap.nodes):
                _drop_stale(heap, labels)
            _push(heap, reach, head)
            if reach + beyond < best and _may_leave(region, other, head):
                best = reach + beyond
    return best


@inline
def _prefetch_row(region: Region, node: int) -> None:
    for slot in range(region.offsets[node], region.offsets[node + 1], _SLOTS_A_CACHE_LINE):
        prefetch(region.neighbours, slot)
        prefetch(region.edges, slot)


@inline
def _may_leave(region: Region, labels: Labels, node: int) -> bool:
    return is_open(region.open_nodes, node) or node == labels.order[0]


@inline
def _drop_stale(heap: Heap, labels: Labels) -> None:
    count, heap.size[0] = heap.size[0], 0
    for index in range(count):
        if heap.costs[index] == labels.values[heap.nodes[index]]:
            _push(heap, heap.costs[index], heap.nodes[index])


@inline
def _keep_promising(heap: Heap, other: Labels, other_lowest: float, best: float) -> None:
    count, heap.size[0] = heap.size[0], 0
    for index in range(count):
        cost, node = heap.costs[index], heap.nodes[index]
        if cost + min(other.values[node], other_lowest) <= best * ROUNDING:
            _push(heap, cost, node)


@inline
def _lowest(heap: Heap) -> float:
    return heap.costs[0] if heap.size[0] else np.inf


@inline
def _push(heap: Heap, cost: float, node: int) -> None:
    hole = heap.size[0]
    heap.size[0] = hole + 1
    while hole and heap.costs[(hole - 1) >> 1] > cost:
        parent = (hole - 1) >> 1
        heap.costs[hole], heap.nodes[hole] = heap.costs[parent], heap.nodes[parent]
        hole = parent
    heap.costs[hole], heap.nodes[hole] = cost, node


@inline
def _pop(heap: Heap) -> None:
    last = heap.size[0] - 1
    heap.size[0] = last
    hole, child = 0, 1
    while child < last:
        child += heap.costs[child + 1] < heap.costs[child]
        if heap.costs[child] >= heap.costs[last]:
            break
        heap.costs[hole], heap.nodes[hole] = heap.costs[child], heap.nodes[child]
        hole, child = child, 2 * child + 1
    heap.costs[hole], heap.nodes[hole] = heap.costs[last], heap.nodes[last]
