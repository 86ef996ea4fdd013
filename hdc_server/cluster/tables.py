"""Tables of edges, as they travel between the server and the ranks."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

_SYSTEM_COLUMNS = pa.schema({"uuid": pa.uint64(), "tail": pa.uint32(), "head": pa.uint32()})

NO_EDGES = pa.Table.from_batches([], _SYSTEM_COLUMNS)


def edge_fields(edges: pa.Table) -> dict[str, Any]:
    """The arguments that give a `Projection` these edges. Their schemas are not kept."""
    uuids = np.asarray(edges["uuid"])
    if (uuids[1:] < uuids[:-1]).any():
        return edge_fields(edges.take(uuids.argsort(kind="stable")))
    properties = edges.drop_columns(_SYSTEM_COLUMNS.names)
    return {
        "edge_uuids": uuids,
        "edge_schemas": np.broadcast_to(np.int32(-1), len(edges)),
        "tails": np.asarray(edges["tail"]),
        "heads": np.asarray(edges["head"]),
        "edge_values": {name: edges[name].combine_chunks() for name in properties.column_names},
    }
