"""The `Graph` that `hdc_server.graph` returns."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hdc_client._graph import Graph
from hdc_server.algorithms import registry
from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.invocation import Invocation
from hdc_server.algorithms.graph_defaults import both_ways, with_graph_defaults
from hdc_server.algorithms.pathfinding.distance_matrix import CELL_BYTES, require_matrix
from hdc_server.algorithms.pathfinding.many_sources import (
    NO_NODE,
    Forest,
    distance_matrix,
    prepare,
    shortest_path,
    shortest_path_forest,
)
from hdc_server.core.enums import Dialect, Direction, PropertyRef
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError, brief
from hdc_server.core.limits import available_cores
from hdc_server.core.options import MAP, TEXT, Option, check, one_of
from hdc_server.embedded import columns, results
from hdc_server.embedded.node_ids import NodeIds
from hdc_server.embedded.public_errors import with_public_errors
from hdc_server.embedded.runner import Runner
from hdc_server.graphs.from_arrow import from_ends
from hdc_server.graphs.projection import Positions
from hdc_server.graphs.view import GraphView
from hdc_server.graphs.weights import weight_columns

#: Searches of this many nodes and edges in all end within a fraction of a second.
_MAX_QUICK_SIZE = 1 << 24

_RUN_OPTIONS = (
    Option("algorithm", TEXT, required=True),
    Option("mode", one_of("run", "stream", "stats", "write"), required=True),
    Option("options", MAP, default={}),
    Option("dialect", one_of(*Dialect)),
)


class GraphArrays(NamedTuple):
    """What a projection is made from. The projection shares these arrays.

    `non_numeric` are the edges' other columns, which are not kept. `has_rows` is `GraphData`'s.
    """

    ids: NodeIds
    tails: Positions
    heads: Positions
    node_values: Mapping[str, pa.Array]
    edge_values: Mapping[str, pa.Array]
    non_numeric: frozenset[str]
    has_rows: bool


class LocalGraph(Graph):
    """A `Graph` whose arrays are in this process.

    Its searches skip the framework's checking and naming, which take longer than a small search.
    """

    def __init__(
        self, arrays: GraphArrays, weight: str | None, is_directed: bool, threads: int | None
    ) -> None:
        projection = from_ends(
            arrays.ids.text, arrays.tails, arrays.heads, arrays.node_values, arrays.edge_values
        )
        # The caller knows no uuids.
        projection.edge_description = (
            "the edge in row {row} ({ends})" if arrays.has_rows else "the edge {ends}"
        )
        super().__init__(weight, is_directed, projection.node_count, projection.edge_count)
        self._arrays, self._ids, self._projection = arrays, arrays.ids, projection
        self._threads, self._runner = threads, Runner(threads or available_cores())
        refs = [] if weight is None else [PropertyRef(None, weight)]
        self._columns = weight_columns(projection, refs)
        self._views: dict[str, GraphView] = {}
        self._prepared: set[str] = set()
        self._size = projection.node_count + projection.edge_count
        self._view("out").min_weight()  # Refuses a NaN or infinite weight now.

    def __reduce__(self) -> tuple[object, ...]:
        """A pickle holds the data, and neither the threads nor what searches have built."""
        return LocalGraph, (self._arrays, self._weight, self._is_directed, self._threads)

    def _nodes(self) -> NDArray[Any]:
        return self._ids.values

    def _has_node(self, node: object) -> bool:
        return self._ids.find(node) is not None

    @with_public_errors
    def _distances(
        self, sources: list[Any], targets: list[Any] | None, max_cost: float, direction: str
    ) -> NDArray[np.float64]:
        rows = self._ids.positions(sources)
        chosen = None if targets is None else self._ids.positions(targets)
        width = self._projection.node_count if targets is None else len(targets)
        advice = "ask for fewer sources at a time, or give targets="
        require_matrix(len(rows), width, CELL_BYTES, self._runner.runtime.limits, advice)
        view = self._view(direction)
        search = partial(distance_matrix, view, rows, targets=chosen, max_cost=max_cost)
        return self._runner.run(search, is_quick=len(rows) * self._size <= _MAX_QUICK_SIZE)

    @with_public_errors
    def _nearest(self, sources: list[Any], max_cost: float, direction: str) -> pa.Table:
        roots = self._ids.positions(sources)
        found = self._forest(roots, max_cost, direction)
        nodes, origins = self._ids.take(found.nodes), self._ids.take(roots[found.origins])
        return pa.Table.from_arrays(
            [nodes, origins, pa.array(found.costs)], ["node", "source", "cost"]
        )

    @with_public_errors
    def _tree(self, source: object, max_cost: float, direction: str) -> pa.Table:
        found = self._forest(self._ids.positions([source]), max_cost, direction)
        predecessors = self._ids.take(found.predecessors, found.predecessors == NO_NODE)
        columns = [self._ids.take(found.nodes), pa.array(found.costs), predecessors]
        return pa.Table.from_arrays(columns, ["node", "cost", "predecessor"])

    @with_public_errors
    def _path(self, source: object, target: object, direction: str) -> list[Any] | None:
        ends = self._ids.position(source), self._ids.position(target)
        is_quick = direction in self._prepared or self._size <= _MAX_QUICK_SIZE
        search = partial(shortest_path, self._view(direction), *ends)
        route = self._runner.run(search, is_quick=is_quick)
        return None if route is None else self._ids.listed(route.nodes)

    @with_public_errors
    def _prepare(self, direction: str) -> bool:
        has_hierarchy = self._runner.run(partial(prepare, self._view(direction)))
        if has_hierarchy:
            self._prepared.add(direction)
        return has_hierarchy

    @with_public_errors
    def _run(self, call: Mapping[str, Any], parameters: Mapping[str, object]) -> pa.Table:
        name, mode, options, dialect = check("run()", _RUN_OPTIONS, call, "argument").values()
        if mode == "write":
            raise UnsupportedError("the write mode without a server", "save the rows yourself")
        dialect = dialect or registry.dialect_for(name, mode, parameters, options)
        algorithm, weight = registry.find(name, dialect), self._weight
        given = with_graph_defaults(
            algorithm.dialects[dialect],
            {key: self._plain(value) for key, value in parameters.items()},
            weight=f"@*.{weight}" if weight and weight[0] == "@" else weight,  # Not a schema.
            is_directed=self._is_directed,
        )
        invocation = Invocation(algorithm, dialect, mode, given)
        self._check_weights([ref.name for ref in invocation.weights])
        request = replace(invocation.rows(options), is_held=True)  # Even a stream's are.
        if dialect == Dialect.V4:
            request = results.by_id(request)

        def compute(context: Context) -> pa.Table:
            computation = invocation.prepare(self._projection, [results.by_uuid(request)], context)
            (rows,) = (computation if self._is_directed else both_ways(computation)).run(context)
            return results.with_own_ids(rows, request, self._projection, self._ids, context)

        return self._runner.run(compute)

    def _check_weights(self, names: list[str]) -> None:
        """Refuse or warn of a call's weights, as `graph` did of the graph's own."""
        for name in names:
            if name in self._arrays.non_numeric:
                raise InvalidArgumentError(f"the weight {brief(name)} must be numeric")
        values = self._arrays.edge_values
        if names and self._weight not in names and all(name in values for name in names):
            for note in columns.left_out({name: values[name] for name in names}):
                warnings.warn(note, stacklevel=5)

    def _view(self, direction: str) -> GraphView:
        view, thread_pool = self._views.get(direction), self._runner.runtime.thread_pool
        if view is None or view.thread_pool is not thread_pool:
            view = GraphView(self._projection, Direction(direction), self._columns, thread_pool)
            self._views[direction] = view
        return view

    def _forest(self, roots: Positions, max_cost: float, direction: str) -> Forest:
        search = partial(shortest_path_forest, self._view(direction), roots, max_cost=max_cost)
        return self._runner.run(search, is_quick=self._size <= _MAX_QUICK_SIZE)

    def _plain(self, value: Any) -> object:
        """A parameter as a statement would hold it. A node of any other type becomes its text."""
        value = value.tolist() if isinstance(value, np.generic) else value
        if value is None or isinstance(value, str | int | float | Mapping):
            return value
        if not hasattr(value, "ndim") and (position := self._ids.find(value)) is not None:
            return self._ids.text[position].as_py()
        if hasattr(value, "__iter__"):
            return [self._plain(item) for item in columns.as_list(value)]
        return value
