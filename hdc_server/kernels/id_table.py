"""A hash table from Arrow strings to their positions: open addressing with linear probing.

Invariants: a slot holds a string's position plus one, or 0 if it is free, and at least one is free.
String `i` is `text[starts[i]:starts[i + 1]]`; the table keeps no copy.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.runtime.intrinsics import prefetch
from hdc_server.kernels.runtime.jit import inline, kernel

Bytes = NDArray[np.uint8]

_LOOK_AHEAD = 16


@kernel(allocates=False)
def fill(slots: NDArray[np.uint32], starts: NDArray[Any], text: Bytes) -> None:
    """Insert every string into an empty table."""
    count = len(starts) - 1
    for position in range(count):
        ahead = position + _LOOK_AHEAD
        if ahead < count:
            prefetch(slots, _first_slot(text, starts[ahead], starts[ahead + 1], len(slots)))
        slot = _first_slot(text, starts[position], starts[position + 1], len(slots))
        while slots[slot]:
            slot = slot + 1 if slot + 1 < len(slots) else 0
        slots[slot] = position + 1


@kernel(allocates=False)
def find(slots: NDArray[np.uint32], starts: NDArray[Any], text: Bytes, wanted: Bytes) -> int:
    """The position of `wanted`, or -1."""
    slot = _first_slot(wanted, 0, len(wanted), len(slots))
    while slots[slot]:
        position = int(slots[slot]) - 1
        if _equals(text, starts[position], starts[position + 1], wanted):
            return position
        slot = slot + 1 if slot + 1 < len(slots) else 0
    return -1


@kernel(allocates=False)
def find_all(
    slots: NDArray[np.uint32],
    starts: NDArray[Any],
    text: Bytes,
    wanted_starts: NDArray[np.int64],
    wanted_text: Bytes,
    positions: NDArray[np.int64],
) -> None:
    """`find`, for each of many strings."""
    for index in range(len(positions)):
        ahead = min(index + _LOOK_AHEAD, len(positions) - 1)
        first, end = wanted_starts[ahead], wanted_starts[ahead + 1]
        prefetch(slots, _first_slot(wanted_text, first, end, len(slots)))
        wanted = wanted_text[wanted_starts[index] : wanted_starts[index + 1]]
        positions[index] = find(slots, starts, text, wanted)


@inline
def _first_slot(text: Bytes, start: int, end: int, slot_count: int) -> Any:
    """FNV-1a, mixed once more because its upper bits hardly depend on the last byte."""
    digest = np.uint64(0xCBF29CE484222325)
    for index in range(start, end):
        digest = (digest ^ np.uint64(text[index])) * np.uint64(0x100000001B3)
    digest = (digest ^ (digest >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    return np.int64((digest >> np.uint64(32)) * np.uint64(slot_count) >> np.uint64(32))


@inline
def _equals(text: Bytes, start: int, end: int, wanted: Bytes) -> bool:
    if end - start != len(wanted):
        return False
    matched = 0
    while matched < len(wanted) and text[start + matched] == wanted[matched]:
        matched += 1
    return matched == len(wanted)
