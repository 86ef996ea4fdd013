"""A result's table with a row a path, whose paths are found as they are read."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.framework.result import Holds, Naming, OutputColumn, Table, TableRequest
from hdc_server.algorithms.pathfinding.paths.batches import PathBatch
from hdc_server.algorithms.pathfinding.paths.formatting import PathFormat, path_rows
from hdc_server.core.rows import Rows
from hdc_server.graphs.projection import Positions, Projection

PATHS = "paths"
PATH_COLUMNS = {"path": Holds.PATH, "cost": pa.float64()}

_EDGES_PER_BATCH = 1 << 15


@dataclass(frozen=True)
class PathTable(Table):
    """A table with a row for each path, and the columns `PATH_COLUMNS`.

    There may be more paths than can ever be listed, so `find` itself applies the request's order
    and limit. It also returns the projection that holds their edges.
    """

    find: Callable[[TableRequest], tuple[Projection, Iterator[PathBatch]]]

    def rows(self, projection: Projection, request: TableRequest) -> Rows:
        formats = {column.name: _format(column, request) for column in request.columns}
        return path_rows(*self.find(request), formats)


def edge_paths(projection: Projection, edges: Positions) -> PathTable:
    """Each edge as a path of one step, in its stored direction, at a cost of 1."""

    def batches(request: TableRequest) -> Iterator[PathBatch]:
        wanted = edges[: request.limit]
        for start in range(0, len(wanted), _EDGES_PER_BATCH):
            some = wanted[start : start + _EDGES_PER_BATCH]
            ends = projection.tails.take(some), projection.heads.take(some)
            nodes = np.column_stack(ends).ravel()
            yield PathBatch(np.arange(0, len(nodes) + 1, 2), nodes, some, np.ones(len(some)))

    return PathTable(lambda request: (projection, batches(request)))


def _format(column: OutputColumn, request: TableRequest) -> PathFormat:
    by_id = column.naming is Naming.ID
    if column.type is not Holds.PATH:
        return PathFormat.COST
    if request.for_file:
        return PathFormat.ID_TEXT if by_id else PathFormat.UUID_TEXT
    if request.whole_paths:
        return PathFormat.POSITIONS
    return PathFormat.ID_LIST if by_id else PathFormat.UUID_LIST
