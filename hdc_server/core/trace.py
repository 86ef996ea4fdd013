"""What a delta-stepping search did in each bucket: the rows of `trace: 1`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

MAX_ROWS = 100_000

_Counts = NDArray[np.int64]
_KEYS = {"delta": pa.float64(), "bucketStart": pa.float64(), "step": pa.string()}
_COUNTS = ("phases", "nodes", "relaxations", "threads", "bytesExchanged")


class Trace:
    """A row for each bucket, in order. Buckets beyond `MAX_ROWS` are counted in the last row."""

    def __init__(self) -> None:
        self._keys: list[tuple[float, float, str]] = []
        self._counts: list[tuple[int, ...]] = []

    @property
    def room(self) -> int:
        """The number of rows that may yet be added."""
        return MAX_ROWS - len(self._keys)

    def add(
        self,
        delta: float,
        start: float,
        step: Literal["push", "pull"],
        *,
        phases: int,
        nodes: int,
        relaxations: int,
        threads: int,
        bytes_exchanged: int = 0,
    ) -> None:
        """Count work on the bucket from `start`. More work on the last bucket joins its row."""
        key = delta, start, step
        if self.room and key not in self._keys[-1:]:
            self._keys.append(key)
            self._counts.append((0,) * len(_COUNTS))
        row = self._counts[-1]
        sums = row[0] + phases, row[1] + nodes, row[2] + relaxations
        self._counts[-1] = *sums, max(row[3], threads), row[4] + bytes_exchanged

    def table(self, sum_over_ranks: Callable[[_Counts], _Counts] | None = None) -> pa.Table:
        """The rows. Ranks, which all have the same buckets, sum their counts and show the bytes."""
        counts = np.array(self._counts, np.int64).reshape(-1, len(_COUNTS))
        counts = counts[:, :-1] if sum_over_ranks is None else sum_over_ranks(counts)
        keys = {
            name: pa.array([key[index] for key in self._keys], type)
            for index, (name, type) in enumerate(_KEYS.items())
        }
        return pa.table(keys | dict(zip(_COUNTS, counts.T, strict=False)))
