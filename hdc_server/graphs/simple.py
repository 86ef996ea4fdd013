"""The simple graph beneath a projection: no direction, no loops, and parallel edges as one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdc_server.core.enums import Direction
from hdc_server.graphs.csr import Csr, CsrOptions, build_csr
from hdc_server.graphs.projection import Positions, Projection
from hdc_server.kernels.runtime.parallel import Parallel

#: The most memory that building one takes, for each of the projection's edges.
BYTES_PER_EDGE = 56

_WITH_EDGES = CsrOptions(edge_ids=True)


@dataclass(frozen=True)
class SimpleGraph:
    """An undirected graph whose edges are the distinct pairs `lows[i] < highs[i]`, ascending.

    Edge `i` stands for the projection's edges `merged[firsts[i]:firsts[i + 1]]`. `csr` lists each
    node's neighbours in rising order, with the number of the edge to each.
    """

    lows: Positions
    highs: Positions
    firsts: Positions
    merged: Positions
    csr: Csr

    @property
    def edge_count(self) -> int:
        return len(self.lows)

    @property
    def degrees(self) -> NDArray[np.int64]:
        return np.diff(self.csr.offsets).astype(np.int64)

    @property
    def multiplicities(self) -> Positions:
        return np.diff(self.firsts)

    @property
    def nbytes(self) -> int:
        parts = self.lows, self.highs, self.firsts, self.merged, self.csr
        return sum(part.nbytes for part in parts)

    def sums(self, values: NDArray[Any]) -> NDArray[Any]:
        """For each edge, the sum over those that it stands for of their values, by position."""
        return np.add.reduceat(values[self.merged], self.firsts[:-1])


def simple_graph(projection: Projection, parallel: Parallel) -> SimpleGraph:
    """Built on first use, and cached on the projection."""
    return projection.cache.get(SimpleGraph, (), lambda: _build(projection, parallel))


def _build(projection: Projection, parallel: Parallel) -> SimpleGraph:
    """Building a CSR is a stable counting sort, so two of them sort the edges by both ends."""

    def csr(tails: Positions, heads: Positions, direction: Direction = Direction.OUT) -> Csr:
        parallel.cancellation.check()
        return build_csr(
            projection.node_count,
            tails,
            heads,
            direction=direction,
            options=_WITH_EDGES,
            thread_pool=parallel.thread_pool,
        )

    ends, count = (projection.tails, projection.heads), projection.edge_count
    by_high = csr(np.maximum(*ends), np.minimum(*ends))
    by_low = csr(by_high.heads[:count], arc_tails(by_high))
    lows, highs = arc_tails(by_low), by_low.heads[:count]
    kept = lows != highs
    lows, highs, merged = lows[kept], highs[kept], by_high.edges[by_low.edges[:count][kept]]
    del by_high, by_low
    is_first = np.ones(len(lows) + 1, bool)
    is_first[1:-1] = (lows[1:] != lows[:-1]) | (highs[1:] != highs[:-1])
    lows, highs = lows[is_first[:-1]], highs[is_first[:-1]]
    firsts = np.flatnonzero(is_first).astype(np.uint32)
    return SimpleGraph(lows, highs, firsts, merged, csr(lows, highs, Direction.BOTH))


def arc_tails(csr: Csr) -> Positions:
    """The node that each arc leaves."""
    return np.repeat(np.arange(csr.node_count, dtype=np.uint32), np.diff(csr.offsets))


def arcs_of(csr: Csr, nodes: Positions) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
    """For each arc that leaves one of the nodes: that node's index in `nodes`, and its slot."""
    starts = csr.offsets[nodes].astype(np.int64)
    lengths = csr.offsets[1:][nodes] - starts
    owners = np.repeat(np.arange(len(nodes)), lengths)
    return owners, np.arange(len(owners)) + (starts - (lengths.cumsum() - lengths))[owners]
