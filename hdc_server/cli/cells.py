"""Values as text: JSON for programs, and a shorter form for people."""

from __future__ import annotations

import base64
import json
import math
import re
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

import pyarrow as pa

from hdc_client._python_values import is_composite, python_values
from hdc_server.core.printable import CONTROLS
from hdc_server.formats.strings import as_text

#: JSON allows these in a string, but some readers end a line at them, and terminals obey some.
_UNSAFE = re.compile(CONTROLS)
_EDGE_KEYS = frozenset({"_uuid", "_from", "_to", "_from_uuid", "_to_uuid", "schema", "values"})
_NODE_KEYS = frozenset({"_id", "_uuid", "schema", "values"})
_PATH_KEYS = frozenset({"nodes", "edges"})


def to_json(value: object) -> str:
    """Strict JSON. Decimals are numbers with all their digits; NaN and infinities are strings."""
    try:
        text = json.dumps(value, ensure_ascii=False, allow_nan=False, default=_as_string)
    except ValueError:
        return _awkward_json(value)
    is_plain = text.isascii() and "\x7f" not in text
    return text if is_plain else _UNSAFE.sub(lambda c: f"\\u{ord(c[0]):04x}", text)


def _as_string(value: object) -> str:
    if isinstance(value, Decimal):
        raise ValueError("the json module cannot write a Decimal as a number")
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, datetime) and value.tzinfo:
        return str(value.astimezone(UTC).replace(tzinfo=None))
    return str(value)


def _awkward_json(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{to_json(k)}: {to_json(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(to_json, value)) + "]"
    if isinstance(value, float) and not math.isfinite(value):
        return f'"{json.dumps(value)}"'
    return f"{value:f}"


def for_csv(column: pa.Array) -> pa.Array:
    """Nested values become the JSON that `--format json` prints. Of mixed values, text is bare."""
    if not is_composite(column.type):
        return column
    cells = (v if v is None or isinstance(v, str) else to_json(v) for v in python_values(column))
    return pa.array(cells, pa.string())


def for_people(column: pa.Array) -> pa.Array:
    if not is_composite(column.type):
        return as_text(column).fill_null("null")
    cells = (v if isinstance(v, str) else _short(v) for v in python_values(column))
    return pa.array(cells, pa.string())


def _short(value: Any) -> str:
    """Elements are written like GQL's patterns: `(A:City {size: 3})-[101:road]->(B:City)`."""
    if isinstance(value, list):
        return "[" + ", ".join(map(_short, value)) + "]"
    keys = value.keys() if isinstance(value, dict) else None
    if keys == _NODE_KEYS:
        return _node(value)
    if keys == _EDGE_KEYS:
        return f"({value['_from']})-{_edge(value)}->({value['_to']})"
    if keys == _PATH_KEYS and _is_path(value):
        return _path(value["nodes"], value["edges"])
    return to_json(value)


def _is_path(value: dict[str, Any]) -> bool:
    def holds(items: object, keys: frozenset[str]) -> bool:
        return isinstance(items, list) and all(
            isinstance(item, dict) and item.keys() == keys for item in items
        )

    nodes, edges = value["nodes"], value["edges"]
    return holds(nodes, _NODE_KEYS) and holds(edges, _EDGE_KEYS) and len(nodes) == len(edges) + 1


def _path(nodes: list[Any], edges: list[Any]) -> str:
    parts = [_node(nodes[0])]
    for edge, node in zip(edges, nodes[1:], strict=True):
        forward = edge["_to_uuid"] == node["_uuid"]
        parts += [f"-{_edge(edge)}->" if forward else f"<-{_edge(edge)}-", _node(node)]
    return "".join(parts)


def _node(node: dict[str, Any]) -> str:
    return f"({node['_uuid'] if node['_id'] is None else node['_id']}{_details(node)})"


def _edge(edge: dict[str, Any]) -> str:
    return f"[{edge['_uuid']}{_details(edge)}]"


def _details(element: dict[str, Any]) -> str:
    schema = "" if element["schema"] == "default" else f":{element['schema']}"
    values = element["values"] if isinstance(element["values"], dict) else {}
    listed = ", ".join(f"{name}: {to_json(value)}" for name, value in values.items())
    return f"{schema} {{{listed}}}" if listed else schema
