"""An indexed binary min-heap of nodes, with decrease-key.

Invariants: slots 1 to `size[0]` are in use, and no key is below that of its parent, at half its
slot. `slots[node]` is the slot of a node: 0 if it has none, or `_CLOSED` if it may not enter.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.runtime.jit import inline

_CLOSED = 0xFFFFFFFF


class Heap(NamedTuple):
    """All zeros is an empty heap. The first three arrays have an element a node, and one more."""

    nodes: NDArray[np.uint32]
    keys: NDArray[np.float64]
    slots: NDArray[np.uint32]
    size: NDArray[np.int64]


def new_heap(node_count: int, zeros: Callable[[int, str], NDArray[Any]] = np.zeros) -> Heap:
    """An empty heap, made in Python, with room for every node."""
    room = node_count + 1
    return Heap(zeros(room, "u4"), zeros(room, "f8"), zeros(room, "u4"), np.zeros(1, np.int64))


@inline
def heap_min(heap: Heap) -> float:
    """The least key, or infinity if the heap is empty. Its node is `heap.nodes[1]`."""
    return heap.keys[1] if heap.size[0] else np.inf


@inline
def heap_push(heap: Heap, node: int, key: float) -> None:
    """Insert a node, or lower its key. A key that is no lower, or a closed node, is ignored."""
    slot = int(np.int64(heap.slots[node]))
    if slot == 0:
        heap.size[0] += 1
        _sift_up(heap, heap.size[0], node, key)
    elif slot != _CLOSED and key < heap.keys[slot]:
        _sift_up(heap, slot, node, key)


@inline
def heap_pop(heap: Heap) -> tuple[int, float]:
    """Remove the node with the least key, and return both. The heap must not be empty."""
    node, key, last = heap.nodes[1], heap.keys[1], heap.size[0]
    heap.size[0] = last - 1
    _sift_down(heap, last - 1, heap.nodes[last], heap.keys[last])
    heap.slots[node] = 0
    return node, key


@inline
def heap_close(heap: Heap, node: int) -> None:
    """Keep a node that is not in the heap out of it for good, even after `heap_clear`."""
    heap.slots[node] = _CLOSED


@inline
def heap_clear(heap: Heap) -> None:
    """Empty the heap, in time proportional to its size. `nodes` and `keys` are left as they are."""
    for slot in range(1, heap.size[0] + 1):
        heap.slots[heap.nodes[slot]] = 0
    heap.size[0] = 0


@inline
def _sift_up(heap: Heap, slot: int, node: int, key: float) -> None:
    while slot > 1 and key < heap.keys[slot // 2]:
        _put(heap, slot, heap.nodes[slot // 2], heap.keys[slot // 2])
        slot //= 2
    _put(heap, slot, node, key)


@inline
def _sift_down(heap: Heap, size: int, node: int, key: float) -> None:
    """Fill the root. Slot `size + 1` still holds `key`, so a missing child is never chosen."""
    slot = 1
    while 2 * slot <= size:
        child = 2 * slot + (heap.keys[2 * slot + 1] < heap.keys[2 * slot])
        if key <= heap.keys[child]:
            break
        _put(heap, slot, heap.nodes[child], heap.keys[child])
        slot = child
    _put(heap, slot, node, key)


@inline
def _put(heap: Heap, slot: int, node: int, key: float) -> None:
    heap.nodes[slot], heap.keys[slot] = node, key
    heap.slots[node] = slot
