"""`sssp` of v4 and v5, and `deltastepping` of v6: one search, spelt three ways."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import Call
from hdc_server.algorithms.pathfinding.paths.columns import Form, path_rows
from hdc_server.algorithms.pathfinding.paths.ties import Ties, tied_paths, tight_arcs
from hdc_server.algorithms.pathfinding.single_source.distances import Distances
from hdc_server.algorithms.pathfinding.single_source.distributed import new_search
from hdc_server.algorithms.pathfinding.single_source.search import Method, Search
from hdc_server.algorithms.pathfinding.sssp_rows import (
    Column,
    Order,
    node_rows,
    select,
    summary_table,
)
from hdc_server.core.enums import Direction, PropertyRef
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.rows import Rows
from hdc_server.graph.lookup import node_by_id, node_by_uuid
from hdc_server.graph.projection import Projection
from hdc_server.graph.view import GraphView
from hdc_server.graph.weights import edge_weights, weight_columns


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The columns of a result: of a row for each node, and of a row for each path."""

    costs: Mapping[str, Column]
    paths: Mapping[str, Form]


@dataclass(frozen=True, kw_only=True)
class Question:
    """What to search for. `source` is an _id as text, or a _uuid as a number."""

    source: str | int
    direction: Direction | None
    weights: tuple[PropertyRef, ...]
    needs_lte: bool = False
    needs_ids: bool = False

    def posed(self, projection: Projection, run: Context) -> Search:
        if self.needs_ids:
            projection.require_ids("returning _id")
        direction = projection.followed(self.direction)
        columns = weight_columns(projection, self.weights, need_lte=self.needs_lte)
        if isinstance(self.source, str):
            source = node_by_id(projection, self.source)
        else:
            source = node_by_uuid(projection, self.source)
        view = GraphView(projection, direction, columns, run.runtime.thread_pool)
        return new_search(view, source, run)


@dataclass(frozen=True, kw_only=True)
class SingleSource(Call):
    is_distributable = True

    question: Question
    method: Method
    delta: float | None
    returned: Layout
    written: Layout
    includes_source: bool
    file_header: bool = True
    record_path: bool = False
    paths_per_node: int | None = None
    order: Order | None = None
    limit: int | None = None
    trace: bool = False

    def rows(self, projection: Projection, run: Context, *, whole: bool) -> Rows:
        return self._rows(self.question.posed(projection, run), self.returned, whole)

    def file_rows(self, projection: Projection, run: Context) -> Rows:
        return self._rows(self.question.posed(projection, run), self.written, whole=True)

    def stats(self, projection: Projection, run: Context) -> Rows:
        search = self.question.posed(projection, run)
        return Rows.of(
            summary_table(*search.summary(self.method, delta=self.delta, traced=self.trace))
        )

    def rows_from(self, search: Search, distances: Distances, layout: Layout, whole: bool) -> Rows:
        """The rows for distances, however they were found."""
        projection, source = search.projection, search.source
        without = None if self.includes_source else source
        nodes, costs = select(distances, without=without, order=self.order, limit=self.limit)
        if not self.record_path:
            return node_rows(projection, nodes, costs, layout.costs)
        every_cost = distances.by_position()
        projection = search.holding_paths(every_cost)
        weights = edge_weights(projection, search.columns).values if search.columns else None
        arcs = tight_arcs(projection, search.direction, weights, every_cost)
        paths = tied_paths(
            Ties.of(arcs, source, every_cost),
            nodes,
            search.context,
            per_target=self.paths_per_node,
            limit=self.limit,
            whole=whole,
        )
        return path_rows(projection, paths, layout.paths)

    def _rows(self, search: Search, layout: Layout, whole: bool) -> Rows:
        if self.trace:
            raise InvalidArgumentError("parameter 'trace' of sssp needs stats mode")
        nearest = self.limit + 1 if self.order is Order.ASC and self.limit is not None else None
        distances = search.distances(self.method, delta=self.delta, nearest=nearest)
        return self.rows_from(search, distances, layout, whole)
