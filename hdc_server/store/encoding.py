"""A graph's catalogue as stored: JSON, whose keys are part of the format."""

from __future__ import annotations

import json
from typing import Any

from hdc_server.core.terms import Kind
from hdc_server.core.types import parse_type
from hdc_server.store.catalog import Graph, Property, Schema


def encode_graph(graph: Graph) -> str:
    schemas = [
        {
            **vars(schema),
            "properties": [{**vars(known), "type": str(known.type)} for known in schema.properties],
        }
        for schema in graph.schemas
    ]
    return json.dumps({**vars(graph), "schemas": schemas})


def decode_graph(text: str) -> Graph:
    fields = json.loads(text)
    return Graph(**{**fields, "schemas": tuple(map(_decode_schema, fields["schemas"]))})


def _decode_schema(fields: dict[str, Any]) -> Schema:
    properties = tuple(
        Property(**{**known, "type": parse_type(known["type"])}) for known in fields["properties"]
    )
    return Schema(**{**fields, "kind": Kind(fields["kind"]), "properties": properties})
