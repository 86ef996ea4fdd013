"""A minimum spanning forest by Prim's algorithm (1957), on a heap with decrease-key.

Invariant: `lightest[v]` is the weight of the lightest edge from the forest to v, and `via[v]` that
edge. It is infinite if there is none, and minus infinity once v is in the forest.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Csr, Doubles, Positions
from hdc_server.kernels.runtime.heap import Heap, heap_pop, heap_push
from hdc_server.kernels.runtime.intrinsics import atomic_load
from hdc_server.kernels.runtime.jit import kernel


@kernel
def prim(
    csr: Csr, arc_weights: Doubles, roots: Positions, heap: Heap, cancelled: NDArray[np.int64]
) -> Positions:
    """The edges of the trees that hold `roots`, as they join. An arc that weighs NaN is absent."""
    node_count = len(csr.offsets) - 1
    lightest = np.full(node_count, np.inf)
    via, forest, count = np.empty(node_count, np.uint32), np.empty(node_count, np.uint32), 0
    for root in roots:
        if lightest[root] == np.inf:
            heap_push(heap, root, 0.0)
        while heap.size[0] and not atomic_load(cancelled, 0):
            node, _ = heap_pop(heap)
            lightest[node] = -np.inf
            if node != root:
                forest[count] = via[node]
                count += 1
            for arc in range(csr.offsets[node], csr.offsets[node + 1]):
                head, weight = csr.heads[arc], arc_weights[arc]
                if weight < lightest[head]:
                    lightest[head], via[head] = weight, csr.edges[arc]
                    heap_push(heap, head, weight)
    return forest[:count]
