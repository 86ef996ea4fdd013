"""One level of direction-optimising breadth-first search (Beamer, Asanović and Patterson, 2012).

These steps are for wide levels. They keep no queue: each scans all the nodes, a block at a time.

Invariant: before the step for `depth`, every node with fewer hops has its distance, and all others
have the largest uint32. Threads may race to write a distance, but they all write `depth`.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Csr, Positions
from hdc_server.kernels.pathfinding.single_source.scans import (
    BLOCK,
    prefetch_ahead,
    select_between,
    select_beyond,
)
from hdc_server.kernels.runtime.jit import kernel


@kernel(allocates=False)
def top_down_step(
    thread_id: int,
    thread_count: int,
    csr: Csr,
    distances: Positions,
    scratch: Positions,
    depth: int,
) -> None:
    """Top-down: each node at `depth - 1` gives `depth` to its unreached neighbours."""
    selected = scratch[thread_id]
    for start in range(thread_id * BLOCK, len(distances), thread_count * BLOCK):
        count = select_between(distances, start, depth - 1, depth, selected)
        for index in range(count):
            prefetch_ahead(csr, selected, index, count)
            node = selected[index]
            for arc in range(csr.offsets[node], csr.offsets[node + 1]):
                if distances[csr.heads[arc]] > depth:
                    distances[csr.heads[arc]] = depth


@kernel(allocates=False)
def bottom_up_step(
    thread_id: int,
    thread_count: int,
    reverse: Csr,
    distances: Positions,
    scratch: Positions,
    is_reached: NDArray[np.uint8],
    depth: int,
) -> None:
    """Bottom-up: each unreached node takes `depth` if an arc enters it from a reached one.

    `is_reached` is a bitmap of the nodes that were reached before this level.
    """
    selected = scratch[thread_id]
    for start in range(thread_id * BLOCK, len(distances), thread_count * BLOCK):
        count = select_beyond(reverse, distances, start, depth, selected)
        for index in range(count):
            prefetch_ahead(reverse, selected, index, count)
            node = selected[index]
            for arc in range(reverse.offsets[node], reverse.offsets[node + 1]):
                neighbour = reverse.heads[arc]
                if is_reached[neighbour >> 3] >> (neighbour & 7) & 1:
                    distances[node] = depth
                    break
