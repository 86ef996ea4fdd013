"""Dijkstra's algorithm (1959) on a binary heap. It touches only the memory of nodes that it meets.

Invariant: nodes are settled in order of distance, and a settled node's distance is final.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Csr
from hdc_server.kernels.runtime.heap import Heap, heap_close, heap_pop, heap_push
from hdc_server.kernels.runtime.intrinsics import atomic_load, prefetch
from hdc_server.kernels.runtime.jit import kernel


@kernel(allocates=False)
def dijkstra(
    csr: Csr,
    source: int,
    heap: Heap,
    nearest: int,
    max_arcs: int,
    max_heap_size: int,
    cancelled: NDArray[np.int64],
) -> int:
    """Settle the `nearest` nodes and all that tie with the last, and return how many.

    They are listed backwards from the end of `heap.nodes`, with their distances in `heap.keys`:
    the heap never needs that room, since no node is both queued and settled.
    Return -1 if cancelled, or if the search outgrows `max_arcs` or `max_heap_size`.
    """
    settled, distance = 0, 0.0
    heap_push(heap, source, distance)
    while heap.size[0] and (settled < nearest or heap.keys[1] == distance):
        first, end = csr.offsets[heap.nodes[1]], csr.offsets[heap.nodes[1] + 1]
        max_arcs -= int(np.int64(end - first))
        if max_arcs < 0 or heap.size[0] > max_heap_size or atomic_load(cancelled, 0):
            return -1
        prefetch(csr.heads, first)
        node, distance = heap_pop(heap)
        heap_close(heap, node)
        settled += 1
        heap.nodes[-settled], heap.keys[-settled] = node, distance
        for arc in range(first, end):
            heap_push(heap, csr.heads[arc], distance + csr.weights[arc])
    return settled
