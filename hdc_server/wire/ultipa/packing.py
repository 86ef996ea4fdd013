"""How v4 and v5 write values: big-endian, with one byte pattern of each type kept for null."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.core.enums import Dialect
from hdc_server.wire.rowwise.byte_strings import Bytes, bytes_field, fixed, grouped, repeated, where
from hdc_server.wire.rowwise.json_text import json_text, of_one_type
from hdc_server.wire.rowwise.reply_columns import Calendar, ReplyColumn
from hdc_server.wire.ultipa import messages_pb2 as pb

#: Where the parts of a datetime lie in 64 bits: year * 13 + month, day, hour, minute, second.
DATETIME_SHIFTS = (46, 41, 36, 30, 24)
_YEAR_BIAS = 16384


@dataclass(frozen=True)
class ValueCodec:
    """A scalar type on the wire. `dtype` is set if its values are plain numbers."""

    type: pb.ValueType.ValueType
    null: bytes
    dtype: str = ""
    pack: Callable[[ReplyColumn], Bytes] = ReplyColumn.text


def _datetime(column: ReplyColumn) -> Bytes:
    at = column.calendar()
    parts = (at.year * 13 + at.month, at.day, at.hour, at.minute, at.second)
    shifted = (part << shift for part, shift in zip(parts, DATETIME_SHIFTS, strict=True))
    return fixed(sum(shifted, at.microsecond).astype(">u8"))


def _day(at: Calendar) -> np.typing.NDArray[np.uint32]:
    return ((at.year + _YEAR_BIAS) << 9 | at.month << 5 | at.day).astype(">u4")


def _date(column: ReplyColumn) -> Bytes:
    return fixed(_day(column.calendar()))


def _local_datetime(column: ReplyColumn) -> Bytes:
    at = column.calendar()
    time = at.hour << 59 | at.minute << 53 | at.second << 47 | at.microsecond * 1000
    return fixed(_day(at), time.astype(">u8"))


def _timestamp(column: ReplyColumn) -> Bytes:
    seconds = column.numbers("i8")
    column.refuse((seconds < 0) | (seconds >= 2**32), "its timestamps run from 1970 to 2106")
    return fixed(seconds.astype(">u4"))


def _digit(column: ReplyColumn) -> Bytes:
    return fixed(column.numbers("u1") + ord("0"))


V5_FORMS = {
    "int32": ValueCodec(pb.INT32, b"\x7f" + b"\xff" * 3, ">i4"),
    "uint32": ValueCodec(pb.UINT32, b"\xff" * 4, ">u4"),
    "int64": ValueCodec(pb.INT64, b"\x7f" + b"\xff" * 7, ">i8"),
    "uint64": ValueCodec(pb.UINT64, b"\xff" * 8, ">u8"),
    "float": ValueCodec(pb.FLOAT, b"\xff" * 4, ">f4"),
    "double": ValueCodec(pb.DOUBLE, b"\xff" * 8, ">f8"),
    "string": ValueCodec(pb.STRING, b"\0"),
    "text": ValueCodec(pb.TEXT, b"\0"),
    "blob": ValueCodec(pb.BLOB, b"\0"),
    "decimal": ValueCodec(pb.DECIMAL, b"\0"),
    "bool": ValueCodec(pb.BOOL, b"\x02", pack=_digit),
    "datetime": ValueCodec(pb.DATETIME, b"\xff" * 8, pack=_datetime),
    "timestamp": ValueCodec(pb.TIMESTAMP, b"\xff" * 4, pack=_timestamp),
    "date": ValueCodec(pb.DATE, b"\xff" * 4, pack=_date),
    "local datetime": ValueCodec(pb.LOCAL_DATETIME, b"\xff" * 12, pack=_local_datetime),
}
#: v4 lacks three of the types, so it gets the nearest that it has. Its manual prints 1 and 0.
_V4_FORMS = {
    **V5_FORMS,
    "bool": V5_FORMS["int32"],
    "date": V5_FORMS["datetime"],
    "local datetime": V5_FORMS["datetime"],
}
_FORMS: Mapping[Dialect, Mapping[str, ValueCodec]] = {Dialect.V4: _V4_FORMS, Dialect.V5: V5_FORMS}


def pack_cells(column: ReplyColumn, dialect: Dialect) -> tuple[pb.Header, Bytes]:
    """A column of a table. No driver reads a list or a map there, so those go as JSON text."""
    column = of_one_type(column) if column.is_json else column
    if pa.types.is_null(column.values.type):
        return pb.Header(name=column.name, type=pb.NULL), repeated(b"", len(column))
    type_name, column = (column if column.is_scalar else json_text(column)).scalars()
    form = _FORMS[dialect][type_name]
    packed = fixed(column.numbers(form.dtype)) if form.dtype else form.pack(column)
    column.refuse(np.asarray(pc.equal(packed, form.null)), "the protocol reads it as null")
    return pb.Header(name=column.name, type=form.type), where(column.nulls, form.null, packed)


def pack_property(column: ReplyColumn, dialect: Dialect) -> tuple[pb.Header, Bytes]:
    """A property of nodes or edges, which may be a list."""
    if not column.is_list:
        return pack_cells(column, dialect)
    items, counts = column.items()
    item_header, packed = pack_cells(items, dialect)
    lists = grouped(bytes_field(pb.ListValue.ITEMS_FIELD_NUMBER, packed), counts)
    header = pb.Header(name=column.name, type=pb.LIST, item_types=[item_header.type])
    return header, where(column.nulls, pb.ListValue(is_null=True).SerializeToString(), lists)
