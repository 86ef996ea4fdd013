"""A projection as one call sees it: followed in one direction, with one weight."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hdc_server.core.enums import Direction, PropertyRef
from hdc_server.graphs.csr import Csr, CsrOptions, build_csr
from hdc_server.graphs.projection import Projection
from hdc_server.graphs.weights import (
    Columns,
    EdgeWeights,
    edge_weights,
    min_weight,
    refuse_negative,
    weigh_as_stored,
    weight_columns,
)
from hdc_server.kernels.csr import sum_rows
from hdc_server.kernels.runtime.threads import ThreadPool

_PLAIN = CsrOptions()


@dataclass(frozen=True)
class GraphView:
    """The graph that an algorithm computes on. `graphs/csr.py` has the rules for its arcs.

    A view costs nothing to make. Its CSRs are built on first use, with the threads of
    `thread_pool`, and cached on the projection for later calls. No one may write to them.
    The weight of an edge is the sum of its `columns`; with none, it is 1.
    """

    projection: Projection
    direction: Direction
    columns: Columns
    thread_pool: ThreadPool

    @classmethod
    def of(
        cls,
        projection: Projection,
        thread_pool: ThreadPool,
        *,
        direction: Direction | None = None,
        weights: Sequence[PropertyRef] = (),
        need_lte: bool = False,
    ) -> GraphView:
        """The view that a call asks for, once its direction and weights have been checked."""
        followed = projection.followed(direction)
        columns = weight_columns(projection, weights, need_lte=need_lte)
        return cls(projection, followed, columns, thread_pool)

    @property
    def node_count(self) -> int:
        return self.projection.node_count

    @property
    def is_weighted(self) -> bool:
        return bool(self.columns)

    @property
    def forward(self) -> Csr:
        """The arcs that leave each node."""
        return self.csr()

    @property
    def reverse(self) -> Csr:
        """The arcs that enter each node, with their tails in `heads`. `forward`, if undirected."""
        return self.reversed().csr()

    def csr(self, options: CsrOptions = _PLAIN) -> Csr:
        """`forward`, with options."""
        key = self.direction, self.columns
        return self.projection.cache.get((Csr, options), key, lambda: self.new_csr(options))

    def new_csr(self, options: CsrOptions = _PLAIN) -> Csr:
        """A CSR that is not cached, and is the caller's to change."""
        projection = self.projection
        return build_csr(
            projection.node_count,
            projection.tails,
            projection.heads,
            weigh_as_stored(projection, self.columns) if self.columns else None,
            direction=self.direction,
            options=options,
            thread_pool=self.thread_pool,
        )

    def reversed(self) -> GraphView:
        return replace(self, direction=self.direction.reversed)

    def unweighted(self) -> GraphView:
        """Every edge with a weight of 1, those that had no weight included."""
        return replace(self, columns=())

    def edge_weights(self) -> EdgeWeights:
        """The weights by edge position. It raises if one is NaN or infinite."""
        return edge_weights(self.projection, self.columns)

    def min_weight(self) -> float:
        """The least weight. It raises if one is NaN or infinite, and is free the second time."""
        return min_weight(self.projection, self.columns)

    def out_weights(self) -> NDArray[np.float64]:
        """For each node, the total weight of the arcs that leave it. Unweighted, its degree."""
        if not self.is_weighted:
            return np.diff(self.forward.offsets).astype(float)
        totals = np.empty(self.node_count)
        sum_rows(self.forward, totals)
        return totals

    def require_non_negative(self, advice: str) -> None:
        """Raise an error that names the first edge with a bad weight, and ends with `advice`."""
        if self.min_weight() < 0:
            raise refuse_negative(self.projection, self.columns, advice)
