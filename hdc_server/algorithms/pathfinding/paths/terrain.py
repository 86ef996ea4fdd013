"""A projection as one query sees it: a direction, filters and weights, resolved into arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.pathfinding.paths.scratch import Scratch
from hdc_server.algorithms.pathfinding.paths.ties import NO_VALUES
from hdc_server.core.enums import Direction, PropertyRef
from hdc_server.graph.adjacency import adjacency
from hdc_server.graph.projection import Projection
from hdc_server.graph.weights import edge_weights, refuse_negative, weight_columns
from hdc_server.kernels.pathfinding.paths.buffer import Doubles, Mask
from hdc_server.kernels.pathfinding.paths.labels import Region


@dataclass(frozen=True)
class Terrain:
    """`ahead` leads away from the sources, and `behind` back to them.

    `weights`, `ascending` and `descending` have a value for each edge, or are empty if not in use.
    """

    ahead: Region
    behind: Region
    weights: Doubles
    ascending: Doubles
    descending: Doubles
    scratch: Scratch
    run: Context

    @classmethod
    def of(
        cls,
        projection: Projection,
        direction: Direction,
        run: Context,
        *,
        weights: Sequence[PropertyRef] = (),
        node_mask: Mask | None = None,
        edge_mask: Mask | None = None,
        ascending: PropertyRef | None = None,
        descending: PropertyRef | None = None,
    ) -> Terrain:
        masks = _mask(node_mask), _mask(edge_mask)
        return cls(
            weights=_weights(projection, weights),
            ascending=_values(projection, ascending),
            descending=_values(projection, descending),
            ahead=Region(*adjacency(projection, direction), *masks),
            behind=Region(*adjacency(projection, direction.reversed), *masks),
            scratch=Scratch.of(projection),
            run=run,
        )

    @property
    def node_count(self) -> int:
        return len(self.ahead.offsets) - 1

    @property
    def is_weighted(self) -> bool:
        return len(self.weights) > 0

    @property
    def has_slopes(self) -> bool:
        return len(self.ascending) > 0 or len(self.descending) > 0

    def turned(self) -> Terrain:
        """The same paths, as seen from their targets."""
        return replace(
            self,
            ahead=self.behind,
            behind=self.ahead,
            ascending=self.descending,
            descending=self.ascending,
        )


def _mask(mask: Mask | None) -> Mask:
    return np.empty(0, np.bool_) if mask is None else np.require(mask, np.bool_, ("C", "W"))


def _weights(projection: Projection, refs: Sequence[PropertyRef]) -> Doubles:
    if not refs:
        return NO_VALUES
    columns = weight_columns(projection, refs)
    weights = edge_weights(projection, columns)
    if weights.lowest < 0:
        advice = "a search between two nodes needs weights of 0 or more; sssp's spfa does not"
        raise refuse_negative(projection, columns, advice)
    return weights.values


def _values(projection: Projection, ref: PropertyRef | None) -> Doubles:
    if ref is None:
        return NO_VALUES
    return edge_weights(projection, weight_columns(projection, [ref])).values
