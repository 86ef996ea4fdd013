"""`route` and `prepare_paths`, which are ours: one pair's path, and what makes that fast."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import Algorithm, NoParams, Output, Spelling
from hdc_server.algorithms.framework.result import NODES, ArrayTable, Holds, Result
from hdc_server.algorithms.pathfinding.many_sources import prepare, shortest_path
from hdc_server.algorithms.pathfinding.parameters import SOURCE, TARGET, TRAVERSAL
from hdc_server.graphs.view import GraphView


@dataclass(frozen=True)
class RouteParams:
    source: int
    target: int


def _find_route(graph: GraphView, params: RouteParams, context: Context) -> Result:
    found = shortest_path(graph, params.source, params.target, context)
    routes = [] if found is None else [found]
    columns = {
        "cost": np.array([route.cost for route in routes], float),
        "nodes": pa.array([route.nodes for route in routes], pa.list_(pa.uint32())),
    }
    return Result({NODES: ArrayTable(lambda: columns)})


def _prepare(graph: GraphView, _params: NoParams, context: Context) -> Result:
    is_prepared = prepare(graph, context)
    return Result({NODES: ArrayTable(lambda: {"prepared": is_prepared})})


_ROUTE_ROWS = Output({"cost": "cost", "nodes": "nodes"})

ROUTE = Algorithm(
    description="One shortest path between two nodes. Ultipa has no such algorithm.",
    compute=_find_route,
    params=RouteParams,
    columns={"cost": pa.float64(), "nodes": Holds.NODE_LIST},
    dialects={
        dialect: Spelling(
            "route",
            (SOURCE, TARGET, *traversal),
            rows=_ROUTE_ROWS,
            files={"filename": _ROUTE_ROWS},
            note="It gives one row, or none if there is no path. `prepare_paths` makes it fast.",
        )
        for dialect, traversal in TRAVERSAL.items()
    },
)

PREPARE_PATHS = Algorithm(
    description=(
        "Builds a contraction hierarchy for one direction and weight, which `route` and "
        "`distance_matrix` then use. Ultipa has no such algorithm."
    ),
    compute=_prepare,
    params=NoParams,
    columns={"prepared": pa.bool_()},
    dialects={
        dialect: Spelling(
            "prepare_paths",
            traversal,
            rows=Output({"prepared": "prepared"}),
            files={},
            note="`prepared` is false if the graph has no hierarchy; searches then run as before.",
        )
        for dialect, traversal in TRAVERSAL.items()
    },
)
