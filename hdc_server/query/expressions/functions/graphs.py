"""Functions of paths, nodes and edges."""

from __future__ import annotations

from hdc_server.core.errors import InvalidArgumentError
from hdc_server.query.expressions.coercion import (
    as_text,
    make_list,
    make_record,
    mismatch,
)
from hdc_server.query.expressions.comparisons import compare
from hdc_server.query.expressions.elements import catalogue_of, field, schema_name
from hdc_server.query.expressions.functions.base import Function, Functions
from hdc_server.query.expressions.functions.lists import length
from hdc_server.query.expressions.types import STRING, list_of
from hdc_server.query.expressions.values import Value, identity, part, truth


def as_path(value: Value, needed_by: str) -> Value:
    if value.type.name != "path":
        raise mismatch(needed_by, "a path", value)
    return value


def as_element(value: Value, needed_by: str) -> Value:
    catalogue_of(value, needed_by)
    return value


def _node_ids(path: Value) -> Value:
    nodes = part(path, "nodes")
    assert nodes.type.item is not None
    node_id = field(Value("x", nodes.type.item), "_id")
    return Value(f"list_transform({nodes.sql}, lambda x: {node_id.sql})", list_of(STRING))


def _has_property(element: Value, name: Value) -> Value:
    graph, kind = catalogue_of(element, "property_exists()")
    if not isinstance(name.constant, str):
        raise InvalidArgumentError("property_exists() takes the property's name in quotes")
    holders = [schema.id for schema in graph.schemas_of(kind) if schema.find(name.constant)]
    return truth(f"{part(element, 'schema').sql} IN {[-1, *holders]}")


def _properties(element: Value) -> Value:
    graph, kind = catalogue_of(element, "properties()")
    return make_record({p.name: field(element, p.name) for p in graph.properties_of(kind)})


ID = Function((as_element,), lambda element: field(element, "_id"))

FUNCTIONS: Functions = {
    "path_length": Function((as_path,), length),
    "pnodes nodes": Function((as_path,), lambda path: part(path, "nodes")),
    "pedges relationships": Function((as_path,), lambda path: part(path, "edges")),
    "pnodeids node_ids": Function((as_path,), _node_ids),
    "pedgeuuids": Function((as_path,), lambda path: identity(part(path, "edges"))),
    "id": ID,
    "element_id": Function((as_element,), identity),
    "type": Function((as_element,), schema_name),
    "labels": Function((as_element,), lambda element: make_list([schema_name(element)])),
    "labelcontains": Function(
        (as_element, as_text), lambda element, label: compare("=", schema_name(element), label)
    ),
    "properties": Function((as_element,), _properties),
    "property_exists": Function((as_element, as_text), _has_property),
}
