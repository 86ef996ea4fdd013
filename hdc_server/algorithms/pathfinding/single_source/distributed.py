"""A search of a distributed projection. The ranks find the costs, and the rest is as usual."""

from __future__ import annotations

from typing import cast

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.pathfinding.single_source.distances import (
    Costs,
    DenseDistances,
    Distances,
)
from hdc_server.algorithms.pathfinding.single_source.search import Method, Search, Summary
from hdc_server.cluster.messages import BadWeights, CollectTightEdges, RunSearch, SearchReply
from hdc_server.cluster.projection import DistributedProjection
from hdc_server.core.errors import UnsupportedError
from hdc_server.graphs.projection import Projection
from hdc_server.graphs.view import GraphView


def new_search(view: GraphView, source: int, context: Context) -> Search:
    """A search on the ranks if the projection is distributed, else in this process."""
    is_distributed = isinstance(view.projection, DistributedProjection)
    return (DistributedSearch if is_distributed else Search)(view, source, context)


class DistributedSearch(Search):
    """Sends the search to the ranks, and fetches only what its caller needs."""

    @property
    def projection(self) -> DistributedProjection:
        return cast(DistributedProjection, self.view.projection)

    def check(self, method: Method) -> None:
        """Only the ranks have the weights, so a bad one is found by the search itself."""
        if method not in (Method.DELTA_STEPPING, Method.BETA):
            advice = "that method is not distributed, so use delta_stepping or an HDC graph"
            raise UnsupportedError(f"{method} on {self.projection.label}", advice)

    def distances(
        self, method: Method, *, delta: float | None = None, nearest: int | None = None
    ) -> Distances:
        costs = self._ask_ranks(method, delta, wants_costs=True).costs
        assert costs is not None
        return DenseDistances(costs)

    def summary(self, method: Method, *, delta: float | None, traced: bool) -> Summary:
        reply = self._ask_ranks(method, delta, wants_trace=traced)
        return Summary(reply.reached, reply.max_distance, reply.trace)

    def holding_paths(self, costs: Costs) -> Projection:
        request = CollectTightEdges(self.projection.key, self.direction, self.columns, costs)
        return self.projection.with_edges(
            self.projection.ranks.ask(request, self.context.cancellation)
        )

    def _ask_ranks(
        self,
        method: Method,
        delta: float | None,
        *,
        wants_costs: bool = False,
        wants_trace: bool = False,
    ) -> SearchReply:
        projection = self.projection
        self.check(method)
        request = RunSearch(
            projection.key,
            source=self.source,
            direction=self.direction,
            columns=self.columns,
            delta=delta,
            wants_costs=wants_costs,
            wants_trace=wants_trace,
        )
        reply = projection.ranks.ask(request, self.context.cancellation)
        if isinstance(reply, BadWeights):
            # Weighing these edges raises the error for a NaN or infinite one, which comes first.
            raise self._negative_weight(projection.with_edges(reply.edges))
        projection.sizes = reply.shards
        if reply.overflowed is not None:
            raise self._overflow(reply.overflowed)
        return reply
