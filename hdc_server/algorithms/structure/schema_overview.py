"""How many edges of each schema lead from each node schema to each other."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import (
    V4,
    V5,
    Algorithm,
    NoParams,
    Output,
    Spelling,
)
from hdc_server.algorithms.framework.parameters import order_by
from hdc_server.algorithms.framework.result import ArrayTable, Result
from hdc_server.graphs.view import GraphView

_GROUPS = "groups"
_KEYS = ["tail", "edge", "head"]


def _compute(graph: GraphView, _params: NoParams, context: Context) -> Result:
    projection = graph.projection

    def count(start: int, end: int) -> pa.Table:
        context.progress(start, projection.edge_count)
        tails, heads = (
            projection.node_schemas[ends[start:end]]
            for ends in (projection.tails, projection.heads)
        )
        keys = pa.table([tails, projection.edge_schemas_at(slice(start, end)), heads], _KEYS)
        return keys.group_by(_KEYS, use_threads=False).aggregate([([], "count_all")])

    parts = context.parallel.for_blocks(count, projection.edge_count) or [count(0, 0)]
    groups = (
        pa.concat_tables(parts).group_by(_KEYS, use_threads=False).aggregate([("count_all", "sum")])
    )
    groups = groups.sort_by([(key, "ascending") for key in _KEYS])
    names = {schema.id: schema.name for schema in projection.graph.schemas}
    rows = {
        key: pa.array([names[each] for each in groups[key].to_pylist()], pa.string())
        for key in _KEYS
    }
    return Result(
        {_GROUPS: ArrayTable(lambda: rows | {"count": np.asarray(groups["count_all_sum"])})}
    )


_COLUMNS = {
    "node schema(src)": "tail",
    "edge schema": "edge",
    "node schema(dest)": "head",
    "count": "count",
}
_V4_SPELLING = Spelling(
    "schema_overview",
    (replace(order_by("count"), description="Sort by count; unset, by the schemas' age."),),
    rows=Output(_COLUMNS, order_by="count", table=_GROUPS),
    files={},
    page="connectivity-and-compactness/schema-overview",
)

SCHEMA_OVERVIEW = Algorithm(
    description="Counts the edges by the schemas of their start, their own and that of their end.",
    compute=_compute,
    params=NoParams,
    columns=dict.fromkeys(_KEYS, pa.string()) | {"count": pa.int64()},
    dialects={
        V4: _V4_SPELLING,
        V5: replace(_V4_SPELLING, page="connectivity-compactness/schema-overview"),
    },
)
