"""Nodes, edges and records in expressions: their types, and access to their fields."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from functools import cached_property

from hdc_server.core.enums import Kind
from hdc_server.core.errors import InvalidArgumentError, NotFoundError, brief, nearest
from hdc_server.query.expressions import types
from hdc_server.query.expressions.coercion import mismatch, unify
from hdc_server.query.expressions.typed_sql import NULL, Value, composite, part, path_type, text_sql
from hdc_server.query.expressions.types import ELEMENTS, RECORDS, Type, from_stored
from hdc_server.store.catalog import Graph, Property, Schema

#: System properties, and the fields that hold them.
SYSTEM_FIELDS = {
    "node": {"_id": "id", "_uuid": "uuid"},
    "edge": {
        "_uuid": "uuid",
        "_from": "src_id",
        "_to": "dst_id",
        "_from_uuid": "src",
        "_to_uuid": "dst",
    },
}
ID_FIELDS = ("id", "src_id", "dst_id")


@dataclass(frozen=True)
class ElementTypes:
    """The types of one graph's elements. Their fields are the columns of the store's tables."""

    graph: Graph
    zone: tzinfo
    has_ids: bool = True
    is_open: bool = False

    def of(self, kind: Kind) -> Type:
        return self.node if kind is Kind.NODE else self.edge

    @cached_property
    def node(self) -> Type:
        return self._element(Kind.NODE)

    @cached_property
    def edge(self) -> Type:
        return self._element(Kind.EDGE)

    @cached_property
    def path(self) -> Type:
        return path_type(self.node, self.edge)

    def updated(self, type: Type) -> Type:
        """`type`, with the elements in it as this graph has them."""
        if type.name in ELEMENTS:
            return replace(self.of(Kind(type.name)), shown=type.shown)
        fields = tuple((name, self.updated(member)) for name, member in type.fields)
        return replace(type, item=type.item and self.updated(type.item), fields=fields)

    def _element(self, kind: Kind) -> Type:
        fields = [
            (name, types.STRING if name in ID_FIELDS else types.UINT64)
            for name in SYSTEM_FIELDS[kind].values()
            if self.has_ids or name not in ID_FIELDS
        ]
        fields.append(("schema", types.INT32))
        for known in self.graph.materialised.properties_of(kind):
            fields.append((known.column, from_stored(known.type, self.zone)))
        return Type(
            kind.value, fields=tuple(fields), zone=self.zone, graph=self.graph, is_open=self.is_open
        )


def graph_and_kind(element: Value, needed_by: str) -> tuple[Graph, Kind]:
    if element.type.graph is None:
        raise mismatch(needed_by, "a node or an edge", element)
    return element.type.graph, Kind(element.type.name)


def field(base: Value, name: str) -> Value:
    """`base.name`. As in Ultipa, a property that an element lacks is null."""
    if base.type.name in ELEMENTS:
        return _property(base, name)
    if base.type.name in RECORDS:
        columns = dict(base.type.fields)
        if name in columns:
            return part(base, name)
        if base.type.name == "table":
            hint = nearest(name, columns) or f"; it has {', '.join(columns)}"
            raise NotFoundError(f"the result has no column {brief(name)}{hint}")
    elif base.parts is not None and name in base.parts:
        return base.parts[name]
    elif base.type == types.ANY:
        pointer = "/" + name.replace("~", "~0").replace("/", "~1")
        return Value(f"json_extract({base.sql}, {text_sql(pointer)})", types.ANY)
    elif base.type != types.NULL:
        raise mismatch(f".{name}", "a node, an edge or a record", base)
    return NULL


def _property(element: Value, name: str) -> Value:
    _, kind = graph_and_kind(element, f".{name}")
    if system := SYSTEM_FIELDS[kind].get(name):
        if system not in element.type.places:
            raise InvalidArgumentError(f"{name} is not loaded: the HDC graph has load_id: false")
        return part(element, system)
    if name == "_id":  # v6 knows an edge by an _id, which here is its uuid.
        return Value(f"{part(element, 'uuid').sql}::VARCHAR", types.STRING)
    schemas = possible_schemas(element)
    columns = [property_value(element, known) for s in schemas if (known := s.find(name))]
    if len(columns) < 2:
        return columns[0] if columns else NULL
    columns = unify(columns)
    return Value(f"coalesce({', '.join(column.sql for column in columns)})", columns[0].type)


def property_value(element: Value, known: Property) -> Value:
    """One schema's property, which is null for the elements of other schemas."""
    if known.column in element.type.places:
        return part(element, known.column)
    type = from_stored(known.type, element.type.zone or UTC)  # Its schema is deferred.
    return Value(f"NULL::{type.sql}", type)


def possible_schemas(element: Value) -> list[Schema]:
    graph, kind = graph_and_kind(element, "a property")
    return [s for s in graph.schemas_of(kind) if element.type.schema in (None, s.name)]


def narrowed(element: Value, schema: str) -> Value:
    """An element known to be of one schema, whose properties so keep that schema's types."""
    return replace(element, type=replace(element.type, schema=schema))


def trimmed(value: Value) -> Value:
    """A wide graph's element of one known schema, without the columns of the other schemas."""
    type, graph = value.type, value.type.graph
    if graph is None or type.schema is None or value.parts is None:
        return value
    if not graph.is_wide(kind := Kind(type.name)):
        return value
    others = [schema for schema in graph.schemas_of(kind) if schema.name != type.schema]
    dropped = {known.column for schema in others for known in schema.properties}
    fields = tuple(field for field in type.fields if field[0] not in dropped)
    graph = replace(graph, deferred=graph.deferred.union(schema.id for schema in others))
    return composite(replace(type, fields=fields, graph=graph), value.parts)


def property_names(element: Value) -> list[str]:
    graph, kind = graph_and_kind(element, "a filter")
    return [*SYSTEM_FIELDS[kind], *(known.name for known in graph.properties_of(kind))]


def schema_name(element: Value) -> Value:
    graph, kind = graph_and_kind(element, "@")
    cases = " ".join(f"WHEN {s.id} THEN {text_sql(s.name)}" for s in graph.schemas_of(kind))
    sql = f"CASE {part(element, 'schema').sql} {cases} END" if cases else "NULL::VARCHAR"
    return Value(sql, types.STRING)


def showing(type: Type, names: tuple[str, ...] | None) -> Type:
    """Have the elements in `type` returned with these properties; with None, all of them."""
    if type.graph is not None:
        known = type.graph.properties_of(Kind(type.name))
        return replace(type, shown=frozenset((p.name for p in known) if names is None else names))
    item = type.item and showing(type.item, names)
    return replace(type, item=item, fields=tuple((n, showing(t, names)) for n, t in type.fields))
