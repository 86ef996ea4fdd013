"""A stable sort of each row of a CSR: a bottom-up merge sort, with no branch on a key.

Most rows are short, and there a mispredicted branch costs more than a comparison. So runs of
`RUN` keys are sorted by counting each key's rank, and longer rows merge those runs.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Positions
from hdc_server.kernels.runtime.jit import inline, kernel

RUN = 32


@kernel(allocates=False)
def sort_rows(
    thread_id: int,
    _thread_count: int,
    offsets: Positions,
    keys: NDArray[Any],
    values: NDArray[Any],
    first_rows: NDArray[Any],
    key_scratch: NDArray[Any],
    value_scratch: NDArray[Any],
) -> None:
    """Sort `keys`, and `values` with them, from row `first_rows[thread_id]` to the next thread's.

    Each thread's scratch has two halves, each `RUN` longer than the longest row.
    """
    own_keys, own_values = key_scratch[thread_id], value_scratch[thread_id]
    for node in range(first_rows[thread_id], first_rows[thread_id + 1]):
        first = np.int64(offsets[node])
        count = offsets[node + 1] - first
        for index in range(count):
            own_values[index] = values[np.uint64(first + index)]
            own_keys[index] = keys[np.uint64(first + index)]
        start = _merge_sort(own_values, own_keys, count)
        for index in range(count):
            values[np.uint64(first + index)] = own_values[np.uint64(start + index)]
            keys[np.uint64(first + index)] = own_keys[np.uint64(start + index)]


@inline
def _merge_sort(values: NDArray[Any], keys: NDArray[Any], count: int) -> int:
    """Sort the first half, back and forth between the halves. Return where the result starts."""
    here, there, width = len(values) // 2, 0, RUN
    for start in range(0, count, RUN):
        _rank_run(values, keys, start, min(start + RUN, count), here)
    while width < count:
        for start in range(0, count, 2 * width):
            middle, end = min(start + width, count), min(start + 2 * width, count)
            _merge(values, keys, here + start, here + middle, here + end, there + start)
        here, there, width = there, here, 2 * width
    return here


@inline
def _rank_run(values: NDArray[Any], keys: NDArray[Any], start: int, end: int, shift: int) -> None:
    """Sort a short run into the other half, by counting what comes before each key."""
    count = end - start
    for index in range(count):
        key = keys[np.uint64(start + index)]
        rank = np.int32(0)
        # A fixed length and no short circuit, so that this becomes a few vector instructions.
        for other in range(RUN):
            other_key = keys[np.uint64(start + other)]
            is_before = (other_key < key) | ((other_key == key) & (other < index))
            rank = np.int32(rank + (is_before & (other < count)))
        values[np.uint64(shift + start + rank)] = values[np.uint64(start + index)]
        keys[np.uint64(shift + start + rank)] = key


@inline
def _merge(
    values: NDArray[Any], keys: NDArray[Any], left: int, middle: int, end: int, out: int
) -> None:
    right = middle
    for slot in range(out, out + end - left):
        is_less = keys[np.uint64(right)] < keys[np.uint64(left)]
        from_right = (left == middle) | ((right < end) & is_less)
        taken = np.uint64(right if from_right else left)
        values[np.uint64(slot)], keys[np.uint64(slot)] = values[taken], keys[taken]
        right += from_right
        left += not from_right
