"""Picking out the tight arcs: those whose tail's distance plus their weight is their head's."""

from __future__ import annotations

import numpy as np

from hdc_server.kernels.pathfinding.paths.buffer import Doubles, Positions
from hdc_server.kernels.runtime.intrinsics import prefetch
from hdc_server.kernels.runtime.jit import kernel

_LOOK_AHEAD = 32


@kernel
def find_tight(
    tails: Positions,
    heads: Positions,
    weights: Doubles,
    distances: Doubles,
    along: Positions,
    against: Positions,
) -> tuple[int, int]:
    """List and count the edges that are tight from tail to head, and from head to tail.

    No weights means hops.
    """
    along_count = against_count = 0
    for edge in range(len(tails)):
        later = min(edge + _LOOK_AHEAD, len(tails) - 1)
        prefetch(distances, tails[later])
        prefetch(distances, heads[later])
        at_tail, at_head = distances[tails[edge]], distances[heads[edge]]
        if at_tail == np.inf or at_head == np.inf or tails[edge] == heads[edge]:
            continue
        weight = weights[edge] if len(weights) else 1.0
        if at_tail + weight == at_head:
            along[along_count] = edge
            along_count += 1
        if at_head + weight == at_tail:
            against[against_count] = edge
            against_count += 1
    return along_count, against_count
