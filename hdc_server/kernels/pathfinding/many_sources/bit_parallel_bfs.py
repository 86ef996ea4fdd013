"""Breadth-first search from many sources at once (Then and others, 2014).

Each node has a cache line of bits, one for each source, so an arc is followed for all of them by
one vector instruction. That pays where paths are short, since the searches then share their levels.

Invariant: between levels, `seen` has the sources that have reached each node, and `frontier` those
that did so in the last level, if the node `is_active`. `incoming` is all zeros.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Csr, Positions
from hdc_server.kernels.runtime.intrinsics import lowest_bit
from hdc_server.kernels.runtime.jit import kernel
from hdc_server.kernels.runtime.vectors import LINE_BYTES, or_line

WORDS = LINE_BYTES // 8
MAX_SOURCES = 64 * WORDS


class Bits(NamedTuple):
    """The state of the searches. All but the last have `WORDS` words for each node."""

    seen: NDArray[np.int64]
    frontier: NDArray[np.int64]
    incoming: NDArray[np.int64]
    is_active: NDArray[np.bool_]


@kernel(allocates=False)
def next_level(csr: Csr, bits: Bits) -> bool:
    """Follow the frontier's arcs. Return whether any search reached a new node."""
    seen, frontier, incoming, is_active = bits
    for node in range(len(is_active)):
        if is_active[node]:
            for arc in range(csr.offsets[node], csr.offsets[node + 1]):
                or_line(incoming, csr.heads[arc] * WORDS, frontier, node * WORDS)
    has_grown = False
    for node in range(len(is_active)):
        any_new = 0
        for word in range(WORDS):
            at = np.uint64(node * WORDS + word)
            new = incoming[at] & ~seen[at]
            seen[at], frontier[at], incoming[at] = seen[at] | new, new, 0
            any_new |= new
        is_active[node] = any_new != 0
        has_grown |= any_new != 0
    return has_grown


@kernel(allocates=False)
def write_level(bits: Bits, targets: Positions, depth: int, rows: NDArray[np.float64]) -> int:
    """Write `depth` in each cell whose source has just reached its target, and count them."""
    count = 0
    for word in range((len(rows) + 63) // 64):  # So that only 64 rows are being written at once.
        for column in range(len(targets)):
            sources = bits.frontier[np.uint64(targets[column] * WORDS + word)]
            while sources:
                rows[np.uint64(word * 64 + lowest_bit(sources)), column] = depth
                sources &= sources - 1
                count += 1
    return count


@kernel(allocates=False)
def count_level(bits: Bits, counts: NDArray[np.int64]) -> None:
    """Add to each source's count the nodes that it has just reached."""
    for node in range(len(bits.is_active)):
        if bits.is_active[node]:
            for word in range(WORDS):
                sources = bits.frontier[np.uint64(node * WORDS + word)]
                for bit in range(64 if sources else 0):  # This becomes vector instructions.
                    counts[np.uint64(word * 64 + bit)] += sources >> bit & 1
