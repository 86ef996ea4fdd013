"""From distances to rows: which nodes, in what order, and in which columns."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.pathfinding.single_source.distances import Costs, Distances
from hdc_server.core.limits import BATCH_BYTES
from hdc_server.core.rows import Rows
from hdc_server.graph.projection import Projection
from hdc_server.kernels.pathfinding.single_source.arcs import Positions

_FIXED_BYTES_A_ROW = 16


class Order(StrEnum):
    ASC = "asc"
    DESC = "desc"


@dataclass(frozen=True)
class Column:
    """`values` gives the column for some nodes and their costs."""

    type: pa.DataType
    values: Callable[[Projection, Positions, Costs], pa.Array]


def ids_at(projection: Projection, nodes: Positions) -> pa.Array:
    ids = projection.require_ids("a column of _id")
    is_run = len(nodes) > 0 and int(nodes[-1]) - int(nodes[0]) == len(nodes) - 1
    if is_run and (nodes[1:] > nodes[:-1]).all():
        return _as_string(ids.slice(nodes[0], len(nodes)))
    return _as_string(ids.take(nodes))


def _as_string(ids: pa.Array) -> pa.Array:
    return ids if ids.type == pa.string() else ids.cast(pa.string())


ID = Column(pa.string(), lambda projection, nodes, _: ids_at(projection, nodes))
UUID = Column(pa.uint64(), lambda projection, nodes, _: pa.array(projection.node_uuids.at(nodes)))
COST = Column(pa.float64(), lambda _projection, _nodes, costs: pa.array(costs))


def select(
    distances: Distances, *, without: int | None, order: Order | None, limit: int | None
) -> tuple[Positions, Costs]:
    """The reached nodes but one, in order of cost or else of position. Ties go by position."""
    nodes, costs = distances.reached()
    if without is not None:
        index = int(nodes.searchsorted(np.uint32(without)))
        nodes, costs = np.delete(nodes, index), np.delete(costs, index)
    if order is None:
        return nodes[:limit], costs[:limit]
    keys = costs if order is Order.ASC else -costs
    if limit and limit < len(keys) // 2:
        contenders = np.flatnonzero(keys <= np.partition(keys, limit - 1)[limit - 1])
        nodes, costs, keys = nodes[contenders], costs[contenders], keys[contenders]
    ranked = keys.argsort(kind="stable")[:limit]
    return nodes[ranked], costs[ranked]


def node_rows(
    projection: Projection, nodes: Positions, costs: Costs, columns: Mapping[str, Column]
) -> Rows:
    """A row for each node, made a batch at a time."""
    schema = pa.schema([(name, column.type) for name, column in columns.items()])
    ids = projection.node_ids
    id_bytes = 0 if ids is None else ids.get_total_buffer_size() // max(1, len(ids))
    size = max(1, BATCH_BYTES // (_FIXED_BYTES_A_ROW + id_bytes))

    def batches() -> Iterator[pa.RecordBatch]:
        for start in range(0, len(nodes), size):
            part = nodes[start : start + size], costs[start : start + size]
            arrays = [column.values(projection, *part) for column in columns.values()]
            yield pa.RecordBatch.from_arrays(arrays, schema=schema)

    return Rows(schema, batches())


def summary_table(count: int, greatest: float, trace: pa.Table | None) -> pa.Table:
    """One row; or else the trace, with the summary before each of its rows."""
    summary = {
        "nodesReached": pa.array([count], pa.int64()),
        "maxDistance": pa.array([greatest], pa.float64()),
    }
    if trace is None:
        return pa.table(summary)
    repeated = pa.table(summary).take([0] * trace.num_rows)
    return pa.table(repeated.columns + trace.columns, repeated.column_names + trace.column_names)
