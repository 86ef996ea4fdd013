"""A graph's catalogue as stored. Never change the keys and words here: see docs/durability.md."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Any

from hdc_server.core.constraints import Constraint, ConstraintType, Index, IndexKey
from hdc_server.core.enums import Kind
from hdc_server.core.types import parse_type
from hdc_server.store.catalog import Graph, Property, Schema

Fields = dict[str, Any]

_KINDS = {"node": Kind.NODE, "edge": Kind.EDGE}
_CONSTRAINT_TYPES = {
    "not null": ConstraintType.NOT_NULL,
    "unique": ConstraintType.UNIQUE,
    "node key": ConstraintType.NODE_KEY,
    "edge key": ConstraintType.EDGE_KEY,
}
_WORDS = {value: word for word, value in (*_KINDS.items(), *_CONSTRAINT_TYPES.items())}


def format_of(graphs: Iterable[Graph]) -> int:
    """The oldest format that holds these graphs."""
    return 2 if any(graph.constraints or graph.indexes or graph.deferred for graph in graphs) else 1


def encode_graph(graph: Graph) -> str:
    return json.dumps(
        {
            "id": graph.id,
            "name": graph.name,
            "description": graph.description,
            "open": graph.open,
            "schemas": [_encode_schema(schema) for schema in graph.schemas],
            "version": graph.version,
            "next_id": graph.next_id,
            "next_node_uuid": graph.next_node_uuid,
            "next_edge_uuid": graph.next_edge_uuid,
            "constraints": [_encode_constraint(constraint) for constraint in graph.constraints],
            "indexes": [_encode_index(index) for index in graph.indexes],
            "deferred": sorted(graph.deferred),
        }
    )


def decode_graph(text: str) -> Graph:
    fields = json.loads(text)
    return Graph(
        id=fields["id"],
        name=fields["name"],
        description=fields["description"],
        open=fields["open"],
        schemas=tuple(map(_decode_schema, fields["schemas"])),
        version=fields["version"],
        next_id=fields["next_id"],
        next_node_uuid=fields["next_node_uuid"],
        next_edge_uuid=fields["next_edge_uuid"],
        constraints=tuple(map(_decode_constraint, fields.get("constraints", ()))),
        indexes=tuple(map(_decode_index, fields.get("indexes", ()))),
        deferred=frozenset(fields.get("deferred", ())),
    )


def _encode_schema(schema: Schema) -> Fields:
    return {
        "id": schema.id,
        "kind": _WORDS[schema.kind],
        "name": schema.name,
        "description": schema.description,
        "properties": [_encode_property(known) for known in schema.properties],
    }


def _decode_schema(fields: Fields) -> Schema:
    return Schema(
        id=fields["id"],
        kind=_KINDS[fields["kind"]],
        name=fields["name"],
        description=fields["description"],
        properties=tuple(map(_decode_property, fields["properties"])),
    )


def _encode_property(known: Property) -> Fields:
    return {
        "id": known.id,
        "name": known.name,
        "type": str(known.type),
        "description": known.description,
        "lte": known.lte,
    }


def _decode_property(fields: Fields) -> Property:
    return Property(
        id=fields["id"],
        name=fields["name"],
        type=parse_type(fields["type"]),
        description=fields["description"],
        lte=fields["lte"],
    )


def _encode_constraint(constraint: Constraint) -> Fields:
    return {
        "name": constraint.name,
        "kind": _WORDS[constraint.kind],
        "type": _WORDS[constraint.type],
        "schemas": constraint.schemas,
        "properties": constraint.properties,
        "property_types": [str(type) for type in constraint.property_types],
    }


def _decode_constraint(fields: Fields) -> Constraint:
    return Constraint(
        name=fields["name"],
        kind=_KINDS[fields["kind"]],
        type=_CONSTRAINT_TYPES[fields["type"]],
        schemas=None if fields["schemas"] is None else tuple(fields["schemas"]),
        properties=tuple(fields["properties"]),
        property_types=tuple(map(parse_type, fields["property_types"])),
    )


def _encode_index(index: Index) -> Fields:
    return {
        "id": index.id,
        "name": index.name,
        "kind": _WORDS[index.kind],
        "schema": index.schema,
        "keys": [[key.property, key.length, key.function] for key in index.keys],
        "description": index.description,
    }


def _decode_index(fields: Fields) -> Index:
    return Index(
        id=fields["id"],
        name=fields["name"],
        kind=_KINDS[fields["kind"]],
        schema=fields["schema"],
        keys=tuple(IndexKey(*key) for key in fields["keys"]),
        description=fields["description"],
    )
