"""`pair_paths`, which is ours: every shortest path between two nodes of an HDC graph."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import V5, Algorithm, Output, Spelling
from hdc_server.algorithms.framework.parameters import (
    EDGE_SCHEMA_PROPERTY,
    LIMIT,
    V5_DIRECTION,
    Parameter,
)
from hdc_server.algorithms.framework.result import Result, TableRequest
from hdc_server.algorithms.pathfinding.parameters import SOURCE, TARGET
from hdc_server.algorithms.pathfinding.path_table import PATH_COLUMNS, PATHS, PathTable
from hdc_server.algorithms.pathfinding.paths.batches import UNLIMITED, PathBatch
from hdc_server.algorithms.pathfinding.paths.filtered_graph import (
    NEGATIVE_WEIGHT_ADVICE,
    FilteredGraph,
)
from hdc_server.algorithms.pathfinding.paths.one_to_many import shortest_paths
from hdc_server.core.options import integer, one_of
from hdc_server.graphs.projection import Projection
from hdc_server.graphs.view import GraphView


@dataclass(frozen=True)
class PairParams:
    source: int
    target: int
    max_depth: int | None = None
    method: str = "bidirectional"


def refuse_negative_weights(graph: GraphView, _params: object, _context: Context) -> None:
    graph.require_non_negative(NEGATIVE_WEIGHT_ADVICE)


def _compute(graph: GraphView, params: PairParams, context: Context) -> Result:
    def find(request: TableRequest) -> tuple[Projection, Iterator[PathBatch]]:
        if request.limit == 0:
            return graph.projection, iter(())
        return graph.projection, shortest_paths(
            FilteredGraph.of(graph, context),
            params.source,
            np.array([params.target], np.uint32),
            max_hops=params.max_depth,
            per_target=request.limit or UNLIMITED,
            bidirectional=params.method == "bidirectional",
            whole=request.is_held,
        )

    return Result({PATHS: PathTable(find)})


_MAX_DEPTH = Parameter("max_depth", integer(0), "Consider only paths of at most this many edges.")
_METHOD = Parameter(
    "method",
    one_of("bidirectional", "forward"),
    "Search from both ends, or from the source alone. The rows are the same.",
    "bidirectional",
)

PAIR_PATHS = Algorithm(
    description="Every shortest path between two nodes. Ultipa has no such algorithm.",
    compute=_compute,
    validate=refuse_negative_weights,
    params=PairParams,
    columns=PATH_COLUMNS,
    dialects={
        V5: Spelling(
            "pair_paths",
            (SOURCE, TARGET, V5_DIRECTION, EDGE_SCHEMA_PROPERTY, _MAX_DEPTH, _METHOD, LIMIT),
            rows=Output({"totalCost": "cost", "_ids": "path"}, table=PATHS),
            note="`_ids` is a list that alternates node ids and edge uuids.",
        )
    },
)
