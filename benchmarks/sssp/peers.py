"""The programs that we are measured against. Each gets its graph ready-made, in its best form."""

from __future__ import annotations

import os
import re
import subprocess
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from benchmarks.common.served import THREADS
from hdc_server.formats.generators import RandomGraph


def matrix(graph: RandomGraph, *, directed: bool = False) -> csr_array:
    """Without loops, and with the lightest of parallel edges, which scipy would add up."""
    tails, heads, weights = graph.tails, graph.heads, graph.weights.astype(float)
    if not directed:
        tails, heads, weights = np.r_[tails, heads], np.r_[heads, tails], np.r_[weights, weights]
    cells = tails.astype(np.int64) * graph.node_count + heads
    order = np.flatnonzero(tails != heads)
    order = order[cells[order].argsort()]
    cells = cells[order]
    firsts = np.flatnonzero(np.r_[True, cells[1:] != cells[:-1]])
    lightest = np.minimum.reduceat(weights[order], firsts)
    rows, columns = np.divmod(cells[firsts], graph.node_count)
    offsets = rows.searchsorted(np.arange(graph.node_count + 1))
    shape = graph.node_count, graph.node_count
    return csr_array((lightest, columns.astype(np.int32), offsets.astype(np.int32)), shape)


def networkit_search(rows: csr_array) -> Callable[[int], object]:
    import networkit

    networkit.setNumberOfThreads(THREADS)
    cells = rows.tocoo()
    ends = cells.row.astype(np.uint64), cells.col.astype(np.uint64)
    graph = networkit.GraphFromCoo((cells.data, ends), rows.shape[0], weighted=True, directed=True)
    return lambda source: networkit.distance.Dijkstra(graph, source, storePaths=False).run()


class Gap:
    """One of GAP's programs (github.com/sbeamer/gapbs), on a graph in its serialised format."""

    def __init__(
        self, program: Path, rows: csr_array, directory: Path, *, directed: bool, weighted: bool
    ) -> None:
        self._program = program
        self._file = directory / ("graph.wsg" if weighted else "graph.sg")
        self.delta: int | None = None
        with self._file.open("wb") as file:
            np.array([directed]).tofile(file)
            np.array([rows.nnz, rows.shape[0]], np.int64).tofile(file)
            for part in (rows, rows.T.tocsr()) if directed else (rows,):
                part.indptr.astype(np.int64).tofile(file)
                columns = [part.indices, part.data] if weighted else [part.indices]
                np.stack(columns, axis=1).astype(np.int32).tofile(file)

    def choose_delta(self, source: int, heaviest: int) -> None:
        """Try the powers of two that could be best, and keep the fastest."""
        timings = {}
        for power in range(max(0, heaviest.bit_length() - 8), heaviest.bit_length() + 3):
            self.delta = 1 << power
            timings[self.delta] = self.seconds(source)
        self.delta = min(timings, key=timings.__getitem__)

    def seconds(self, source: int) -> float:
        """The better of two searches, by GAP's own clock, which leaves out loading."""
        delta = [] if self.delta is None else ["-d", self.delta]
        return min(trial_seconds(self.output("-r", source, "-n", 2, *delta)))

    def output(self, *flags: object) -> str:
        command = map(str, [self._program, "-f", self._file, *flags])
        environment = os.environ | {"OMP_NUM_THREADS": str(THREADS)}
        return subprocess.check_output(list(command), env=environment, text=True)


def trial_seconds(gap_output: str) -> list[float]:
    return [float(time) for time in re.findall(r"Trial Time:\s*(\S+)", gap_output)]
