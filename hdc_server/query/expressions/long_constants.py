"""Long constant lists and texts, which go to DuckDB as data.

Written out in SQL, an item of a list would cost it kilobytes, and a text 25 times its size.
"""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import accumulate, chain
from typing import Any

import numpy as np
import pyarrow as pa

from hdc_server.query.expressions import types
from hdc_server.query.expressions.typed_sql import Value
from hdc_server.query.expressions.types import Type, list_of
from hdc_server.store.sql import Bindings, SqlVariable

#: A list is long if it holds more values than this, counting those in its own lists and records.
LONG_LIST = 64
#: A text is long if it has more characters than this.
LONG_TEXT = 65_536

_SCALARS: dict[type, tuple[Type, pa.DataType]] = {
    bool: (types.BOOL, pa.bool_()),
    int: (types.INT64, pa.int64()),
    str: (types.STRING, pa.string()),
    bytes: (types.BLOB, pa.binary()),
    datetime: (types.DATETIME, pa.timestamp("us")),
    date: (Type("date"), pa.date32()),
}


class LongConstants:
    """The long lists and texts of one query.

    A list is a table with a row for each `item` and its `place`. Another table shares its memory,
    and has the whole list in one row.
    """

    def __init__(self) -> None:
        self._bindings: dict[str, pa.Table | SqlVariable] = {}
        self._texts: dict[str, str] = {}
        self._values: dict[int, tuple[object, Value]] = {}

    def text(self, text: str) -> Value | None:
        """The text as a value; None if it is short."""
        if len(text) <= LONG_TEXT:
            return None
        name = self._texts.setdefault(text, f"text{len(self._texts)}_whole")
        self._bindings[name] = SqlVariable(text)
        return Value(f"getvariable('{name}')", types.STRING, text)

    def items(self, items: Sequence[object]) -> Value | None:
        """The list as a value; None if it is short, or has items that only SQL can convert."""
        if id(items) in self._values:
            return self._values[id(items)][1]
        if not _is_long(items):
            return None
        try:
            array, type = _column(items)
        except (TypeError, OverflowError):
            return None
        name = f"list{len(self._values)}_"
        whole = pa.ListArray.from_arrays([0, len(array)], array)
        places = np.arange(len(array)) + 1
        self._bindings[f"{name}items"] = pa.table({"item": array, "place": places})
        self._bindings[f"{name}whole"] = pa.table({"items": whole})
        value = Value(
            f"(SELECT items::{type.sql}[] FROM {name}whole)",
            list_of(type),
            items if isinstance(items, list) else list(items),
            item_table=f"{name}items",
        )
        self._values[id(items)] = items, value  # Holding the list keeps its id its own.
        return value

    def read_by(self, sql: str) -> Bindings:
        return {name: data for name, data in self._bindings.items() if name in sql}


def _is_long(items: Sequence[object]) -> bool:
    pending, room = [items], LONG_LIST
    while pending:
        some = pending.pop()
        if (room := room - len(some)) < 0:
            return True
        pending += [item for item in some if isinstance(item, list | tuple)]
        pending += [[*item.values()] for item in some if isinstance(item, Mapping)]
    return False


def _column(values: Sequence[Any]) -> tuple[pa.Array, Type]:
    """The values as an array, of the type that `common_type` gives them one by one."""
    classes = set(map(type, values)) - {type(None)}
    if not classes:
        return pa.nulls(len(values), pa.int32()), types.NULL
    if len(classes) == 1 and classes <= _SCALARS.keys():
        own, arrow = _SCALARS[classes.pop()]
        try:
            return pa.array(values, arrow), own
        except OverflowError:
            return pa.array(values, pa.uint64()), types.UINT64
    if all(each is int or issubclass(each, float | Decimal) for each in classes):
        return pa.array([v if v is None else float(v) for v in values], pa.float64()), types.DOUBLE
    is_null = pa.array([value is None for value in values])
    if classes <= {list, tuple}:
        items, item_type = _column([*chain.from_iterable(filter(None, values))])
        offsets = [0, *accumulate(len(value or ()) for value in values)]
        return pa.ListArray.from_arrays(offsets, items, mask=is_null), list_of(item_type)
    if classes == {dict}:
        keys = next(value for value in values if value is not None).keys()
        if keys and all(value is None or value.keys() == keys for value in values):
            members = {key: _column([value and value[key] for value in values]) for key in keys}
            record = Type("record", fields=tuple((k, t) for k, (_, t) in members.items()))
            arrays, slots = [array for array, _ in members.values()], [*map(record.slot, keys)]
            return pa.StructArray.from_arrays(arrays, slots, mask=is_null), record
    if classes == {date, datetime}:
        raise TypeError("dates among times")
    encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), default=_as_json).encode
    return pa.array([v if v is None else encode(v) for v in values], pa.string()), types.ANY


def _as_json(value: object) -> object:
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, date) and getattr(value, "tzinfo", None) is None:
        return str(value)
    raise TypeError(f"{type(value).__name__} among mixed values")
