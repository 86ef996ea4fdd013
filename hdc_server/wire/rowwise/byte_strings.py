"""Byte strings, one for each row of a batch, and ways to combine them without a loop over rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

#: An array of type large_binary, with no nulls.
Bytes: TypeAlias = pa.Array

_VARINT, _LENGTH_DELIMITED = 0, 2


def raw(texts: pa.Array) -> Bytes:
    """The bytes of strings or blobs. A null has none."""
    return texts.cast(pa.large_binary()).fill_null(b"")


def repeated(value: bytes, count: int) -> Bytes:
    return pa.repeat(_part(value), count)


def fixed(*columns: NDArray[Any]) -> Bytes:
    """Numbers side by side, each in the width and byte order of its array."""
    records = np.empty(len(columns[0]), [(str(i), c.dtype) for i, c in enumerate(columns)])
    for i, column in enumerate(columns):
        records[str(i)] = column
    offsets = np.arange(len(records) + 1) * records.itemsize
    return _from_parts(offsets, pa.py_buffer(records.view(np.uint8)))


def concat(*parts: Bytes | bytes) -> Bytes:
    """Each row's parts, end to end. Plain bytes are the same in every row."""
    return pc.binary_join_element_wise(*map(_part, parts), _part(b""))


def where(condition: NDArray[np.bool_], then: Bytes | bytes, otherwise: Bytes) -> Bytes:
    return pc.if_else(condition, _part(then), otherwise) if condition.any() else otherwise


def grouped(items: Bytes, counts: NDArray[np.int64]) -> Bytes:
    """Join runs of items: the first `counts[0]` into one row, the next `counts[1]`, and so on."""
    firsts = np.concatenate([[0], np.cumsum(counts)])
    return _from_parts(_offsets(items)[firsts], items.buffers()[2])


def lengths(rows: Bytes) -> NDArray[np.int64]:
    return np.diff(_offsets(rows))


def flat(rows: Bytes) -> bytes:
    """All the rows, end to end."""
    offsets = _offsets(rows)
    return bytes(memoryview(rows.buffers()[2] or b"")[offsets[0] : offsets[-1]])


def cut(columns: Sequence[Bytes], size: int) -> list[tuple[Bytes, ...]]:
    """Divide columns into pieces of about `size` bytes in all. No row is split."""
    count = 1 + sum(int(lengths(column).sum()) for column in columns) // size
    pieces = zip(*(_divided(column, count) for column in columns), strict=True)
    return [piece for piece in pieces if any(map(len, piece))]


def _divided(rows: Bytes, count: int) -> list[Bytes]:
    offsets = _offsets(rows)
    marks = np.linspace(offsets[0], offsets[-1], count + 1)[1:-1]
    ends = [*np.searchsorted(offsets, marks).tolist(), len(rows)]
    return [rows[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def bytes_field(number: int, payloads: Bytes) -> Bytes:
    """The protobuf field `number`, holding a string, bytes or a message."""
    return concat(_tag(number, _LENGTH_DELIMITED), _varints(lengths(payloads)), payloads)


def number_field(number: int, values: NDArray[Any]) -> Bytes:
    """The protobuf field `number`, holding an unsigned integer, an enum or a flag."""
    return concat(_tag(number, _VARINT), _varints(values))


def _tag(number: int, wire_type: int) -> bytes:
    assert number < 16, "a larger field number takes a second byte"
    return bytes([number << 3 | wire_type])


def _varints(values: NDArray[Any]) -> Bytes:
    """Seven bits a byte, lowest first; the top bit says that more follow."""
    bits = int(values.max(initial=0)).bit_length()
    if bits <= 7:
        return fixed(values.astype(np.uint8))
    remaining = values.astype(np.uint64)[:, None] >> np.arange(0, bits, 7, dtype=np.uint64)
    septets = (remaining & 0x7F).astype(np.uint8) | (remaining > 0x7F).astype(np.uint8) << 7
    needed = remaining > 0
    needed[:, 0] = True
    offsets = np.concatenate([[0], np.cumsum(needed.sum(axis=1))])
    return _from_parts(offsets, pa.py_buffer(septets[needed]))


def _part(part: Bytes | bytes) -> Bytes | pa.Scalar:
    return pa.scalar(part, pa.large_binary()) if isinstance(part, bytes) else part


def _offsets(rows: Bytes) -> NDArray[np.int64]:
    if len(rows) == 0:
        return np.zeros(1, np.int64)
    return np.frombuffer(rows.buffers()[1], np.int64, len(rows) + 1, rows.offset * 8)


def _from_parts(offsets: NDArray[Any], data: pa.Buffer | None) -> Bytes:
    buffers = [None, pa.py_buffer(offsets.astype(np.int64)), data or pa.py_buffer(b"")]
    return pa.Array.from_buffers(pa.large_binary(), len(offsets) - 1, buffers)
