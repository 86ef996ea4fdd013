"""A projection's nodes, edges and paths, in the columns that the store gives them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from hdc_server.core.arrow_lists import with_items
from hdc_server.core.enums import Kind
from hdc_server.core.limits import BATCH_BYTES
from hdc_server.graphs.projection import NODE_POSITION, Positions, Projection

ALL = slice(None)

#: About what an element's system properties take.
_SYSTEM_BYTES = 64


def columns_at(
    projection: Projection, kind: Kind, chosen: Positions | slice, only: list[str] | None = None
) -> dict[str, pa.Array]:
    """The columns of the nodes or edges at some positions; of their properties, `only` some."""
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
        if only is None or name in only
    }


def elements_at(
    projection: Projection, kind: Kind, chosen: Positions, fields: list[str]
) -> pa.Array:
    """Elements with these fields, which may include the ids of an edge's ends."""
    columns = columns_at(projection, kind, chosen, fields)
    for name, ends in (("src_id", projection.tails), ("dst_id", projection.heads)):
        if name in fields and projection.node_ids is not None:
            columns[name] = projection.node_ids.take(ends[chosen])
    return pa.StructArray.from_arrays([columns[name] for name in fields], fields)


def elements_per_batch(projection: Projection) -> int:
    """How many whole elements of the average size make a batch."""
    sizes = [
        sum(column.get_total_buffer_size() for column in values.values()) // max(count, 1)
        for values, count in (
            (projection.node_values, projection.node_count),
            (projection.edge_values, projection.edge_count),
        )
    ]
    return max(BATCH_BYTES // (_SYSTEM_BYTES + max(sizes)), 1)


def holds_nodes(type: pa.DataType) -> bool:
    """Whether it is `NODE_POSITION`, or a list of that."""
    return type in (NODE_POSITION, pa.list_(NODE_POSITION))


def with_nodes(column: pa.Array, nodes_at: Callable[[Positions], pa.Array]) -> pa.Array:
    """A column that `holds_nodes`, with whole nodes in place of their positions."""
    if column.type == NODE_POSITION:
        return nodes_at(np.asarray(column.flatten()[0]))
    return with_items(column, with_nodes(column.flatten(), nodes_at))


def paths_at(projection: Projection, paths: pa.Array, fields: dict[Kind, list[str]]) -> pa.Array:
    """From `PATH_POSITIONS` to lists of whole elements with these fields."""
    lists = []
    for kind, positions in zip(Kind, paths.flatten(), strict=True):
        elements = elements_at(projection, kind, np.asarray(positions.flatten()), fields[kind])
        lists.append(with_items(positions, elements))
    return pa.StructArray.from_arrays(lists, ["nodes", "edges"])
