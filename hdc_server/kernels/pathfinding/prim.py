"""A minimum spanning forest by Prim's algorithm (1957), on a heap with decrease-key.

Invariant: `lightest[v]` is the weight of the lightest edge from the forest to v, and `via[v]` that
edge. It is infinite if there is none, and minus infinity once v is in the forest.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Csr, Doubles, Positions
from hdc_server.kernels.runtime.heap import Heap, heap_pop, heap_push, new_heap
from hdc_server.kernels.runtime.jit import kernel

#: Indexes of `Forest.counts`: the roots that have been taken, and the edges.
ROOTS, EDGES = range(2)


class Forest(NamedTuple):
    """`edges` lists the forest's edges as they join it."""

    edges: Positions
    lightest: Doubles
    via: Positions
    heap: Heap
    counts: NDArray[np.int64]


def new_forest(node_count: int) -> Forest:
    edges, via = np.empty((2, node_count), np.uint32)
    lightest, counts = np.full(node_count, np.inf), np.zeros(2, np.int64)
    return Forest(edges, lightest, via, new_heap(node_count), counts)


@kernel(allocates=False)
def prim(csr: Csr, arc_weights: Doubles, roots: Positions, forest: Forest, steps: int) -> int:
    """Grow the trees that hold `roots`, for about `steps` arcs. An arc that weighs NaN is absent.

    Return the number of edges so far, or that of all nodes once the trees are whole.
    """
    edges, lightest, via, heap, counts = forest
    while steps > 0:
        if heap.size[0]:
            node = np.uint32(heap_pop(heap)[0])
            edges[counts[EDGES]] = via[node]
            counts[EDGES] += 1
        elif counts[ROOTS] < len(roots):
            node = roots[counts[ROOTS]]
            counts[ROOTS] += 1
            if lightest[node] != np.inf:
                continue
        else:
            return len(lightest)
        lightest[node] = -np.inf
        for arc in range(csr.offsets[node], csr.offsets[node + 1]):
            head, weight = csr.heads[arc], arc_weights[arc]
            if weight < lightest[head]:
                lightest[head], via[head] = weight, csr.edges[arc]
                heap_push(heap, head, weight)
            steps -= 1
    return int(counts[EDGES])
