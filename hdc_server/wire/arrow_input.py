"""Arrow from a client: checked for damage, and for size before it is expanded."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.core.arrow_types import is_list, value_type
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.limits import Limits, exceeded
from hdc_server.wire.ipc_header import decompressed_size

#: What the store spends on a value at the least, even if Arrow spends nothing, as on a null.
_MIN_VALUE_BYTES = 1


class ByteBudget:
    """The bytes that one upload may still take."""

    def __init__(self, limits: Limits) -> None:
        self._max_bytes, self._limit = min(
            (limits.decompressed_bytes, "decompressed_bytes"), (limits.memory_bytes, "memory_bytes")
        )
        self.left = self._max_bytes

    def require(self, size: int) -> None:
        if size > self.left:
            raise exceeded(
                self._limit, self._max_bytes, "the upload's size in bytes", "load it in parts"
            )

    def spend(self, size: int) -> None:
        self.require(size)
        self.left -= size


@contextmanager
def reading(what: str) -> Iterator[None]:
    """Blame the client for whatever Arrow finds wrong with `what` inside the block."""
    try:
        yield
    except (pa.ArrowException, OSError, EOFError, ValueError, struct.error) as error:
        raise InvalidArgumentError(f"the {what} are not valid Arrow data: {error}") from None


def read_stream(data: bytearray, what: str, budget: ByteBudget) -> pa.Table:
    """Read an IPC stream of `what`, without copying it unless it is compressed."""
    buffer = pa.py_buffer(data)
    with reading(what):
        budget.require(sum(map(decompressed_size, pa.ipc.MessageReader.open_stream(buffer))))
        table = pa.ipc.open_stream(buffer).read_all()
        _check(table, budget)
    return table


def _check(table: pa.Table, budget: ByteBudget) -> None:
    """Arrow trusts offsets and indices, so one out of range would crash the server."""
    for field in table.schema:
        list(_texts_of(field))  # Validation passes over those that are not UTF-8.
    table.validate(full=True)
    for column in table.columns:
        for array in column.chunks:
            budget.spend(_expanded_size(array))


def _texts_of(field: pa.Field) -> Iterator[str]:
    """Its name and time zone, and those of its parts. pyarrow decodes each as it is asked for."""
    kind = value_type(field.type)
    yield field.name
    yield getattr(kind, "tz", None) or ""
    for index in range(kind.num_fields):
        yield from _texts_of(kind.field(index))


def _expanded_size(array: pa.Array) -> int:
    """The bytes once every value stands alone; dictionaries and views share theirs."""
    kind = array.type
    if pa.types.is_dictionary(kind):
        return _repeated_size(array.dictionary, array.indices)
    if pa.types.is_string_view(kind) or pa.types.is_binary_view(kind):
        return _viewed_size(array)
    if is_list(kind):
        return len(array) * _MIN_VALUE_BYTES + _expanded_size(array.values)
    return max(int(array.nbytes), len(array) * _MIN_VALUE_BYTES)


def _repeated_size(values: pa.Array, indices: pa.Array) -> int:
    if values.type in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary()):
        return len(indices) + (pc.sum(pc.binary_length(values).take(indices)).as_py() or 0)
    if pa.types.is_primitive(values.type) or pa.types.is_decimal(values.type):
        return len(indices) * max(int(values.type.bit_width) // 8, _MIN_VALUE_BYTES)
    raise InvalidArgumentError(f"a dictionary of {values.type} cannot be loaded; decode it first")


def _viewed_size(array: pa.Array) -> int:
    """Each view is four 32-bit words, of which the first is the value's length."""
    if not len(array):
        return 0
    words = np.frombuffer(array.buffers()[1], np.uint32, 4 * len(array), 16 * array.offset)
    return len(array) + int(words[::4].sum(dtype=np.uint64))
