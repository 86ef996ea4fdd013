"""Checks and normalises the Arrow columns of a bulk load."""

from __future__ import annotations

from datetime import datetime, timedelta

import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.core.arrow_types import is_list
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError, brief

_EPOCH = datetime(1970, 1, 1)
_FIRST, _LAST = (
    (end - _EPOCH) // timedelta(microseconds=1) for end in (datetime.min, datetime.max)
)
_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
_DAY_NANOSECONDS = 86_400 * 10**9


def normalised(rows: pa.Table) -> pa.Table:
    """Refuse dates outside the calendar, and replace the types that Arrow only partly supports."""
    for place, field in enumerate(rows.schema):
        column = rows.column(place)
        for chunk in column.chunks:
            _check_temporal(chunk, field.name)
        if (plain := _plain(field.type)) != field.type:
            rows = rows.set_column(place, field.with_type(plain), column.cast(plain, safe=False))
    return rows


def _plain(kind: pa.DataType) -> pa.DataType:
    """The type that an incoming column is cast to.

    Views cannot be reordered. A zone's name may be unknown, and does not change the instant.
    Nanoseconds are cut, as they are from a datetime in text.
    """
    if pa.types.is_string_view(kind):
        return pa.string()
    if pa.types.is_binary_view(kind):
        return pa.binary()
    if pa.types.is_timestamp(kind):
        return pa.timestamp("us" if kind.unit == "ns" else kind.unit, kind.tz and "UTC")
    if pa.types.is_decimal(kind) and kind.scale < 0:
        raise UnsupportedError(f"a negative scale, as in {kind},")
    if _holds_others(kind) and (item := _plain(kind.value_type)) != kind.value_type:
        return item if pa.types.is_dictionary(kind) else pa.list_(item)
    return kind


def _holds_others(kind: pa.DataType) -> bool:
    return is_list(kind) or isinstance(kind, pa.DictionaryType)


def _check_temporal(values: pa.Array, name: str) -> None:
    kind = values.type
    if _holds_others(kind):
        _check_temporal(
            values.dictionary if pa.types.is_dictionary(kind) else values.flatten(), name
        )
    elif pa.types.is_date(kind) or pa.types.is_timestamp(kind):
        ticks = values.view(pa.int32() if kind == pa.date32() else pa.int64())
        for end in pc.min_max(ticks).as_py().values():
            if end is not None and not _FIRST <= end * _tick_nanoseconds(kind) // 1000 <= _LAST:
                raise InvalidArgumentError(
                    f"column {brief(name)} holds a date outside the years 1 to 9999"
                )


def _tick_nanoseconds(kind: pa.DataType) -> int:
    if pa.types.is_date(kind):
        return _DAY_NANOSECONDS if kind == pa.date32() else _NANOSECONDS["ms"]
    return _NANOSECONDS[kind.unit]
