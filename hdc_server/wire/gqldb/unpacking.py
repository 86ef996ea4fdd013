"""Values that a v6 driver sends, as parameters or as the properties of a batch."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from functools import partial

from hdc_server.core.errors import InvalidArgumentError, UnsupportedError, brief
from hdc_server.core.limits import Limits, exceeded
from hdc_server.wire.gqldb import messages_pb2 as pb

_COUNT = struct.Struct("<H")
_ITEM_HEAD = struct.Struct("<B?I")
_DATETIME = "<hBBBBBI"


class _UnsupportedValueError(Exception):
    pass


def unpack(name: str, value: pb.Value, limits: Limits, row: int | None = None) -> object:
    """The value of a parameter or, with its `row`, of a property."""
    try:
        return _value(value.type, value.is_null, value.data, limits.nesting_depth)
    except RecursionError:
        what = f"the nesting of {_place(name, row)}"
        raise exceeded("nesting_depth", limits.nesting_depth, what) from None
    except _UnsupportedValueError as what:
        raise UnsupportedError(f"{_place(name, row)}: {what}") from None
    except (struct.error, ValueError, ArithmeticError):
        problem = f"the bytes are not a value of the type {_name(value.type)}"
        raise InvalidArgumentError(f"{_place(name, row)}: {problem}") from None


def _place(name: str, row: int | None) -> str:
    return f"parameter {brief(name)}" if row is None else f"row {row}, property {brief(name)}"


def _value(value_type: int, is_null: bool, data: bytes, depth: int) -> object:
    if is_null or value_type == pb.NULL:
        return None
    if read := _SCALARS.get(value_type):
        return read(data)
    if value_type not in (pb.LIST, pb.MAP, pb.RECORD):
        raise _UnsupportedValueError(f"the type {_name(value_type)}")
    if depth == 0:
        raise RecursionError
    if value_type == pb.LIST:
        return [item for _, item in _entries(data, depth - 1, keyed=False)]
    return dict(_entries(data, depth - 1, keyed=True))


def _entries(data: bytes, depth: int, *, keyed: bool) -> Iterator[tuple[str, object]]:
    at = _COUNT.size
    for _ in range(_COUNT.unpack_from(data)[0]):
        key = ""
        if keyed:
            end = at + _COUNT.size + _COUNT.unpack_from(data, at)[0]
            key, at = data[at + _COUNT.size : end].decode(), end
        value_type, is_null, size = _ITEM_HEAD.unpack_from(data, at)
        at += _ITEM_HEAD.size + size
        yield key, _value(value_type, is_null, data[at - size : at], depth)
    if at != len(data):
        raise ValueError("the items do not fill it")


def _name(value_type: int) -> str:
    known = {number: name for name, number in pb.ValueType.items()}
    return known.get(pb.ValueType.ValueType(value_type), str(value_type))


def _number(layout: struct.Struct, data: bytes) -> object:
    return layout.unpack(data)[0]


def _decimal(data: bytes) -> Decimal:
    number = Decimal(data.decode())
    if not number.is_finite():
        raise ValueError("it is not finite")
    return number


def _microseconds(nanoseconds: int) -> int:
    if nanoseconds % 1000:
        raise _UnsupportedValueError("a time more exact than microseconds")
    return nanoseconds // 1000


def _local_datetime(data: bytes) -> datetime:
    year, month, day, hour, minute, second, nanoseconds = struct.unpack(_DATETIME, data)
    return datetime(year, month, day, hour, minute, second, _microseconds(nanoseconds))


def _zoned_datetime(data: bytes) -> datetime:
    (minutes,) = struct.unpack("<h", data[-2:])
    return _local_datetime(data[:-2]).replace(tzinfo=timezone(timedelta(minutes=minutes)))


def _timestamp(data: bytes) -> datetime:
    seconds, nanoseconds = struct.unpack("<qI", data)
    since = timedelta(seconds=seconds, microseconds=_microseconds(nanoseconds))
    return datetime(1970, 1, 1, tzinfo=UTC) + since


_SCALARS: dict[int, Callable[[bytes], object]] = {
    pb.INT32: partial(_number, struct.Struct("<i")),
    pb.UINT32: partial(_number, struct.Struct("<I")),
    pb.INT64: partial(_number, struct.Struct("<q")),
    pb.UINT64: partial(_number, struct.Struct("<Q")),
    pb.FLOAT: partial(_number, struct.Struct("<f")),
    pb.DOUBLE: partial(_number, struct.Struct("<d")),
    pb.BOOL: partial(_number, struct.Struct("?")),
    pb.STRING: bytes.decode,
    pb.TEXT: bytes.decode,
    pb.BLOB: bytes,
    pb.DECIMAL: _decimal,
    pb.DATE: lambda data: date(*struct.unpack("<hBB", data)),
    pb.DATETIME: _local_datetime,
    pb.LOCAL_DATETIME: _local_datetime,
    pb.ZONED_DATETIME: _zoned_datetime,
    pb.TIMESTAMP: _timestamp,
}
