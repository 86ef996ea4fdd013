"""Edits to a graph's catalogue. Each returns a new `Graph`, for `Transaction.put`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from hdc_server.core.enums import Kind
from hdc_server.core.errors import AlreadyExistsError, InvalidArgumentError, brief
from hdc_server.core.types import INTEGERS, PropertyType
from hdc_server.store.catalog import Graph, Property, Schema

#: A property's name, type and description.
Declaration = tuple[str, PropertyType, str]

_MAX_NAME_LENGTH = 127


def check_graph_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{1,126}", name):
        raise InvalidArgumentError(
            f"{brief(name)} cannot name a graph: it takes 2 to 127 letters, digits and "
            "underscores, and starts with a letter"
        )
    return name


def check_name(what: str, name: str) -> str:
    """The manual also asks for two characters at least, but its own examples use one."""
    if not 0 < len(name) <= _MAX_NAME_LENGTH or name[0] in "_~" or "`" in name or name == "*":
        raise InvalidArgumentError(
            f"{brief(name)} cannot name a {what}: it takes 1 to {_MAX_NAME_LENGTH} characters, "
            "holds no backtick, and starts with neither '_' nor '~'"
        )
    return name


def require_free_schema(graph: Graph, kind: Kind, name: str) -> None:
    if graph.find_schema(kind, name):
        raise AlreadyExistsError(f"{kind} schema {name!r} already exists")


def require_free_property(schema: Schema, name: str) -> None:
    if schema.find(name):
        raise AlreadyExistsError(
            f"{schema.kind} schema {schema.name!r} already has a property {name!r}"
        )


def add_schema(graph: Graph, kind: Kind, name: str, description: str = "") -> Graph:
    """An edge schema starts with the properties of the graph's EDGE KEY."""
    require_free_schema(graph, kind, name)
    schema = Schema(graph.next_id, kind, name, description)
    graph = replace(graph, schemas=(*graph.schemas, schema), next_id=graph.next_id + 1)
    key = edge_key_types(graph, kind)
    return add_properties(graph, schema, [(name, type, "") for name, type in key.items()])


def edge_key_types(graph: Graph, kind: Kind) -> dict[str, PropertyType]:
    """The properties that every schema of this kind must have."""
    key = graph.edge_key if kind is Kind.EDGE else None
    return dict(zip(key.properties, key.property_types, strict=True)) if key else {}


def add_properties(graph: Graph, schema: Schema, declarations: Iterable[Declaration]) -> Graph:
    """All at once, since each edit copies the schema."""
    added: dict[str, Property] = {}
    for name, type, description in declarations:
        require_free_property(schema, name)
        if name in added:
            raise AlreadyExistsError(f"the property {name!r} of {schema.name!r} is declared twice")
        added[name] = Property(graph.next_id + len(added), name, type, description)
    if not added:
        return graph
    graph = graph.replacing(replace(schema, properties=(*schema.properties, *added.values())))
    return replace(graph, next_id=graph.next_id + len(added))


def replace_property(graph: Graph, schema: Schema, old: Property, new: Property | None) -> Graph:
    """Exchange a property or, with None, remove it."""
    properties = (new if known.id == old.id else known for known in schema.properties)
    return graph.replacing(replace(schema, properties=tuple(filter(None, properties))))


def grow(graph: Graph, kind: Kind, name: str, types: Mapping[str, PropertyType]) -> Graph:
    """Add the schema and the properties that are missing, as open graphs and imports do.

    A whole-number property becomes a double when fractions arrive, because a weight of 2
    followed by one of 1.5 is too common to refuse. Other types stay as they first were.
    """
    if not graph.find_schema(kind, name):
        graph = add_schema(graph, kind, name)
    fixed, schema = edge_key_types(graph, kind), graph.schema(kind, name)
    for known in schema.properties if graph.open is not False else ():
        type = types.get(known.name)
        if type and known.name not in fixed and _widens(known.type, type):
            graph = replace_property(
                graph, graph.schema(kind, name), known, replace(known, type=type)
            )
    missing = [(new, type, "") for new, type in types.items() if not schema.find(new)]
    return add_properties(graph, graph.schema(kind, name), missing)


def _widens(stored: PropertyType, arriving: PropertyType) -> bool:
    if stored.item and arriving.item:
        return _widens(stored.item, arriving.item)
    return stored.name in INTEGERS and arriving.name == "double"
