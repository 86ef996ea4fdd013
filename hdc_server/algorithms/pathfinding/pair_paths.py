"""`pair_paths`, which is ours: every shortest path between two nodes of an HDC graph."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import Algorithm, Call
from hdc_server.algorithms.framework.parameters import (
    NODE_ID,
    PROPERTY,
    Arguments,
    Parameter,
    integer,
    one_of,
    several,
)
from hdc_server.algorithms.pathfinding.paths.batches import UNLIMITED, PathBatch
from hdc_server.algorithms.pathfinding.paths.columns import Form, path_rows
from hdc_server.algorithms.pathfinding.paths.shortest import shortest_paths
from hdc_server.algorithms.pathfinding.paths.terrain import Terrain
from hdc_server.core.enums import Dialect, Direction
from hdc_server.core.errors import UnsupportedError
from hdc_server.core.rows import Rows
from hdc_server.graph.lookup import node_by_id
from hdc_server.graph.projection import Projection


@dataclass(frozen=True)
class _PairPaths(Call):
    arguments: Arguments

    def rows(self, projection: Projection, run: Context, *, whole: bool) -> Rows:
        batches = self._paths(projection, run, whole=whole)
        return path_rows(projection, batches, {"totalCost": Form.COST, "_ids": Form.ID_LIST})

    def file_rows(self, projection: Projection, run: Context) -> Rows:
        batches = self._paths(projection, run, whole=True)
        return path_rows(projection, batches, {"totalCost": Form.COST, "_ids": Form.ID_TEXT})

    def stats(self, projection: Projection, run: Context) -> Rows:
        raise UnsupportedError("the stats mode of pair_paths")

    def _paths(self, projection: Projection, run: Context, *, whole: bool) -> Iterator[PathBatch]:
        given = self.arguments
        source, target = (node_by_id(projection, given[end]) for end in ("source", "target"))
        direction = projection.followed(given["direction"])
        terrain = Terrain.of(
            projection, direction, run, weights=given["edge_schema_property"] or ()
        )
        if given["limit"] == 0:
            return iter(())
        return shortest_paths(
            terrain,
            source,
            np.array([target], np.uint32),
            most_hops=given["max_depth"],
            per_target=UNLIMITED if given["limit"] < 0 else given["limit"],
            both_ends=given["method"] == "bidirectional",
            whole=whole,
        )


PAIR_PATHS = Algorithm(
    name="pair_paths",
    dialect=Dialect.V5,
    description="Every shortest path between two nodes. Ultipa has no such algorithm.",
    parameters=(
        Parameter("source", NODE_ID, "Where the paths start.", required=True),
        Parameter("target", NODE_ID, "Where the paths end.", required=True),
        Parameter(
            "direction",
            one_of(Direction.IN, Direction.OUT),
            "Follow only incoming or outgoing edges. Unset ignores direction.",
        ),
        Parameter(
            "edge_schema_property",
            several(PROPERTY),
            "The properties whose sum is an edge's weight. Unset counts hops.",
        ),
        Parameter("max_depth", integer(0), "Consider only paths of at most this many edges."),
        Parameter(
            "method",
            one_of("bidirectional", "forward"),
            "Search from both ends, or from the source alone. The rows are the same.",
            default="bidirectional",
        ),
        Parameter("limit", integer(-1), "The most paths to return; -1 is all.", default=-1),
    ),
    returns="`totalCost`, and `_ids`: a list that alternates node ids and edge uuids.",
    bind=_PairPaths,
    modes=("run", "stream", "write"),
)
