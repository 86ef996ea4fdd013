"""Updates and deletes of the elements that records hold."""

from __future__ import annotations

import json
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hdc_server.core.enums import Kind, PropertyRef
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.language.expressions import Expression, Node
from hdc_server.query.expressions.bound import Variable
from hdc_server.query.expressions.coercion import mismatch, widen
from hdc_server.query.expressions.elements import SYSTEM_FIELDS, graph_and_kind
from hdc_server.query.expressions.output import OutputConverter
from hdc_server.query.expressions.typed_sql import Value, identity, part
from hdc_server.query.expressions.types import ANY, NULL, Type
from hdc_server.query.operators.base import Operator
from hdc_server.query.relation import Relation
from hdc_server.query.replies import Effect
from hdc_server.query.sources import WritableSource
from hdc_server.store.catalog import Property, Schema
from hdc_server.store.changes import delete_edges, delete_nodes, update_column
from hdc_server.store.column_conversion import ColumnValues, fit_column
from hdc_server.store.staging import Group, grow_open_graph


@dataclass(frozen=True)
class Change(Node):
    """New values for `element`. If it `clears_others`, its other properties become null."""

    element: Variable
    values: tuple[tuple[str, Expression], ...]
    clears_others: bool


@dataclass(frozen=True)
class Update(Operator):
    """Change elements. Every new value is computed before any is stored.

    If `lenient`, a value of the wrong type stores the type's default.
    """

    changes: tuple[Change, ...]
    lenient: bool

    def run(self, relation: Relation) -> Relation:
        source = relation.source.writable()
        compiled = [_compile(relation, change) for change in self.changes]
        inputs = [value for _, values in compiled for value in values]
        buffer, read = relation.buffer_with(relation.carried(), inputs)
        arrays = iter(read)
        touched: dict[Kind, list[pa.Array]] = {}
        for change, (kind, values) in zip(self.changes, compiled, strict=True):
            uuids, schema_ids = next(arrays).cast(pa.uint64()), next(arrays).cast(pa.int32())
            columns = {
                name: as_column(next(arrays), value.type)
                for (name, _), value in zip(change.values, values[2:], strict=True)
            }
            target = _Target(kind, uuids, schema_ids, columns, change.clears_others)
            _apply(source, target, self.lenient)
            touched.setdefault(kind, []).append(uuids)
        for kind, parts in touched.items():
            source.effects.add(Effect.SET, kind, len(pa.concat_arrays(parts).unique().drop_null()))
        source.transaction.put(source.graph)
        return relation.from_buffer(buffer.refreshed(source))


@dataclass(frozen=True)
class Delete(Operator):
    """Delete elements, which later operators see as they last were.

    `detach` deletes a node's edges with it; None leaves that to the dialect.
    """

    elements: tuple[Variable, ...]
    detach: bool | None

    def run(self, relation: Relation) -> Relation:
        source, elements = relation.source.writable(), [relation[v] for v in self.elements]
        kinds = [graph_and_kind(element, "a delete")[1] for element in elements]
        buffer, arrays = relation.buffer_with(relation.carried(), [*map(identity, elements)])
        uuids: dict[Kind, list[pa.Array]] = {}
        for kind, array in zip(kinds, arrays, strict=True):
            uuids.setdefault(kind, []).append(array.cast(pa.uint64()))
        transaction, graph, effects = source.transaction, source.graph, source.effects
        if Kind.EDGE in uuids:
            count = delete_edges(transaction, graph, pa.concat_arrays(uuids[Kind.EDGE]))
            effects.add(Effect.DELETED, Kind.EDGE, count)
        if Kind.NODE in uuids:
            detach = source.context.flags.detaches if self.detach is None else self.detach
            nodes = pa.concat_arrays(uuids[Kind.NODE])
            node_count, edge_count = delete_nodes(transaction, graph, nodes, detach=detach)
            effects.add(Effect.DELETED, Kind.NODE, node_count)
            effects.add(Effect.DELETED, Kind.EDGE, edge_count)
        transaction.put(graph)
        return relation.from_buffer(buffer)


def storable(value: Value, name: str) -> Value:
    """Check that a computed value could be that of the property `name`."""
    item = value.type.item or value.type
    if item.fields or item.is_record:
        raise mismatch(f"property {name!r}", "a plain value or a list of them", value)
    return value if value.type.stored or item == NULL else widen(value, ANY)


def as_column(values: pa.Array, type: Type) -> ColumnValues:
    """The column of a `storable` value, as the store takes it."""
    if type == ANY:
        return [None if text is None else json.loads(text) for text in values.to_pylist()]
    return OutputConverter().column(values, type) if type.stored else values.to_pylist()


@dataclass(frozen=True)
class _Target:
    """The elements of one change, and each property's new values, record by record."""

    kind: Kind
    uuids: pa.Array
    schema_ids: pa.Array
    values: dict[str, ColumnValues]
    clears_others: bool


def _compile(relation: Relation, change: Change) -> tuple[Kind, list[Value]]:
    """The element's uuid, its schema, and then each new value."""
    element = relation[change.element]
    _, kind = graph_and_kind(element, "an update")
    values = [identity(element), part(element, "schema")]
    for name, expression in change.values:
        if name in SYSTEM_FIELDS[kind]:
            raise InvalidArgumentError(f"{name} cannot be changed")
        values.append(storable(relation.compiler.value(expression), name))
    return kind, values


def _apply(source: WritableSource, target: _Target, lenient: bool) -> None:
    """Elements whose schema lacks a property are passed over, but one of them must have it."""
    present = set(target.schema_ids.unique().to_pylist())
    names = [schema.name for schema in source.graph.schemas if schema.id in present]
    if source.declared is None:
        for name in names:
            graph, _ = grow_open_graph(
                source.graph, target.kind, Group(name, len(target.uuids), target.values)
            )
            source.transaction.put(graph)
    schemas = [source.graph.schema(target.kind, name) for name in names]
    for name in target.values if source.declared else ():
        if not any(schema.find(name) for schema in schemas):
            source.graph.resolve(target.kind, PropertyRef(names[0] if names else None, name))
    for schema in schemas:
        for known in schema.properties:
            if known.name in target.values or target.clears_others:
                _store(source, target, schema, known, lenient)


def _store(
    source: WritableSource, target: _Target, schema: Schema, known: Property, lenient: bool
) -> None:
    rows = np.flatnonzero(np.asarray(target.schema_ids.fill_null(-1)) == schema.id)
    values = target.values.get(known.name, pa.nulls(len(target.uuids)))
    own = values.take(rows) if isinstance(values, pa.Array) else [values[row] for row in rows]
    zone = source.context.session.time_zone
    # An open graph declares no type, so a default in place of the value would come unannounced.
    fitted, problems = fit_column(own, known.type, zone, lenient=lenient and bool(source.declared))
    for problem in problems.values():
        raise InvalidArgumentError(f"property {known.name!r} of schema {schema.name!r}: {problem}")
    uuids = np.asarray(target.uuids.take(rows))
    update_column(source.transaction, source.graph.table(target.kind), known, uuids, fitted)
