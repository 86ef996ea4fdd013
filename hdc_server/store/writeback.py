"""Whole columns of values, such as an algorithm's scores, stored as properties of nodes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC

import pyarrow as pa

from hdc_server.core.enums import Kind
from hdc_server.core.errors import FailedPreconditionError, InvalidArgumentError
from hdc_server.core.types import STRINGS, PropertyType
from hdc_server.store import schemas
from hdc_server.store.catalog import Graph, Property, Schema
from hdc_server.store.column_conversion import fit_column
from hdc_server.store.transaction import Transaction


@dataclass(frozen=True)
class PropertyValues:
    """A value for each of some nodes. `type` is that of a property that has to be created."""

    name: str
    type: PropertyType
    values: pa.ChunkedArray


@dataclass(frozen=True)
class NodesWritten:
    """What a writeback did. `count` leaves out the nodes that `fills` gave 0 or empty text."""

    count: int
    skipped_schemas: tuple[str, ...]


def write_node_properties(
    transaction: Transaction,
    graph: Graph,
    uuids: pa.ChunkedArray,
    properties: Sequence[PropertyValues],
    *,
    fills: bool,
    skips_schemas: bool,
    converts: bool,
) -> NodesWritten:
    """Store the values for those of the distinct `uuids` that still exist, in every node schema.

    A missing property is created. With `fills`, all other nodes get 0, or empty text. A property
    of another type is an error, unless `converts` casts the values to it, or `skips_schemas`
    leaves its schema alone and there are others.
    """
    conflicts = {} if converts else _conflicts(graph, properties)
    names = [schema.name for schema in graph.schemas_of(Kind.NODE) if schema.name not in conflicts]
    counts = _count_by_schema(transaction, graph)
    has_nodes = any(graph.schema(Kind.NODE, name).id in counts for name in names)
    if conflicts and not (skips_schemas and has_nodes):
        raise FailedPreconditionError(next(iter(conflicts.values())))
    for name in names:
        graph = schemas.grow(graph, Kind.NODE, name, {each.name: each.type for each in properties})
    graph = transaction.put(graph)
    written = 0
    for schema in (graph.schema(Kind.NODE, name) for name in names):
        if schema.id in counts:
            updated = _update(transaction, graph, schema, uuids, properties)
            written += updated
            ids = [schema.get(each.name).id for each in properties]
            transaction.written.note_range(graph.table(Kind.NODE), 0, graph.next_node_uuid, ids)
            if fills and updated < counts[schema.id]:
                _fill(transaction, graph, schema, uuids, properties)
    return NodesWritten(written, tuple(conflicts))


def _conflicts(graph: Graph, properties: Sequence[PropertyValues]) -> dict[str, str]:
    """What is wrong with each node schema that has one of the properties with another type."""
    return {
        schema.name: f"the property @{schema.name}.{known.name} is {known.type}, but the "
        f"algorithm writes {each.type}; drop it, or name another"
        for schema in graph.schemas_of(Kind.NODE)
        for each in properties
        if (known := schema.find(each.name)) and known.type != each.type
    }


def _count_by_schema(transaction: Transaction, graph: Graph) -> dict[int, int]:
    sql = f"SELECT schema, count(*) FROM {graph.table(Kind.NODE)} GROUP BY schema"
    return dict(zip(*transaction.cursor.table(sql).to_pydict().values(), strict=True))


def _update(
    transaction: Transaction,
    graph: Graph,
    schema: Schema,
    uuids: pa.ChunkedArray,
    properties: Sequence[PropertyValues],
) -> int:
    table = graph.table(Kind.NODE)
    columns = {
        known.column: _fitted(each.values, schema, known)
        for each in properties
        for known in [schema.get(each.name)]
    }
    assignments = ", ".join(f"{column} = changes.{column}" for column in columns)
    return transaction.cursor.run(
        f"UPDATE {table} SET {assignments} FROM changes "
        f"WHERE {table}.uuid = changes.uuid AND schema = {schema.id}",
        changes=pa.table({"uuid": uuids, **columns}),
    )


def _fill(
    transaction: Transaction,
    graph: Graph,
    schema: Schema,
    uuids: pa.ChunkedArray,
    properties: Sequence[PropertyValues],
) -> None:
    zeros = (
        f"{schema.get(each.name).column} = " + ("''" if each.type.name in STRINGS else "0")
        for each in properties
    )
    transaction.cursor.run(
        f"UPDATE {graph.table(Kind.NODE)} SET {', '.join(zeros)} "
        f"WHERE schema = {schema.id} AND uuid NOT IN (FROM changed)",
        changed=pa.table({"uuid": uuids}),
    )


def _fitted(values: pa.ChunkedArray, schema: Schema, known: Property) -> pa.Array:
    fitted, problems = fit_column(values, known.type, UTC)
    for problem in problems.values():
        raise InvalidArgumentError(f"the property @{schema.name}.{known.name}: {problem}")
    return fitted
