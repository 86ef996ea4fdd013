"""A graph's catalogue as stored. The keys and words here are format 1: never change them."""

from __future__ import annotations

import json
from typing import Any

from hdc_server.core.enums import Kind
from hdc_server.core.types import parse_type
from hdc_server.store.catalog import Graph, Property, Schema

Fields = dict[str, Any]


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
    )


def _encode_schema(schema: Schema) -> Fields:
    return {
        "id": schema.id,
        "kind": "node" if schema.kind is Kind.NODE else "edge",
        "name": schema.name,
        "description": schema.description,
        "properties": [_encode_property(known) for known in schema.properties],
    }


def _decode_schema(fields: Fields) -> Schema:
    return Schema(
        id=fields["id"],
        kind={"node": Kind.NODE, "edge": Kind.EDGE}[fields["kind"]],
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
