"""A stable counting sort of edges into rows."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.runtime.jit import kernel

Positions = NDArray[np.uint32]


@kernel
def list_edges(
    tails: Positions,
    heads: Positions,
    both_ways: bool,
    offsets: NDArray[np.int64],
    neighbours: Positions,
    edges: Positions,
) -> None:
    """`offsets` comes zeroed and one longer than it ends up: it doubles as the write cursors."""
    for edge in range(len(tails)):
        offsets[tails[edge] + 2] += 1
        if both_ways and tails[edge] != heads[edge]:
            offsets[heads[edge] + 2] += 1
    for node in range(2, len(offsets)):
        offsets[node] += offsets[node - 1]
    for edge in range(len(tails)):
        tail, head = tails[edge], heads[edge]
        for _ in range(2 if both_ways and tail != head else 1):
            slot = offsets[tail + 1]
            offsets[tail + 1] = slot + 1
            neighbours[slot], edges[slot] = head, edge
            tail, head = head, tail
