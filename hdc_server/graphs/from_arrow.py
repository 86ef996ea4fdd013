"""From two Arrow tables to a projection. Every source of graphs, the store too, comes this way."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from hdc_server.core.enums import Direction, Kind
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.types import type_of_field
from hdc_server.graphs.projection import Projection
from hdc_server.kernels.csr import Positions
from hdc_server.store.catalog import DEFAULT, Graph, Property, Schema

#: What error messages call a graph that was never stored.
_LABEL = "the graph"


def from_arrow(nodes: pa.Table | int, edges: pa.Table) -> Projection:
    """A projection of tables that were never stored. `nodes` may be just their number.

    The columns `tail` and `head` of `edges` are row numbers of `nodes`, whose column `id`, if it
    has one, is text. Every other column is a property. Uuids count up as the store's would.

    >>> graph = from_arrow(pa.table({"id": ["a", "b"]}), pa.table({"tail": [0], "head": [1]}))
    >>> graph.describe_edge(0)
    "edge 101 ('a' -> 'b')"
    """
    node_count = nodes if isinstance(nodes, int) else len(nodes)
    node_table = pa.table({}) if isinstance(nodes, int) else nodes
    node_values = dict(zip(node_table.column_names, node_table.columns, strict=True))
    edge_values = dict(zip(edges.column_names, edges.columns, strict=True))
    ids = node_values.pop("id", node_count)
    tails, heads = (_positions(edges, end, node_count) for end in ("tail", "head"))
    del edge_values["tail"], edge_values["head"]
    return from_ends(ids, tails, heads, node_values, edge_values)


def from_ends(
    ids: pa.Array | int,
    tails: Positions,
    heads: Positions,
    node_values: Mapping[str, pa.Array],
    edge_values: Mapping[str, pa.Array],
) -> Projection:
    """As `from_arrow`, for ends that are known to be positions. Properties may have any name."""
    blank, numbers = Graph(0, _LABEL), itertools.count(1)
    node_count = ids if isinstance(ids, int) else len(ids)
    node_schema, node_columns = _schema(Kind.NODE, node_values, numbers)
    edge_schema, edge_columns = _schema(Kind.EDGE, edge_values, numbers)
    node_columns |= _numbering(node_count, blank.next_node_uuid, node_schema)
    node_columns |= {} if isinstance(ids, int) else {"id": ids}
    edge_columns |= _numbering(len(tails), blank.next_edge_uuid, edge_schema)
    edge_columns |= {"tail": tails, "head": heads}
    graph = Graph(0, _LABEL, schemas=(node_schema, edge_schema))
    nodes, edges = pa.table(node_columns), pa.table(edge_columns)
    return from_catalogued(graph, nodes, edges, _LABEL, Direction.BOTH)


def from_catalogued(
    graph: Graph, nodes: pa.Table, edges: pa.Table, label: str, direction: Direction
) -> Projection:
    """A projection of tables that `graph` describes. Both are in uuid order.

    Each has `uuid`, `schema` and a column for each property, named by `Property.column`. Nodes may
    have `id`, and edges have `tail` and `head` as positions.
    """
    return Projection(
        label=label,
        graph=graph,
        direction=direction,
        node_uuids=np.asarray(nodes["uuid"]),
        node_ids=_contiguous(nodes["id"]) if "id" in nodes.column_names else None,
        node_schemas=np.asarray(nodes["schema"]),
        node_values=_PropertyColumns(graph, Kind.NODE, nodes),
        edge_uuids=np.asarray(edges["uuid"]),
        edge_schemas=np.asarray(edges["schema"]),
        tails=np.asarray(edges["tail"]),
        heads=np.asarray(edges["head"]),
        edge_values=_PropertyColumns(graph, Kind.EDGE, edges),
    )


class _PropertyColumns(dict[str, pa.Array]):
    """Values by `Property.column`. Those of a deferred schema are all null, and made on demand."""

    def __init__(self, graph: Graph, kind: Kind, rows: pa.Table) -> None:
        stored = graph.materialised.properties_of(kind)
        super().__init__({known.column: _contiguous(rows[known.column]) for known in stored})
        self._types = {known.column: known.type for known in graph.properties_of(kind)}
        self._count = len(rows)

    def __missing__(self, column: str) -> pa.Array:
        return pa.nulls(self._count, self._types[column].arrow)


def _positions(edges: pa.Table, end: str, node_count: int) -> Positions:
    """One end of each edge. Kernels check no index, so every one must be a node's."""
    column = edges[end]
    if not pa.types.is_integer(column.type):
        raise InvalidArgumentError(f"the {end}s of edges must be integers, not {column.type}")
    positions = np.asarray(column)  # A null is NaN, which fails both comparisons.
    is_node = (positions >= 0) & (positions < node_count)
    if not is_node.all():
        row = int(is_node.argmin())
        found = column[row] if column[row].is_valid else "null"
        raise InvalidArgumentError(
            f"the {end} in row {row} of the edges is {found}, but there are {node_count} nodes"
        )
    return positions.astype(np.uint32, copy=False)


def _schema(
    kind: Kind, columns: Mapping[str, pa.Array], ids: Iterator[int]
) -> tuple[Schema, dict[str, Any]]:
    """The default schema with a property for each column, and the values by `Property.column`."""
    properties = tuple(
        Property(next(ids), name, type_of_field(pa.field(name, column.type)), lte=True)
        for name, column in columns.items()
    )
    values = {p.column: columns[p.name].cast(p.type.arrow) for p in properties}
    return Schema(next(ids), kind, DEFAULT, properties=properties), values


def _numbering(count: int, first_uuid: int, schema: Schema) -> dict[str, Any]:
    uuids = np.arange(first_uuid, first_uuid + count, dtype=np.uint64)
    return {"uuid": uuids, "schema": np.full(count, schema.id, np.int32)}


def _contiguous(column: pa.ChunkedArray) -> pa.Array:
    if pa.types.is_string(column.type) and column.nbytes >= 2**31:
        column = column.cast(pa.large_string())
    return column.combine_chunks()
