"""Single-source shortest paths: `sssp` of v4 and v5, and `deltastepping` of v6.

The manual (github.com/ultipa/ultipa-docs) has them under `pathfinding/`, in `delta-stepping-sssp`
and `dijkstra-sssp`, on the branches `v4`, `v5` and `main`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import (
    V4,
    V5,
    V6,
    Algorithm,
    Output,
    Spelling,
    Switch,
    summary,
)
from hdc_server.algorithms.framework.parameters import (
    EDGE_SCHEMA_PROPERTY,
    LIMIT,
    NODE_BY_ID,
    NODE_BY_UUID,
    RETURN_ID_UUID,
    V5_DIRECTION,
    V6_DIRECTION,
    WEIGHT,
    Order,
    Parameter,
    order_by,
)
from hdc_server.algorithms.framework.result import (
    NODES,
    STATS,
    ArrayTable,
    Holds,
    Result,
    Table,
    TableRequest,
    TableValues,
    select,
    take,
)
from hdc_server.algorithms.pathfinding.parameters import SOURCE
from hdc_server.algorithms.pathfinding.path_table import PATH_COLUMNS, PATHS, PathTable
from hdc_server.algorithms.pathfinding.paths.batches import PathBatch
from hdc_server.algorithms.pathfinding.paths.subgraph import ShortestPathSubgraph
from hdc_server.algorithms.pathfinding.single_source.distances import Distances
from hdc_server.algorithms.pathfinding.single_source.distributed import new_search
from hdc_server.algorithms.pathfinding.single_source.search import Method, Search
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.options import FLAG, POSITIVE_NUMBER, integer, one_of, single
from hdc_server.core.rows import Rows
from hdc_server.graphs.projection import Projection
from hdc_server.graphs.view import GraphView

_TRACE = "trace"


@dataclass(frozen=True)
class SsspParams:
    source: int
    method: Method = Method.DELTA_STEPPING
    delta: float | None = None
    includes_source: bool = True
    record_path: bool = False
    paths_per_node: int | None = None
    order: Order | None = None
    limit: int | None = None
    trace: bool = False


def _validate(graph: GraphView, params: SsspParams, context: Context) -> None:
    if params.trace and params.method in (Method.DIJKSTRA, Method.SPFA):
        raise InvalidArgumentError(
            f"parameter 'trace' of sssp lists buckets, and {params.method} has none"
        )
    if params.trace and context.tables != {_TRACE}:
        raise InvalidArgumentError("parameter 'trace' of sssp needs stats mode")
    new_search(graph, params.source, context).check(params.method)


def _compute(graph: GraphView, params: SsspParams, context: Context) -> Result:
    search = new_search(graph, params.source, context)
    delta = params.delta if params.method is Method.DELTA_STEPPING else None
    if context.tables <= {STATS, _TRACE}:  # The costs then need not leave a cluster's ranks.
        found = search.summary(params.method, delta=delta, traced=params.trace)
        stats = {"reached": found.reached, "max_distance": found.max_distance}
        return Result({_TRACE: _TraceTable(stats, found.trace)}, lambda: stats)
    nearest = None
    if params.order is Order.ASC and params.limit is not None and STATS not in context.tables:
        nearest = params.limit + 1
    distances = search.distances(params.method, delta=delta, nearest=nearest)
    tables = {
        NODES: ArrayTable(partial(_reached, distances, params)),
        PATHS: PathTable(partial(_paths, search, distances, params, context)),
    }
    return Result(tables, lambda: dict(zip(_STATS, distances.summary(), strict=True)))


def _reached(distances: Distances, params: SsspParams) -> TableValues:
    nodes, costs = distances.reached()
    if not params.includes_source:
        index = int(nodes.searchsorted(np.uint32(params.source)))
        nodes, costs = np.delete(nodes, index), np.delete(costs, index)
    return {"node": nodes, "cost": costs}


def _paths(
    search: Search,
    distances: Distances,
    params: SsspParams,
    context: Context,
    request: TableRequest,
) -> tuple[Projection, Iterator[PathBatch]]:
    """The shortest paths that a request asks for, and the projection that holds their edges.

    Every target has a path, so the first `limit` paths lead to the first `limit` targets.
    """
    reached = _reached(distances, params)
    targets = take(reached["node"], select(reached, request))
    costs = distances.by_position()
    view = replace(search.view, projection=search.holding_paths(costs))
    subgraph = ShortestPathSubgraph.from_distances(view, params.source, costs)
    return view.projection, subgraph.paths(
        targets,
        context,
        per_target=params.paths_per_node,
        limit=request.limit,
        whole=request.is_held,
    )


@dataclass(frozen=True)
class _TraceTable(Table):
    """The stats beside each row of the trace, whose own columns depend on where the search ran."""

    stats: TableValues
    trace: pa.Table

    def rows(self, projection: Projection, request: TableRequest) -> Rows:
        table = self.trace
        for index, column in enumerate(request.columns):
            value = pa.scalar(self.stats[column.source], column.type)
            table = table.add_column(index, column.name, pa.repeat(value, len(table)))
        return Rows.of(table)


_STATS = {"reached": pa.int64(), "max_distance": pa.float64()}
_SUMMARY = summary(nodesReached="reached", maxDistance="max_distance")
_SUMMARY_OR_TRACE = Switch("trace", {False: _SUMMARY, True: replace(_SUMMARY, table=_TRACE)})
_COSTS = Output({"_{id}": "node", "totalCost": "cost"}, order_by="cost")
_V4_PATHS = Output({"path": "path"}, order_by="cost", table=PATHS, whole_paths=True)
_V5_PATHS = Output({"totalCost": "cost", "_{id}s": "path"}, order_by="cost", table=PATHS)

_DELTA = Parameter(
    "delta", POSITIVE_NUMBER, "The width of a bucket in delta-stepping; unset, it fits the graph."
)
_V4_V5_PARAMETERS = (
    Parameter("ids", single(NODE_BY_ID), "The source; give this or uuids.", field="source"),
    Parameter("uuids", single(NODE_BY_UUID), "The source; give this or ids.", field="source"),
    V5_DIRECTION,
    EDGE_SCHEMA_PROPERTY,
    _DELTA,
    Parameter("record_path", FLAG, "1 returns every shortest path.", 0),
    order_by("cost"),
    LIMIT,
    Parameter(
        "paths_per_node",
        integer(1),
        "With record_path, the most tied paths to one node; all if unset. Not in Ultipa.",
    ),
    Parameter("trace", FLAG, "1 makes stats mode give a row for each bucket. Not in Ultipa.", 0),
)
_V4_METHODS = one_of(Method.DIJKSTRA, Method.DELTA_STEPPING, Method.SPFA)
_V4_METHOD = Parameter("sssp_type", _V4_METHODS, "The method.", "dijkstra", field="method")
_V5_METHOD = Parameter(
    "impl_type", one_of(*Method), "The method; beta picks the fastest.", "beta", field="method"
)

SSSP = Algorithm(
    description="Shortest paths from one source to every node that it reaches.",
    compute=_compute,
    validate=_validate,
    params=SsspParams,
    columns={"node": Holds.NODE, **PATH_COLUMNS, **_STATS},
    stats=_STATS,
    is_distributable=True,
    dialects={
        V4: Spelling(
            "sssp",
            (*_V4_V5_PARAMETERS, _V4_METHOD),
            rows=Switch("record_path", {False: _COSTS, True: _V4_PATHS}),
            stats=_SUMMARY_OR_TRACE,
            stats_on_request=True,
            note="The source has a row.",
        ),
        V5: Spelling(
            "sssp",
            (*_V4_V5_PARAMETERS, _V5_METHOD, RETURN_ID_UUID),
            rows=Switch("record_path", {False: _COSTS, True: _V5_PATHS}),
            stats=_SUMMARY_OR_TRACE,
            fixed={"includes_source": False},
            stats_on_request=True,
            note="The source has no row.",
        ),
        V6: Spelling(
            "deltastepping",
            (replace(SOURCE, aliases=("startNode",)), _DELTA, V6_DIRECTION, WEIGHT),
            rows=Output({"nodeId": "node", "distance": "cost"}),
            stats=_SUMMARY,
            note="It runs parallel delta-stepping. The source has a row.",
        ),
    },
)
