"""Dijkstra's algorithm on a binary heap. It touches only the memory of the nodes that it meets."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.pathfinding.single_source.arcs import Arcs, Positions
from hdc_server.kernels.runtime.intrinsics import atomic_load, prefetch
from hdc_server.kernels.runtime.jit import inline, kernel

_SETTLED = 0xFFFFFFFF


class Heap(NamedTuple):
    """The heap grows up from slot 1, and the settled nodes down from the last slot.

    `slots[v]` is where node `v` is in the heap: 0 until it is met.
    """

    nodes: Positions
    costs: NDArray[np.float64]
    slots: Positions


@kernel
def settle(
    arcs: Arcs,
    source: int,
    heap: Heap,
    wanted: int,
    budget: int,
    widest: int,
    cancelled: NDArray[np.int64],
) -> int:
    """Settle the `wanted` nearest nodes and all that tie with the last, and return how many.

    Return -1 if cancelled, or if that takes more than `budget` arcs or a heap of `widest` nodes.
    """
    heap.nodes[1], heap.costs[1] = source, 0.0
    size, settled, last_cost = 1, 0, 0.0
    while size and (settled < wanted or heap.costs[1] == last_cost):
        node, last_cost = heap.nodes[1], heap.costs[1]
        first, end = arcs.offsets[node], arcs.offsets[node + 1]
        budget -= int(np.int64(end - first))
        if budget < 0 or size > widest or atomic_load(cancelled, 0):
            return -1
        prefetch(arcs.heads, first)
        size -= 1
        _sift_down(heap, size, heap.nodes[size + 1], heap.costs[size + 1])
        settled += 1
        heap.nodes[-settled], heap.costs[-settled] = node, last_cost
        heap.slots[node] = _SETTLED
        for arc in range(first, end):
            head, cost = arcs.heads[arc], last_cost + arcs.weights[arc]
            slot = int(np.int64(heap.slots[head]))
            if slot == 0:
                size += 1
                _sift_up(heap, size, head, cost)
            elif slot != _SETTLED and cost < heap.costs[slot]:
                _sift_up(heap, slot, head, cost)
    return settled


@inline
def _sift_up(heap: Heap, slot: int, node: int, cost: float) -> None:
    while slot > 1 and cost < heap.costs[slot // 2]:
        _put(heap, slot, heap.nodes[slot // 2], heap.costs[slot // 2])
        slot //= 2
    _put(heap, slot, node, cost)


@inline
def _sift_down(heap: Heap, size: int, node: int, cost: float) -> None:
    """Fill the root. Slot `size + 1` still holds `cost`, so a missing child is never chosen."""
    slot = 1
    while 2 * slot <= size:
        child = 2 * slot + (heap.costs[2 * slot + 1] < heap.costs[2 * slot])
        if cost <= heap.costs[child]:
            break
        _put(heap, slot, heap.nodes[child], heap.costs[child])
        slot = child
    _put(heap, slot, node, cost)


@inline
def _put(heap: Heap, slot: int, node: int, cost: float) -> None:
    heap.nodes[slot], heap.costs[slot] = node, cost
    heap.slots[node] = slot
