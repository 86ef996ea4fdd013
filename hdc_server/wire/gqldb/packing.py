"""How v6 writes values: little-endian, each with its type. A batch is written at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hdc_server.core.arrow_types import ABSENT_IF_NULL
from hdc_server.query.replies import Shape
from hdc_server.wire.gqldb import messages_pb2 as pb
from hdc_server.wire.rowwise.byte_strings import (
    Bytes,
    bytes_field,
    concat,
    fixed,
    flat,
    grouped,
    lengths,
    number_field,
    raw,
    repeated,
    where,
)
from hdc_server.wire.rowwise.json_text import from_json, json_text, single
from hdc_server.wire.rowwise.reply_columns import ReplyColumn, by_schema

NUMBERS = {
    "int32": (pb.INT32, "<i4"),
    "uint32": (pb.UINT32, "<u4"),
    "int64": (pb.INT64, "<i8"),
    "uint64": (pb.UINT64, "<u8"),
    "float": (pb.FLOAT, "<f4"),
    "double": (pb.DOUBLE, "<f8"),
    "bool": (pb.BOOL, "<u1"),
}
_MAX_COUNT = 0xFFFF


class _Typed(NamedTuple):
    types: NDArray[np.uint8]
    data: Bytes

    @property
    def nulls(self) -> NDArray[np.bool_]:
        return np.equal(self.types, pb.NULL)

    def as_items(self) -> Bytes:
        """The form inside a list or a map."""
        sizes = lengths(self.data).astype("<u4")
        return concat(fixed(self.types, self.nulls, sizes), self.data)


def pack_rows(columns: Sequence[ReplyColumn]) -> Bytes:
    """Each row as a field of `QueryReply`."""
    cells = []
    for typed in map(_typed, columns):
        value = concat(
            number_field(pb.Value.TYPE_FIELD_NUMBER, typed.types),
            bytes_field(pb.Value.DATA_FIELD_NUMBER, typed.data),
        )
        null = pb.Value(type=pb.NULL, is_null=True).SerializeToString()
        cells.append(bytes_field(pb.Row.VALUES_FIELD_NUMBER, where(typed.nulls, null, value)))
    return bytes_field(pb.QueryReply.ROWS_FIELD_NUMBER, concat(*cells))


def _typed(column: ReplyColumn) -> _Typed:
    if column.is_json:
        return _mixed(column)
    value_type, data = _scalars(column) if column.is_scalar else _composites(column)
    nulls = column.nulls
    return _Typed(np.where(nulls, pb.NULL, value_type).astype(np.uint8), where(nulls, b"", data))


def _mixed(column: ReplyColumn) -> _Typed:
    """JSON, whose every row may be of another type."""
    rows = [_typed(single(column.name, value)) for value in from_json(column)]
    types = np.array([row.types[0] for row in rows], np.uint8)
    return _Typed(types, pa.array([flat(row.data) for row in rows], pa.large_binary()))


def _dates(column: ReplyColumn) -> Bytes:
    at = column.calendar()
    return fixed(at.year.astype("<i2"), at.month.astype("u1"), at.day.astype("u1"))


def _datetimes(column: ReplyColumn) -> Bytes:
    at = column.calendar()
    small = (part.astype("u1") for part in (at.month, at.day, at.hour, at.minute, at.second))
    return fixed(at.year.astype("<i2"), *small, (at.microsecond * 1000).astype("<u4"))


def _timestamps(column: ReplyColumn) -> Bytes:
    return fixed(column.numbers("<i8"), np.zeros(len(column), "<u4"))


_OTHER_SCALARS: dict[str, tuple[int, Callable[[ReplyColumn], Bytes]]] = {
    "string": (pb.STRING, ReplyColumn.text),
    "text": (pb.STRING, ReplyColumn.text),
    "blob": (pb.BLOB, ReplyColumn.text),
    "decimal": (pb.DECIMAL, ReplyColumn.text),
    "date": (pb.DATE, _dates),
    "datetime": (pb.LOCAL_DATETIME, _datetimes),
    "local datetime": (pb.LOCAL_DATETIME, _datetimes),
    "timestamp": (pb.TIMESTAMP, _timestamps),
}


def _scalars(column: ReplyColumn) -> tuple[int, Bytes]:
    type_name, column = column.scalars()
    if type_name in NUMBERS:
        number_type, dtype = NUMBERS[type_name]
        return number_type, fixed(column.numbers(dtype))
    value_type, pack = _OTHER_SCALARS[type_name]
    return value_type, pack(column)


def _composites(column: ReplyColumn) -> tuple[int, Bytes]:
    if column.is_list:
        return pb.LIST, _lists(column)
    match column.shape:
        case Shape.NODES:
            return pb.NODE, _nodes(column)
        case Shape.EDGES:
            return pb.EDGE, _edges(column)
        case Shape.PATHS:
            return pb.PATH, _paths(column)
        case _:
            return pb.MAP, _maps(list(column.members().values()), len(column), keep_nulls=True)


def _lists(column: ReplyColumn) -> Bytes:
    """A count, then the items. Data that starts with "[" is JSON to the driver.

    Lists too long to count use that. A count whose low byte happens to be "[" is overstated by
    one, which is harmless: the driver stops where the data ends.
    """
    items, counts = column.items()
    stated = counts + (counts % 256 == ord("["))
    packed = concat(fixed(stated.astype("<u2")), grouped(_typed(items).as_items(), counts))
    too_long = counts > _MAX_COUNT
    if not too_long.any():
        return packed
    if not (items.is_scalar and items.scalars()[0] in {*NUMBERS, "string", "text"}):
        _check_counts(counts, column)
    return where(too_long, raw(json_text(column).values), packed)


def _maps(members: Sequence[ReplyColumn], rows: int, *, keep_nulls: bool) -> Bytes:
    counts = np.zeros(rows, "<u2")
    entries = []
    for member in members:
        typed = _typed(member)
        left_out = typed.nulls & (not keep_nulls or ABSENT_IF_NULL in (member.field.metadata or ()))
        key = flat(_strings(ReplyColumn(member.field, repeated(member.name.encode(), 1))))
        entries.append(where(left_out, b"", concat(key, typed.as_items())))
        counts += ~left_out
    return concat(fixed(counts), *entries)


def _properties(elements: ReplyColumn) -> Bytes:
    """An element has only its properties that are not null."""
    return by_schema(
        elements, lambda _, own: _maps(own, len(own[0]), keep_nulls=False), absent=b"\0\0"
    )


def _nodes(nodes: ReplyColumn) -> Bytes:
    members = nodes.members()
    one_label = concat(b"\1\0", _strings(members["schema"]))
    uuids = fixed(members["_uuid"].numbers("<u8"))
    return concat(_strings(members["_id"]), one_label, _properties(nodes), uuids)


def _edges(edges: ReplyColumn) -> Bytes:
    """An edge's id is its uuid, as text."""
    members = edges.members()
    names = (_strings(members[name]) for name in ("_uuid", "schema", "_from", "_to"))
    return concat(*names, _properties(edges), fixed(members["_uuid"].numbers("<u8")))


def _paths(paths: ReplyColumn) -> Bytes:
    parts = []
    for name, pack in (("nodes", _nodes), ("edges", _edges)):
        elements, counts = paths.members()[name].items()
        _check_counts(counts, paths)
        packed = pack(elements)
        sized = concat(fixed(lengths(packed).astype("<u4")), packed)
        parts += [fixed(counts.astype("<u2")), grouped(sized, counts)]
    return concat(*parts)


def _strings(column: ReplyColumn) -> Bytes:
    text = column.text()
    _check_counts(lengths(text), column)
    return concat(fixed(lengths(text).astype("<u2")), text)


def _check_counts(counts: NDArray[np.int64], column: ReplyColumn) -> None:
    column.refuse(counts > _MAX_COUNT, f"the protocol counts only to {_MAX_COUNT:,}")
