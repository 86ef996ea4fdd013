"""Arrow columns as plain Python values. docs/protocol.md has the layouts."""

from __future__ import annotations

import json
from typing import Any

import pyarrow as pa

_ELEMENT_FIELDS = frozenset({"_uuid", "schema", "values"})
#: In a field's metadata: it is a property in an open graph, where no element has a null one.
_ABSENT_IF_NULL = b"hdc.absent_if_null"


def python_values(column: pa.Array | pa.ChunkedArray) -> list[Any]:
    """As `to_pylist`, but for three things, at any depth.

    An element's `values` are those that it has. JSON is decoded. A 32-bit float is the
    shortest decimal that reads back as it: 0.1, not 0.10000000149011612.
    """
    if isinstance(column, pa.ChunkedArray):
        return [value for chunk in column.chunks for value in python_values(chunk)]
    kind = column.type
    if isinstance(kind, pa.JsonType):
        return [None if text is None else json.loads(text) for text in column.to_pylist()]
    if pa.types.is_float32(kind):
        return python_values(column.cast(pa.string()).cast(pa.float64()))
    if pa.types.is_struct(kind):
        return _records(column)
    if isinstance(kind, pa.ListType | pa.LargeListType):
        return _lists(column)
    values: list[Any] = column.to_pylist()
    return values


def is_composite(kind: pa.DataType) -> bool:
    """Whether values are lists, records or JSON, which only `python_values` reads properly."""
    return isinstance(kind, pa.JsonType) or bool(pa.types.is_nested(kind))


def _records(column: pa.StructArray) -> list[dict[str, Any] | None]:
    names = [field.name for field in column.type]
    fields = [python_values(field) for field in column.flatten()]
    rows = zip(column.is_valid().to_pylist(), *fields, strict=True)
    records = [dict(zip(names, row, strict=True)) if valid else None for valid, *row in rows]
    for name in (field.name for field in column.type if _ABSENT_IF_NULL in (field.metadata or ())):
        for record in filter(None, records):
            if record[name] is None:
                del record[name]
    if _ELEMENT_FIELDS.issubset(names) and pa.types.is_struct(column.type.field("values").type):
        for element in filter(None, records):
            element["values"] = (element["values"] or {}).get(element["schema"]) or {}
    return records


def _lists(column: pa.ListArray) -> list[list[Any] | None]:
    if not len(column):
        return []
    offsets = column.offsets.to_pylist()
    first = offsets[0]
    items = python_values(column.values[first : offsets[-1]])
    spans = zip(column.is_valid().to_pylist(), offsets, offsets[1:], strict=False)
    return [items[start - first : end - first] if valid else None for valid, start, end in spans]
