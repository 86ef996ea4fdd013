"""An account of a search, a row for each bucket."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from hdc_server.kernels.pathfinding.single_source.buckets import Words
from hdc_server.kernels.pathfinding.single_source.delta_stepping import (
    FIRST_BUCKET,
    NODES,
    PHASES,
    REFILLS,
    RELAXATIONS,
)

MOST_ROWS = 100_000

_SCHEMA = pa.schema(
    {
        "delta": pa.float64(),
        "bucketStart": pa.float64(),
        "step": pa.string(),
        "phases": pa.int64(),
        "nodes": pa.int64(),
        "relaxations": pa.int64(),
        "threads": pa.int64(),
    }
)


class Trace:
    def __init__(self) -> None:
        self._keys: list[tuple[float, float, str]] = []
        self._counts: list[Words] = []
        self._threads: list[int] = []

    @property
    def room(self) -> int:
        """The rows that may yet be added. Buckets beyond them are counted in the last."""
        return MOST_ROWS - len(self._keys)

    def add_slice(self, delta: float, logs: Words) -> None:
        """Take the log of each member of a group."""
        phases = (logs[:, :, PHASES] + logs[:, :, REFILLS]).max(axis=0)
        nodes, relaxations = logs[:, :, [NODES, RELAXATIONS]].sum(axis=0).T
        counts = np.stack([phases, nodes, relaxations], axis=1)
        for row in np.flatnonzero(nodes):
            start = float(logs[0, row, FIRST_BUCKET]) * delta
            self._add((delta, start, "push"), counts[row], threads=len(logs))

    def add_pull(self, delta: float, start: float, counts: list[tuple[int, int]]) -> None:
        """Take the nodes and relaxations of each member of a group."""
        totals = np.array([1, *np.sum(counts, axis=0)])
        self._add((delta, start, "pull"), totals, threads=len(counts))

    def table(self) -> pa.Table:
        columns = [*zip(*self._keys, strict=True), *np.transpose(self._counts), self._threads]
        return pa.table(columns, schema=_SCHEMA)

    def _add(self, key: tuple[float, float, str], counts: Words, threads: int) -> None:
        if self._keys and (key == self._keys[-1] or not self.room):
            self._counts[-1] = self._counts[-1] + counts
            self._threads[-1] = max(self._threads[-1], threads)
        else:
            self._keys.append(key)
            self._counts.append(counts)
            self._threads.append(threads)
