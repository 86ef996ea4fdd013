"""v6's `shortestpath` and `shortest_bfs`, which give one shortest path between two nodes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import Algorithm, Call
from hdc_server.algorithms.framework.parameters import (
    NODE_ID,
    PROPERTY,
    Arguments,
    Parameter,
    integer,
    one_of,
)
from hdc_server.algorithms.pathfinding.paths.corridor import find_corridor
from hdc_server.algorithms.pathfinding.paths.terrain import Terrain
from hdc_server.algorithms.pathfinding.paths.ties import tied_paths
from hdc_server.core.enums import Dialect, Direction
from hdc_server.core.limits import BATCH_BYTES
from hdc_server.core.rows import Rows
from hdc_server.graph.lookup import node_by_id
from hdc_server.graph.projection import Projection
from hdc_server.kernels.pathfinding.paths.buffer import Doubles

#: The distance, and the total cost, between nodes with no path.
_NO_PATH = -1

_STOPS = pa.schema(
    {"nodeId": pa.string(), "cost": pa.float64(), "index": pa.int64(), "path": pa.string()}
)


@dataclass(frozen=True)
class _Route:
    """The nodes of the path, and the cost of reaching each. Both are empty if there is none."""

    ids: pa.Array
    costs: Doubles
    nodes_explored: int

    @property
    def text(self) -> str:
        return " -> ".join(self.ids.to_pylist())

    @property
    def total_cost(self) -> float:
        return float(self.costs[-1] if len(self.costs) else _NO_PATH)


def _find_route(projection: Projection, run: Context, given: Arguments) -> _Route:
    source, target = (node_by_id(projection, given[end]) for end in ("source", "target"))
    ids = projection.require_ids("a path of _ids")
    weights = [given["weight"]] if given.get("weight") else []
    terrain = Terrain.of(projection, projection.followed(given["direction"]), run, weights=weights)
    most_hops = min(given.get("maxDepth", projection.node_count), projection.node_count)
    targets = np.array([target], np.uint32)
    corridor = find_corridor(terrain, source, targets, most_hops, both_ends=True)
    path = next(tied_paths(corridor.ties, corridor.targets, run, limit=1), None)
    if path is None:
        return _Route(ids[:0], np.empty(0), corridor.nodes_explored)
    steps = terrain.weights[path.edges] if terrain.is_weighted else np.ones(len(path.edges))
    return _Route(ids.take(path.nodes), np.append(0.0, steps.cumsum()), corridor.nodes_explored)


def _one_row(**values: object) -> Rows:
    return Rows.of(pa.Table.from_pylist([values]))


@dataclass(frozen=True)
class _ShortestPath(Call):
    arguments: Arguments

    def rows(self, projection: Projection, run: Context, *, whole: bool) -> Rows:
        route = _find_route(projection, run, self.arguments)
        text, count = route.text, len(route.ids)
        stops = pa.record_batch([route.ids, route.costs, np.arange(count)], _STOPS.names[:-1])
        size = BATCH_BYTES // (len(text) + 1) + 1  # Every row repeats the whole path.
        parts = (stops.slice(first, size) for first in range(0, count, size))
        batches = (part.append_column("path", pa.repeat(text, len(part))) for part in parts)
        return Rows(_STOPS, (batch.cast(_STOPS) for batch in batches))

    def stats(self, projection: Projection, run: Context) -> Rows:
        route = _find_route(projection, run, self.arguments)
        return _one_row(nodeCount=len(route.ids), totalCost=route.total_cost)


@dataclass(frozen=True)
class _ShortestBfs(Call):
    arguments: Arguments

    def rows(self, projection: Projection, run: Context, *, whole: bool) -> Rows:
        route = _find_route(projection, run, self.arguments)
        return _one_row(distance=int(route.total_cost), path=route.text)

    def stats(self, projection: Projection, run: Context) -> Rows:
        route = _find_route(projection, run, self.arguments)
        return _one_row(distance=int(route.total_cost), nodesExplored=route.nodes_explored)


_ENDS_AND_DIRECTION = (
    Parameter("source", NODE_ID, "Where the path starts.", required=True),
    Parameter("target", NODE_ID, "Where the path ends.", required=True),
    Parameter("direction", one_of(*Direction), "Which way edges are followed.", default="out"),
)

SHORTESTPATH = Algorithm(
    name="shortestpath",
    dialect=Dialect.V6,
    description="One cheapest path between two nodes, by Dijkstra's search from both ends.",
    parameters=(
        *_ENDS_AND_DIRECTION,
        Parameter("weight", PROPERTY, "The edge property that is the weight. Unset counts hops."),
    ),
    returns=(
        "A row for each node of the path: `nodeId`, `cost`, `index`, `path`. "
        "Stats: `nodeCount`, `totalCost` (0 and -1 if there is no path)."
    ),
    bind=_ShortestPath,
)

SHORTEST_BFS = Algorithm(
    name="shortest_bfs",
    dialect=Dialect.V6,
    description="One path of fewest edges between two nodes, by breadth-first search from both.",
    parameters=(
        *_ENDS_AND_DIRECTION,
        Parameter("maxDepth", integer(0), "The most edges that the path may have.", default=10),
    ),
    returns="`distance` (-1 if there is no path) and `path`. Stats: `distance`, `nodesExplored`.",
    bind=_ShortestBfs,
)
