"""JSON, for the values that a driver can read in no other form."""

from __future__ import annotations

import json
from base64 import b64encode
from contextlib import suppress
from decimal import Decimal
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.core.arrow_types import ABSENT_IF_NULL
from hdc_server.wire.rowwise.reply_columns import ReplyColumn

_NEEDS_ESCAPE = r'[\x00-\x1f"\\]'


def to_json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"), default=_as_text)


def _as_text(value: object) -> str:
    if isinstance(value, bytes):
        return b64encode(value).decode()
    return f"{value:f}" if isinstance(value, Decimal) else str(value)


def json_text(column: ReplyColumn) -> ReplyColumn:
    """Each value as JSON, in a string column of the same name. A null stays null."""
    if column.is_list and _are_plain_words(column.values.flatten()):
        # The shape of a path in a table, so worth doing in bulk.
        quoted = pc.binary_join_element_wise('["', pc.binary_join(column.values, '","'), '"]', "")
        texts = pc.if_else(pc.equal(pc.list_value_length(column.values), 0), "[]", quoted)
    else:
        values = (_plain(value, column.values.type) for value in column.values.to_pylist())
        texts = pa.array((None if v is None else to_json(v) for v in values), pa.string())
    return ReplyColumn(pa.field(column.name, pa.string()), texts)


def from_json(column: ReplyColumn) -> list[object]:
    return [json.loads(text or "null") for text in column.values.storage.to_pylist()]


def of_one_type(column: ReplyColumn) -> ReplyColumn:
    """A column of JSON as numbers or as flags, if that is all it holds; otherwise as text."""
    values = from_json(column)
    types = {type(value) for value in values if value is not None}
    if types <= {int, float} or types == {bool}:
        with suppress(pa.ArrowInvalid, OverflowError):
            uniform = pa.array(values)
            return ReplyColumn(pa.field(column.name, uniform.type), uniform)
    texts = [v if v is None or isinstance(v, str) else to_json(v) for v in values]
    return ReplyColumn(pa.field(column.name, pa.string()), pa.array(texts, pa.string()))


def single(name: str, value: object) -> ReplyColumn:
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
    return ReplyColumn(pa.field(name, values.type), values)


def _are_plain_words(items: pa.Array) -> bool:
    return (
        pa.types.is_string(items.type)
        and items.null_count == 0
        and not pc.any(pc.match_substring_regex(items, _NEEDS_ESCAPE)).as_py()
    )


def _plain(value: Any, arrow: pa.DataType) -> object:
    """`value` with the JSON inside it read, and each element's own properties as its `values`."""
    if value is None or isinstance(arrow, pa.JsonType):
        return json.loads(value or "null")
    if isinstance(value, list):
        return [_plain(item, arrow.field(0).type) for item in value]
    if not isinstance(value, dict):
        return value
    members: dict[str, Any] = {
        field.name: _plain(value[field.name], field.type)
        for field in arrow
        if value[field.name] is not None or ABSENT_IF_NULL not in (field.metadata or ())
    }
    if members.keys() >= {"_uuid", "schema", "values"}:
        members["values"] = (members["values"] or {}).get(members["schema"]) or {}
    return members
