"""JSON, for the values that a driver can read in no other form."""

from __future__ import annotations

import json
from base64 import b64encode
from decimal import Decimal

import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.wire.rowwise.columns import Column

_NEEDS_ESCAPE = r'[\x00-\x1f"\\]'


def to_json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"), default=_as_text)


def _as_text(value: object) -> str:
    if isinstance(value, bytes):
        return b64encode(value).decode()
    return f"{value:f}" if isinstance(value, Decimal) else str(value)


def json_text(column: Column) -> Column:
    """Each value as JSON, in a string column of the same name. A null stays null."""
    if column.is_json:
        texts = column.values.storage
    elif column.is_list and _are_plain_words(column.values.flatten()):
        # The shape of a path in a table, so worth doing in bulk.
        quoted = pc.binary_join_element_wise('["', pc.binary_join(column.values, '","'), '"]', "")
        texts = pc.if_else(pc.equal(pc.list_value_length(column.values), 0), "[]", quoted)
    else:
        values = map(_own_values, column.values.to_pylist())
        texts = pa.array((None if v is None else to_json(v) for v in values), pa.string())
    return Column(pa.field(column.name, pa.string()), texts)


def from_json(column: Column) -> list[object]:
    return [json.loads(text or "null") for text in column.values.storage.to_pylist()]


def single(name: str, value: object) -> Column:
    """A value read from JSON as a column of one row. Its items or members are JSON again."""
    if isinstance(value, list):
        items = pa.array(map(to_json, value), pa.string()).cast(pa.json_())
        values = pa.ListArray.from_arrays([0, len(items)], items)
    elif isinstance(value, dict) and value:
        members = [pa.array([to_json(member)]).cast(pa.json_()) for member in value.values()]
        values = pa.StructArray.from_arrays(members, list(value))
    else:
        is_large = isinstance(value, int) and value >= 2**63
        values = pa.array([value], pa.uint64() if is_large else None)
    return Column(pa.field(name, values.type), values)


def _are_plain_words(items: pa.Array) -> bool:
    return (
        pa.types.is_string(items.type)
        and items.null_count == 0
        and not pc.any(pc.match_substring_regex(items, _NEEDS_ESCAPE)).as_py()
    )


def _own_values(value: object) -> object:
    """Give every node and edge in `value` the properties of its own schema alone."""
    if isinstance(value, list):
        return [_own_values(item) for item in value]
    if not isinstance(value, dict):
        return value
    if value.keys() >= {"_uuid", "schema", "values"}:
        return {**value, "values": (value["values"] or {}).get(value["schema"]) or {}}
    return {key: _own_values(member) for key, member in value.items()}
