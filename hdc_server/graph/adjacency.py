"""The edges at each node, for algorithms that must say which edge they took."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.core.enums import Direction
from hdc_server.graph.projection import Positions, Projection
from hdc_server.kernels.incidence import list_edges


class Adjacency(NamedTuple):
    """Slots `offsets[v]:offsets[v + 1]` hold the steps from node `v`, in order of edge position.

    Followed both ways, an edge is in the rows of both its ends, and a loop is in its row once.
    """

    offsets: NDArray[np.int64]
    neighbours: Positions
    edges: Positions

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self)


def adjacency(projection: Projection, direction: Direction) -> Adjacency:
    return projection.views.get(Adjacency, direction, lambda: _build(projection, direction))


def _build(projection: Projection, direction: Direction) -> Adjacency:
    tails, heads = projection.tails, projection.heads
    if direction is Direction.IN:
        tails, heads = heads, tails
    both_ways = direction is Direction.BOTH
    slots = len(tails) + (int(np.count_nonzero(tails != heads)) if both_ways else 0)
    offsets = np.zeros(projection.node_count + 2, np.int64)
    neighbours, edges = np.empty(slots, np.uint32), np.empty(slots, np.uint32)
    list_edges(tails, heads, both_ways, offsets, neighbours, edges)
    return Adjacency(offsets[:-1], neighbours, edges)
