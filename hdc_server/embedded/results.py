"""An algorithm's rows as one table, with nodes under the caller's own ids."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.result import Naming, TableRequest
from hdc_server.core.cancellable import checked
from hdc_server.core.limits import exceeded
from hdc_server.core.rows import Rows
from hdc_server.embedded.node_ids import NodeIds
from hdc_server.graphs.elements import holds_nodes, with_nodes
from hdc_server.graphs.projection import PATH_POSITIONS, Positions, Projection

_FIRST_UUID = pa.scalar(1, pa.uint64())


def by_id(request: TableRequest) -> TableRequest:
    """The request with ids in place of uuids, which would pass for the caller's integer ids."""
    columns = (
        replace(c, name=c.name.replace("uuid", "id"), naming=Naming.ID) if c.holds else c
        for c in request.columns
    )
    return replace(request, columns=tuple(columns))


def by_uuid(request: TableRequest) -> TableRequest:
    """The request with uuids in place of ids, which a projection has only as text."""
    columns = (replace(c, naming=Naming.UUID) if c.holds_ids else c for c in request.columns)
    return replace(request, columns=tuple(columns))


def with_own_ids(
    rows: Rows, request: TableRequest, projection: Projection, ids: NodeIds, context: Context
) -> pa.Table:
    """Read the rows of `by_uuid(request)` as those of `request`."""
    table = _held(rows, context)
    named = {column.name for column in request.columns if column.holds_ids}
    for index, field in enumerate(table.schema):
        if field.name in named:
            values = _ids_of(table[index].combine_chunks(), ids)
        elif field.type == PATH_POSITIONS:
            values = _paths(table[index].combine_chunks(), projection, ids)
        elif holds_nodes(field.type):
            values = with_nodes(table[index].combine_chunks(), partial(_nodes, projection, ids))
        else:
            continue
        table = table.set_column(index, field.name, values)
    return table


def _held(rows: Rows, context: Context) -> pa.Table:
    """Read the rows into a table, within the memory limit: not every algorithm knows their size."""
    batches, size, budget = [], 0, context.runtime.limits.memory_bytes
    for batch in checked(rows.batches, context.cancellation.check):
        batches.append(batch)
        size += batch.nbytes
        if size > budget:
            raise exceeded("memory_bytes", budget, "the result", "ask for fewer rows")
    return pa.Table.from_batches(batches, rows.schema)


def _ids_of(uuids: pa.Array, ids: NodeIds) -> pa.Array:
    if pa.types.is_list(uuids.type):
        return _like(uuids, _ids_of(uuids.values, ids))
    return ids.arrow.take(pc.subtract(uuids, _FIRST_UUID))


def _nodes(projection: Projection, ids: NodeIds, nodes: Positions) -> pa.Array:
    fields = {"_id": ids.take(nodes), "_uuid": projection.node_uuids.at(nodes)}
    return pa.record_batch(fields).to_struct_array()


def _paths(paths: pa.Array, projection: Projection, ids: NodeIds) -> pa.Array:
    """Paths of whole nodes and edges as a server gives them, but without schemas and properties."""
    node_lists, edge_lists = paths.flatten()
    nodes, edges = np.asarray(node_lists.values), np.asarray(edge_lists.values)
    edge_fields = {
        "_uuid": projection.edge_uuids.at(edges),
        "_from": ids.take(projection.tails[edges]),
        "_to": ids.take(projection.heads[edges]),
    }
    lists = {
        "nodes": _like(node_lists, _nodes(projection, ids, nodes)),
        "edges": _like(edge_lists, pa.record_batch(edge_fields).to_struct_array()),
    }
    return pa.record_batch(lists).to_struct_array()


def _like(lists: pa.ListArray, values: pa.Array) -> pa.ListArray:
    """The same lists, of other values."""
    return pa.ListArray.from_arrays(lists.offsets, values, mask=lists.is_null())
