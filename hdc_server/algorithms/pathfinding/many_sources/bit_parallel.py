"""Batches that are answered by one bit-parallel breadth-first search."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from hdc_server.algorithms.pathfinding.many_sources.task import Batches
from hdc_server.algorithms.pathfinding.single_source.distances import Costs
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.many_sources.bit_parallel_bfs import (
    MAX_SOURCES,
    WORDS,
    Bits,
    count_level,
    next_level,
    write_level,
)
from hdc_server.kernels.pathfinding.many_sources.rows import COUNT, INVERSE_TOTAL, MAXIMUM, TOTAL
from hdc_server.kernels.runtime.vectors import LINE_BYTES, empty_lines

#: For each thread.
BYTES_PER_NODE = 3 * LINE_BYTES + 1

_MIN_SOURCES_PER_THREAD = 64


class BitParallelBfs(Batches):
    """For a graph whose every arc weighs 1.

    Each level is a pass over all the nodes. So a batch that goes beyond `max_depth`, as it does if
    one source is at the end of a long chain, is given to `fallback`.
    """

    def __init__(self, fallback: Batches, source_count: int, max_depth: float) -> None:
        super().__init__(fallback.task)
        self._fallback, self._max_depth = fallback, max_depth
        share = math.ceil(source_count / self.task.view.thread_pool.threads)
        self.size = min(MAX_SOURCES, max(share, _MIN_SOURCES_PER_THREAD))

    def fill_rows(self, sources: Positions, rows: Costs) -> None:
        targets = self.task.targets
        if targets is None:
            targets = np.arange(self.task.width, dtype=np.uint32)
        rows.fill(np.inf)
        unwritten = rows.size
        for depth, bits in self._levels(sources):
            unwritten -= write_level(bits, targets, depth, rows)
            if not unwritten:
                return
            if depth > self._max_depth:
                self._fallback.fill_rows(sources, rows)
                return

    def fill_sums(self, sources: Positions, sums: Costs) -> None:
        sums.fill(0)
        for depth, bits in self._levels(sources):
            if depth > self._max_depth:
                self._fallback.fill_sums(sources, sums)
                return
            counts = np.zeros(MAX_SOURCES, np.int64)
            count_level(bits, counts)
            counts = counts[: len(sources)]
            sums[:, COUNT] += counts
            sums[:, TOTAL] += counts * depth
            sums[:, INVERSE_TOTAL] += counts / depth if depth else 0
            sums[counts > 0, MAXIMUM] = depth

    def _levels(self, sources: Positions) -> Iterator[tuple[int, Bits]]:
        """Each depth up to `max_cost`, with the searches' state when they have come to it."""
        csr = self.task.graph.csr
        lines = empty_lines(3 * csr.node_count, np.dtype(np.int64)).reshape(3, -1)
        lines.fill(0)
        bits = Bits(lines[0], lines[1], lines[2], np.zeros(csr.node_count, bool))
        words, places = np.divmod(np.arange(len(sources)), 64)
        np.bitwise_or.at(bits.incoming, sources.astype(np.int64) * WORDS + words, 1 << places)
        depth = 0
        while depth <= self.task.max_cost and next_level(csr, bits):
            self.task.context.cancellation.check()
            yield depth, bits
            depth += 1
