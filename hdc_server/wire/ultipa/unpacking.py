"""The rows of a v4 or v5 batch insert as an Arrow table."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime
from operator import attrgetter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from google.protobuf.message import DecodeError
from numpy.typing import NDArray

from hdc_server.core.cancellable import Check, checked
from hdc_server.core.enums import Kind
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError, brief
from hdc_server.core.types import PropertyType
from hdc_server.store.catalog import Schema
from hdc_server.wire.rowwise.byte_strings import Bytes, flat, lengths
from hdc_server.wire.ultipa import messages_pb2 as pb
from hdc_server.wire.ultipa.packing import DATETIME_SHIFTS, V5_FORMS

_TYPE_NAMES = {form.type: name for name, form in V5_FORMS.items()}
#: Column, and the field of `Element` that fills it.
_KEYS = {
    Kind.NODE: {"_id": "id", "_uuid": "uuid"},
    Kind.EDGE: {
        "_from": "from_id",
        "_to": "to_id",
        "_from_uuid": "from_uuid",
        "_to_uuid": "to_uuid",
        "_uuid": "uuid",
    },
}


class _BadCellError(Exception):
    def __init__(self, position: int, problem: str) -> None:
        self.position = position
        self.problem = problem


def unpack_rows(elements: pb.Elements, stored: Schema, check: Check) -> pa.Table:
    """Values keep the types that the driver declared; the store fits them to its own.

    Bytes that are not of their declared type fail the whole batch.
    """
    headers = elements.schemas[0].properties
    keys, cells = _read(checked(elements.rows, check), stored.kind, len(headers))
    columns = _key_columns(keys, stored.kind)
    for index, header in enumerate(headers):
        check()
        if header.name in columns:
            raise InvalidArgumentError(f"the batch gives {brief(header.name)} twice")
        try:
            columns[header.name] = _property(cells[index :: len(headers)], header, stored)
        except _BadCellError as bad:
            raise InvalidArgumentError(
                f"row {bad.position}, property {brief(header.name)}: {bad.problem}"
            ) from None
    return pa.table(columns)


def _read(rows: Iterable[pb.Element], kind: Kind, width: int) -> tuple[list[object], list[bytes]]:
    """Every row's keys, and every row's cells, end to end.

    No object is kept for a row, since the garbage collector would go over them all.
    """
    keys_of = attrgetter(*_KEYS[kind].values())
    keys: list[object] = []
    cells: list[bytes] = []
    for position, row in enumerate(rows):
        keys += keys_of(row)
        own = row.values[:]
        if len(own) != width:
            raise InvalidArgumentError(
                f"row {position} has {len(own)} values for {width} properties"
            )
        cells += own
    return keys, cells


def _key_columns(keys: list[object], kind: Kind) -> dict[str, pa.Array]:
    """The ids and uuids that any row gives. The first always, so that the rows can be counted."""
    columns: dict[str, pa.Array] = {}
    for index, name in enumerate(_KEYS[kind]):
        values = keys[index :: len(_KEYS[kind])]
        if not columns or any(values):
            arrow, unset = (pa.uint64(), 0) if name.endswith("uuid") else (pa.string(), "")
            given = pa.array(values, arrow)
            columns[name] = pc.if_else(pc.equal(given, pa.scalar(unset, arrow)), None, given)
    return columns


def _property(cells: list[bytes], header: pb.Header, stored: Schema) -> pa.Array:
    if header.type != pb.LIST:
        return _scalars(cells, _type_name(header.type))
    if header.item_types:
        return _lists(cells, _type_name(header.item_types[0]))
    # The v4 driver leaves the item type out for edges.
    item = stored.get(header.name).type.item
    if item is None:
        raise InvalidArgumentError(f"the property {brief(header.name)} is not a list")
    return _lists(cells, item.name)


def _type_name(value_type: pb.ValueType.ValueType) -> str:
    if value_type not in _TYPE_NAMES:
        known = value_type in pb.ValueType.values()
        name = pb.ValueType.Name(value_type).lower() if known else value_type
        raise UnsupportedError(f"the property type {name!r}")
    return _TYPE_NAMES[value_type]


def _lists(cells: list[bytes], item_type: str) -> pa.Array:
    lists = [_list(position, cell) for position, cell in enumerate(cells)]
    offsets = np.cumsum([0, *(len(one.items) for one in lists)], dtype=np.int32)
    try:
        items = _scalars([item for one in lists for item in one.items], item_type)
    except _BadCellError as bad:
        row = int(np.searchsorted(offsets, bad.position, side="right")) - 1
        raise _BadCellError(row, bad.problem) from None
    nulls = pa.array([one.is_null for one in lists], pa.bool_())
    return pa.ListArray.from_arrays(offsets, items, mask=nulls)


def _list(position: int, cell: bytes) -> pb.ListValue:
    try:
        return pb.ListValue(is_null=True) if cell == b"\0" else pb.ListValue.FromString(cell)
    except DecodeError:
        raise _BadCellError(position, "the bytes are not a list") from None


def _scalars(cells: list[bytes], type_name: str) -> pa.Array:
    form = V5_FORMS[type_name]
    packed = pa.array(cells, pa.large_binary())
    nulls = np.asarray(pc.equal(packed, form.null))
    if form.dtype:
        return pa.array(_numbers(packed, form.dtype, type_name), mask=nulls)
    match type_name:
        case "timestamp":
            seconds = _numbers(packed, ">u4", type_name).astype(np.int64)
            return pa.array(seconds, PropertyType(type_name).arrow, mask=nulls)
        case "datetime":
            return _datetimes(_numbers(packed, ">u8", type_name), nulls)
        case "bool":
            digits = _numbers(packed, "u1", type_name) - ord("0")
            _refuse(~nulls & (digits > 1), "a bool is the digit 0 or 1")
            return pa.array(digits == 1, mask=nulls)
        case "blob":
            return pa.array(cells, pa.binary(), mask=nulls)
        case "date" | "local datetime":
            return _moments_if_valid(_texts(cells, nulls), type_name)
        case _:
            return _texts(cells, nulls)


def _numbers(packed: Bytes, dtype: str, type_name: str) -> NDArray[np.uint64]:
    wire = np.dtype(dtype)
    _refuse(lengths(packed) != wire.itemsize, f"{type_name} takes {wire.itemsize} bytes")
    return np.frombuffer(flat(packed), wire).astype(wire.newbyteorder("="))


def _datetimes(packed: NDArray[np.uint64], nulls: NDArray[np.bool_]) -> pa.Array:
    parts = []
    for shift in DATETIME_SHIFTS:
        part, packed = np.divmod(packed, np.uint64(1 << shift))
        parts.append(part)
    rows = np.column_stack([*np.divmod(parts[0], np.uint64(13)), *parts[1:], packed]).tolist()
    datetimes = []
    for position, (row, is_null) in enumerate(zip(rows, nulls, strict=True)):
        try:
            datetimes.append(None if is_null else datetime(*row))
        except ValueError as error:
            raise _BadCellError(position, f"the bytes are not a datetime: {error}") from None
    return pa.array(datetimes, pa.timestamp("us"))


def _texts(cells: list[bytes], nulls: NDArray[np.bool_]) -> pa.Array:
    try:
        return pa.array(cells, pa.binary(), mask=nulls).cast(pa.string())
    except pa.ArrowInvalid:
        damaged = np.array([cell.decode(errors="ignore").encode() != cell for cell in cells])
        raise _BadCellError(int((damaged & ~nulls).argmax()), "the text is not UTF-8") from None


def _moments_if_valid(texts: pa.Array, type_name: str) -> pa.Array:
    """These arrive as text. If Arrow cannot read them all, the store judges them one by one."""
    try:
        return texts.cast(PropertyType(type_name).arrow)
    except pa.ArrowInvalid:
        return texts


def _refuse(wrong: NDArray[np.bool_], problem: str) -> None:
    if wrong.any():
        raise _BadCellError(int(wrong.argmax()), problem)
