"""Two ways to find a wide level of a breadth-first search, without a queue.

A label is a number of hops. Members may race to write one, but they all write the same value.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.pathfinding.single_source.arcs import Arcs, Positions
from hdc_server.kernels.pathfinding.single_source.sweeps import (
    BLOCK,
    choose_between,
    choose_beyond,
    prefetch_ahead,
)
from hdc_server.kernels.runtime.jit import kernel


@kernel
def push_level(
    member: int, size: int, arcs: Arcs, labels: Positions, scratch: Positions, depth: int
) -> None:
    """Give `depth` to the unreached neighbours of the level before."""
    chosen = scratch[member]
    for start in range(member * BLOCK, len(labels), size * BLOCK):
        count = choose_between(labels, start, depth - 1, depth, chosen)
        for index in range(count):
            prefetch_ahead(arcs, chosen, index, count)
            node = chosen[index]
            for arc in range(arcs.offsets[node], arcs.offsets[node + 1]):
                if labels[arcs.heads[arc]] > depth:
                    labels[arcs.heads[arc]] = depth


@kernel
def pull_level(
    member: int,
    size: int,
    inward: Arcs,
    labels: Positions,
    scratch: Positions,
    is_nearer: NDArray[np.uint8],
    depth: int,
) -> None:
    """Give `depth` to each unreached node with a neighbour in the bitmap."""
    chosen = scratch[member]
    for start in range(member * BLOCK, len(labels), size * BLOCK):
        count = choose_beyond(inward, labels, start, depth, chosen)
        for index in range(count):
            prefetch_ahead(inward, chosen, index, count)
            node = chosen[index]
            for arc in range(inward.offsets[node], inward.offsets[node + 1]):
                neighbour = inward.heads[arc]
                if is_nearer[neighbour >> 3] >> (neighbour & 7) & 1:
                    labels[node] = depth
                    break
