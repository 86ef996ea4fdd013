"""v6's `shortestpath`, `shortest_bfs` and `astar`: one shortest path between two nodes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.framework.blocks import require_room
from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import V6, Algorithm, Output, Spelling, summary
from hdc_server.algorithms.framework.parameters import V6_DIRECTION, WEIGHT, Parameter
from hdc_server.algorithms.framework.result import (
    NODES,
    ArrayTable,
    Holds,
    Result,
    TableRequest,
    TableValues,
)
from hdc_server.algorithms.pathfinding.pair_paths import refuse_negative_weights
from hdc_server.algorithms.pathfinding.parameters import SOURCE, TARGET
from hdc_server.algorithms.pathfinding.paths.filtered_graph import FilteredGraph
from hdc_server.algorithms.pathfinding.paths.one_to_many import first_shortest_path
from hdc_server.core.limits import Limits
from hdc_server.core.options import integer
from hdc_server.core.rows import Rows
from hdc_server.graphs.projection import Positions, Projection
from hdc_server.graphs.view import GraphView

#: The distance, and the total cost, between nodes with no path.
_NO_PATH = -1
_WHOLE_PATH = "whole path"


@dataclass(frozen=True)
class OnePathParams:
    source: int
    target: int
    max_hops: int | None = None


@dataclass(frozen=True)
class _NodesOfPath(ArrayTable):
    """A table with a row for each node of one path.

    Each row repeats the whole path, so the table grows as the square of its length.
    """

    nodes: Positions
    limits: Limits

    def rows(self, projection: Projection, request: TableRequest) -> Rows:
        count = len(self.nodes)
        size = count * projection.require_ids("a path of _ids").take(self.nodes).nbytes
        if request.is_held:
            what = f"a path of {count:,} nodes in each of as many rows"
            require_room(what, size, self.limits, "stream it, or use route")
        return super().rows(projection, request)


def _compute(graph: GraphView, params: OnePathParams, context: Context) -> Result:
    max_hops = graph.node_count if params.max_hops is None else params.max_hops
    path, explored = first_shortest_path(
        FilteredGraph.of(graph, context),
        params.source,
        params.target,
        min(max_hops, graph.node_count),
    )
    nodes, costs = np.empty(0, np.uint32), np.empty(0)
    if path is not None:
        weights = graph.edge_weights().values[path.edges] if graph.is_weighted else None
        steps = np.ones(len(path.edges)) if weights is None else weights
        nodes, costs = path.nodes, np.append(0.0, steps.cumsum())
    hops = len(nodes) - 1 if len(nodes) else _NO_PATH

    def text() -> str:
        return " -> ".join(graph.projection.require_ids("a path of _ids").take(nodes).to_pylist())

    def stats() -> TableValues:
        total = costs[-1] if len(costs) else _NO_PATH
        return {"nodes": len(nodes), "hops": hops, "total_cost": total, "explored": explored}

    stops = {"node": nodes, "cost": costs, "index": np.arange(len(nodes)), "text": text}
    stops["list"] = lambda: pa.ListArray.from_arrays([0, len(nodes)], nodes)[0]
    tables = {
        NODES: _NodesOfPath(lambda: stops, nodes, context.runtime.limits),
        _WHOLE_PATH: ArrayTable(lambda: {"hops": hops, "text": text}),
    }
    return Result(tables, stats)


SHORTESTPATH = Algorithm(
    description="One cheapest path between two nodes, by Dijkstra's search from both ends.",
    compute=_compute,
    validate=refuse_negative_weights,
    params=OnePathParams,
    columns={
        "node": Holds.NODE,
        "cost": pa.float64(),
        "index": pa.int64(),
        "text": pa.string(),
        "list": Holds.NODE_LIST,
        "hops": pa.int64(),
    },
    stats={
        "nodes": pa.int64(),
        "hops": pa.int64(),
        "total_cost": pa.float64(),
        "explored": pa.int64(),
    },
    dialects={
        V6: Spelling(
            "shortestpath",
            (SOURCE, TARGET, V6_DIRECTION, WEIGHT),
            rows=Output({"nodeId": "node", "cost": "cost", "index": "index", "path": "text"}),
            stats=summary(nodeCount="nodes", totalCost="total_cost"),
            note="Each node of the path has a row. With no path, the stats are 0 and -1.",
        )
    },
)

ASTAR = replace(
    SHORTESTPATH,
    dialects={
        V6: Spelling(
            "astar",
            (SOURCE, TARGET, V6_DIRECTION, WEIGHT),
            rows=Output({"nodeId": "node", "distance": "cost", "path": "list"}),
            stats=summary(nodeCount="nodes", totalDistance="total_cost"),
            note=(
                "Ultipa's heuristic, 1 / (1 + degree), can miss that path where weights are below "
                "1, so it is not used. Rows and stats are as for `shortestpath`."
            ),
            page="pathfinding/astar",
        )
    },
)

_MAX_DEPTH = Parameter(
    "maxDepth", integer(0), "The most edges that the path may have.", 10, field="max_hops"
)
SHORTEST_BFS = replace(
    SHORTESTPATH,
    description="One path of fewest edges between two nodes, by breadth-first search from both.",
    dialects={
        V6: Spelling(
            "shortest_bfs",
            (SOURCE, TARGET, V6_DIRECTION, _MAX_DEPTH),
            rows=Output({"distance": "hops", "path": "text"}, table=_WHOLE_PATH),
            stats=summary(distance="hops", nodesExplored="explored"),
            note="With no path, `distance` is -1.",
        )
    },
)
