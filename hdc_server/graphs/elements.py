"""A projection's nodes, edges and paths, in the columns that the store gives them."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from hdc_server.core.enums import Kind
from hdc_server.graphs.projection import Positions, Projection

ALL = slice(None)


def columns_at(
    projection: Projection, kind: Kind, chosen: Positions | slice
) -> dict[str, pa.Array]:
    """The columns of the nodes or edges at some positions."""
    if kind is Kind.NODE:
        values = {**projection.node_values}
        if projection.node_ids is not None:
            values["id"] = projection.node_ids
        numbers = {
            "uuid": projection.node_uuids.at(chosen),
            "schema": np.ascontiguousarray(projection.node_schemas[chosen]),
        }
    else:
        values = {**projection.edge_values}
        numbers = {
            "uuid": projection.edge_uuids.at(chosen),
            "schema": projection.edge_schemas_at(chosen),
            "src": projection.node_uuids.at(projection.tails[chosen]),
            "dst": projection.node_uuids.at(projection.heads[chosen]),
        }
    return {name: pa.array(array) for name, array in numbers.items()} | {
        name: column[chosen] if isinstance(chosen, slice) else column.take(chosen)
        for name, column in values.items()
    }


def paths_at(projection: Projection, paths: pa.Array, fields: dict[Kind, list[str]]) -> pa.Array:
    """From `PATH_POSITIONS` to lists of whole elements with these fields, ends' ids included."""
    lists = []
    for kind, positions in zip(Kind, paths.flatten(), strict=True):
        chosen = np.asarray(positions.flatten())
        columns = columns_at(projection, kind, chosen)
        if kind is Kind.EDGE and projection.node_ids is not None:
            columns["src_id"] = projection.node_ids.take(projection.tails[chosen])
            columns["dst_id"] = projection.node_ids.take(projection.heads[chosen])
        elements = pa.StructArray.from_arrays(
            [columns[name] for name in fields[kind]], fields[kind]
        )
        offsets = np.asarray(positions.offsets)
        lists.append(pa.ListArray.from_arrays(offsets - offsets[0], elements))
    return pa.StructArray.from_arrays(lists, ["nodes", "edges"])
