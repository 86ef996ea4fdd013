"""Arrow values as text, a column at a time."""

from __future__ import annotations

import base64
import json
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

BYTES = (pa.binary(), pa.large_binary(), pa.binary_view())

# Arrow prints an exponent from 1e10 on; from 1e16 on no double has a fraction.
_EXPONENTS_WITH_FRACTIONS = range(10, 16)


def as_text(values: pa.Array) -> pa.Array:
    """Spell each value so that it reads back exactly. Nested values are JSON, bytes base64."""
    kind, kinds = values.type, pa.types
    if isinstance(kind, pa.UuidType):
        uuids = values.storage.to_pylist()
        return pa.array([v and str(UUID(bytes=v)) for v in uuids], pa.string())
    if isinstance(kind, pa.BaseExtensionType):
        return as_text(values.storage)
    if kinds.is_dictionary(kind):
        return as_text(values.dictionary).take(values.indices)
    if kinds.is_run_end_encoded(kind):
        return as_text(pc.run_end_decode(values))
    if kinds.is_floating(kind):
        return _floats(values)
    if kinds.is_timestamp(kind):
        return _datetimes(values)
    if kinds.is_nested(kind) or kinds.is_interval(kind):
        return pa.array(map(json_text, values.to_pylist()), pa.string())
    if kind in BYTES or kinds.is_fixed_size_binary(kind):
        return pa.array([v and _plain(v) for v in values.to_pylist()], pa.string())
    return values.cast(pa.string())


def as_name(values: pa.Array) -> pa.Array:
    """`as_text`, but bytes that are UTF-8 are text: Impala and Hive do not mark it as such."""
    if pa.types.is_dictionary(values.type):
        return as_name(values.dictionary).take(values.indices)
    if values.type not in BYTES:
        return as_text(values)
    try:
        return values.cast(pa.string())
    except pa.ArrowInvalid:  # Value by value, so that an id is spelled alike in every column.
        return pa.array([v and _decoded(v) for v in values.to_pylist()], pa.string())


def json_text(value: object) -> str | None:
    return None if value is None else json.dumps(value, ensure_ascii=False, default=_plain)


def text_bytes(texts: pa.Array) -> tuple[memoryview, NDArray[np.int32]]:
    """The UTF-8 of a string array, end to end, and the offsets that bound each value in it."""
    _, offset_buffer, data = texts.buffers()
    if not len(texts) or data is None:
        return memoryview(b""), np.zeros(len(texts) + 1, np.int32)
    offsets = np.frombuffer(offset_buffer, np.int32, len(texts) + 1, texts.offset * 4)
    return memoryview(data)[offsets[0] : offsets[-1]], offsets - offsets[0]


def holds_any(texts: pa.Array, characters: bytes) -> bool:
    """Whether some value may hold one of the bytes: far quicker than a regular expression."""
    data = text_bytes(texts)[0].tobytes()
    return any(character in data for character in characters)


def is_ascii(texts: pa.Array) -> bool:
    return text_bytes(texts)[0].tobytes().isascii()


def longest(texts: pa.Array) -> int:
    """The most bytes that any value has."""
    return int(np.diff(text_bytes(texts)[1]).max(initial=0))


def _plain(value: object) -> str:
    return base64.b64encode(value).decode() if isinstance(value, bytes) else str(value)


def _decoded(value: bytes) -> str:
    try:
        return value.decode()
    except UnicodeDecodeError:
        return _plain(value)


def _floats(values: pa.Array) -> pa.Array:
    if pa.types.is_float16(values.type):  # It cannot hold the bounds below.
        values = values.cast(pa.float32())
    numbers = values.to_numpy(zero_copy_only=False)
    size = np.abs(numbers)
    whole = (numbers == np.trunc(numbers)) & (size < 2.0**63)
    if whole.all():
        return pa.array(numbers.astype(np.int64)).cast(pa.string())
    texts = values.cast(pa.string())
    if not (size >= 1e10).any():
        return texts
    for digits in _EXPONENTS_WITH_FRACTIONS:
        shifted = rf"^(-?\d)\.(\d{{{digits}}})(\d+)e\+{digits}$"
        texts = pc.replace_substring_regex(texts, shifted, r"\1\2.\3")
    integers = pa.array(np.where(whole, numbers, 0).astype(np.int64))
    return pc.if_else(whole, integers.cast(pa.string()), texts)


def _datetimes(values: pa.Array) -> pa.Array:
    in_utc = values.cast(pa.timestamp(values.type.unit))
    texts = pc.replace_substring_regex(in_utc.cast(pa.string()), r"\.0+$", "")
    return pc.binary_join_element_wise(texts, "Z", "") if values.type.tz else texts
