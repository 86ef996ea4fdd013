"""Replacing the items of an Arrow array of lists."""

from __future__ import annotations

import numpy as np
import pyarrow as pa


def with_items(lists: pa.Array, items: pa.Array, is_null: pa.Array | None = None) -> pa.Array:
    """Lists as long as `lists`, which may be a slice, with `items` in place of `lists.flatten()`.

    >>> with_items(pa.array([[1], [2, 3], []])[1:], pa.array(["b", "c"])).to_pylist()
    [['b', 'c'], []]
    """
    offsets = np.asarray(lists.offsets)
    return pa.ListArray.from_arrays(offsets - offsets[0], items, mask=is_null)
