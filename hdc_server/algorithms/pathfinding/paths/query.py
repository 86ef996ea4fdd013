"""What is asked of a path."""

from __future__ import annotations

from dataclasses import dataclass

from hdc_server.core.enums import Direction, PathMode, PropertyRef, Shortest
from hdc_server.kernels.pathfinding.paths.buffer import Mask


@dataclass(frozen=True)
class PathQuery:
    """`hops` is (least, most). The masks are by position; a path's ends need not pass `node_mask`.

    With a `weight`, the shortest paths are the cheapest of the simple ones within `hops`.
    `ascending` and `descending` are strict, and leave out edges that lack the property.
    """

    hops: tuple[int, int | None]
    direction: Direction
    mode: PathMode
    shortest: Shortest | None = None
    weight: PropertyRef | None = None
    node_mask: Mask | None = None
    edge_mask: Mask | None = None
    ascending: PropertyRef | None = None
    descending: PropertyRef | None = None
    limit_per_pair: int | None = None
