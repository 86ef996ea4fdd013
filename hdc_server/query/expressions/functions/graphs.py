"""Functions of paths, nodes and edges."""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations, pairwise

from hdc_server.core.errors import InvalidArgumentError
from hdc_server.query.expressions.coercion import (
    as_text,
    constant,
    make_list,
    make_record,
    mismatch,
    to_string,
    unless_null,
    widen,
)
from hdc_server.query.expressions.comparisons import compare
from hdc_server.query.expressions.elements import (
    field,
    graph_and_kind,
    possible_schemas,
    property_value,
    schema_name,
)
from hdc_server.query.expressions.functions.base import Function, Functions, anything
from hdc_server.query.expressions.functions.lists import length
from hdc_server.query.expressions.typed_sql import Value, boolean, identity, part
from hdc_server.query.expressions.types import ANY, ELEMENTS, JSON_RECORD, STRING, list_of


def as_path(value: Value, needed_by: str) -> Value:
    if value.type.name != "path":
        raise mismatch(needed_by, "a path", value)
    return value


def as_element(value: Value, needed_by: str) -> Value:
    graph_and_kind(value, needed_by)
    return value


def _ids(value: Value) -> Value:
    """The `_id` of an element, or those along a list or a path."""
    if value.type.name == "path":
        nodes, edges = (_ids(part(value, name)).sql for name in ("nodes", "edges"))
        pairs = f"list_transform(list_zip({nodes}, {edges}), lambda x: [x[1], x[2]])"
        return unless_null(value, Value(f"flatten({pairs})[:-2]", list_of(STRING)))
    if value.type.item is None:
        return field(as_element(value, "ids()"), "_id")
    own = field(as_element(Value("x", value.type.item), "ids()"), "_id")
    return Value(f"list_transform({value.sql}, lambda x: {own.sql})", list_of(STRING))


def _labels(element: Value) -> Value:
    return unless_null(identity(element), make_list([schema_name(element)]))


def _each_pair(operator: str) -> Function:
    def build(*elements: Value) -> Value:
        pairs = combinations(elements, 2) if operator == "!=" else pairwise(elements)
        return boolean(" AND ".join(compare(operator, *pair).sql for pair in pairs))

    return Function((as_element, as_element), build, variadic=True)


def _has_property(element: Value, name: Value) -> Value:
    """In a graph that is not open, a property exists even where it is null."""
    if not isinstance(name.constant, str):
        raise InvalidArgumentError("property_exists() takes the property's name in quotes")
    if element.type.is_open:
        present = boolean(f"{field(element, name.constant).sql} IS NOT NULL")
        return unless_null(identity(element), present)
    holders = [schema.id for schema in possible_schemas(element) if schema.find(name.constant)]
    return boolean(f"{part(element, 'schema').sql} IN {[-1, *holders]}")


def properties(element: Value) -> Value:
    """An element's own properties: as a record, which keeps their types, wherever one can say it.

    A record cannot tell a null property from an absent one. Only a graph that is not open has both,
    so there the properties of schemas with different keys are a JSON object.
    """
    schemas = possible_schemas(element)
    typed = {p.name: field(element, p.name) for schema in schemas for p in schema.properties}
    if element.type.is_open or all(len(schema.properties) == len(typed) for schema in schemas):
        record = unless_null(identity(element), make_record(typed))
        return replace(
            record, type=replace(record.type, is_open=element.type.is_open and bool(typed))
        )
    records = [
        make_record({p.name: property_value(element, p) for p in s.properties}) for s in schemas
    ]
    cases = " ".join(
        f"WHEN {schema.id} THEN {widen(record, ANY).sql}"
        for schema, record in zip(schemas, records, strict=True)
    )
    return Value(f"CASE {part(element, 'schema').sql} {cases} END", JSON_RECORD, parts=typed)


def _keys(value: Value) -> Value:
    record = properties(value) if value.type.name in ELEMENTS else value
    if record.type.has_fixed_keys:
        return unless_null(record, constant(record.type.field_names))
    if record.type.name not in ("record", "any", "null"):
        raise mismatch("keys()", "a node, an edge or a record", value)
    return Value(f"json_keys({widen(record, ANY).sql})", list_of(STRING))


ID = Function((as_element,), lambda element: field(element, "_id"))

FUNCTIONS: Functions = {
    "path_length": Function((as_path,), length),
    "pnodes nodes": Function((as_path,), lambda path: part(path, "nodes")),
    "pedges relationships": Function((as_path,), lambda path: part(path, "edges")),
    "pnodeids node_ids": Function((as_path,), lambda path: _ids(part(path, "nodes"))),
    "edge_ids": Function((as_path,), lambda path: _ids(part(path, "edges"))),
    "ids": Function((anything,), _ids),
    "pedgeuuids": Function((as_path,), lambda path: identity(part(path, "edges"))),
    "id": ID,
    "element_id": Function((as_element,), identity),
    "internal_id": Function((as_element,), lambda element: to_string(identity(element))),
    "all_different": _each_pair("!="),
    "same": _each_pair("="),
    "labelhasany": Function((as_element,), lambda of: boolean(f"{part(of, 'schema').sql} >= 0")),
    "type": Function((as_element,), schema_name),
    "labels": Function((as_element,), _labels),
    "labelcontains": Function(
        (as_element, as_text), lambda element, label: compare("=", schema_name(element), label)
    ),
    "keys": Function((anything,), _keys),
    "properties": Function((as_element,), properties),
    "property_exists": Function((as_element, as_text), _has_property),
}
