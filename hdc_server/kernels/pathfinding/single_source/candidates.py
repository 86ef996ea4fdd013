"""Turns a few arcs of a row into *candidates*: heads, each with the distance that it is offered.

This is the innermost step of a search. Written in Python it takes a dozen instructions an arc, most
of them to index the CSR's strided arrays. As vectors it takes about as many for `PADDING` arcs.
"""

from __future__ import annotations

from typing import Any

from hdc_server.kernels.csr import PADDING
from hdc_server.kernels.runtime.jit import intrinsic
from hdc_server.kernels.runtime.vectors import Vectors


@intrinsic
def write_candidates(
    _typing: Any,
    heads: Any,
    weights: Any,
    _arc: Any,
    nodes: Any,
    candidates: Any,
    _slot: Any,
    _distance: Any,
    _bound: Any,
) -> Any:
    """Write `PADDING` arcs' heads to `nodes`, and `distance` plus their weights to `candidates`.

    Return how many of the first are within `bound`. Integer sums saturate.
    """
    from numba import types

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = Vectors(context, builder, signature, arguments, PADDING)
        _, _, arc, _, _, slot, distance, bound = arguments
        head_vector, weight_vector = vectors.load_pairs(0, 1, arc)
        if weights.dtype != candidates.dtype:
            weight_vector = builder.uitofp(weight_vector, vectors.type_of(4))
        sums = vectors.add(weight_vector, vectors.repeated(distance))
        vectors.store(3, slot, head_vector)
        vectors.store(4, slot, sums)
        return vectors.first_true(vectors.less(vectors.repeated(bound), sums))

    cost = candidates.dtype
    arrays = heads, weights, types.int64, nodes, candidates, types.int64
    return types.int64(*arrays, cost, cost), emit
