"""Picking out the tight arcs: those whose tail's distance plus their weight is their head's."""

from __future__ import annotations

import numpy as np

from hdc_server.kernels.jit import kernel
from hdc_server.kernels.paths.buffer import Doubles, Positions


@kernel
def find_tight(
    tails: Positions, heads: Positions, weights: Doubles, distances: Doubles, tight: Positions
) -> int:
    """List the edges that are tight from tail to head, and count them. No weights means hops."""
    count = 0
    for edge in range(len(tails)):
        tail, head = tails[edge], heads[edge]
        reach = distances[tail] + (weights[edge] if len(weights) else 1.0)
        # Written whatever the outcome, so that no branch waits for the two cache misses.
        tight[count] = edge
        count += (reach == distances[head]) & (reach < np.inf) & (tail != head)
    return count
