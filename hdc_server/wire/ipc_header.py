"""Reads from an Arrow IPC message how large it will be once decompressed.

pyarrow allocates whatever a compressed buffer declares and cannot be asked first, so we read the
few fields that matter from the message's FlatBuffer:
https://github.com/apache/arrow/blob/main/format/Message.fbs
"""

from __future__ import annotations

from struct import iter_unpack, unpack_from

import pyarrow as pa

# Field positions in the tables Message, DictionaryBatch and RecordBatch.
_MESSAGE_HEADER = 2
_DICTIONARY_DATA = 1
_BATCH_BUFFERS = 2
_BATCH_COMPRESSION = 3


def decompressed_size(message: pa.Message) -> int:
    """Raises `struct.error` or `ValueError` if the message is damaged."""
    if message.type not in ("record batch", "dictionary") or message.body is None:
        return 0
    header, body = message.metadata.to_pybytes(), message.body
    batch = _follow(header, _required(header, _follow(header, 0), _MESSAGE_HEADER))
    if message.type == "dictionary":
        batch = _follow(header, _required(header, batch, _DICTIONARY_DATA))
    if _field(header, batch, _BATCH_COMPRESSION) is None:
        _refuse_legacy_compression(header)
        return int(body.size)
    buffers = _follow(header, _required(header, batch, _BATCH_BUFFERS))
    (count,) = unpack_from("<I", header, buffers)
    spans = iter_unpack("<QQ", header[buffers + 4 : buffers + 4 + 16 * count])
    # A compressed buffer starts with its full length, or with -1 if it was left as it is.
    return sum(max(unpack_from("<q", body, start)[0], size) for start, size in spans if size)


def _refuse_legacy_compression(header: bytes) -> None:
    if b"ARROW:experimental_compression" in header:
        raise ValueError("the experimental compression of Arrow 0.17 is not supported")


def _follow(data: bytes, pointer: int) -> int:
    return pointer + int(unpack_from("<I", data, pointer)[0])


def _field(data: bytes, table: int, position: int) -> int | None:
    """Where a table's field lies, by way of its vtable; None if it is absent."""
    vtable = table - unpack_from("<i", data, table)[0]
    entry = 4 + 2 * position
    if entry >= unpack_from("<H", data, vtable)[0]:
        return None
    (offset,) = unpack_from("<H", data, vtable + entry)
    return table + offset if offset else None


def _required(data: bytes, table: int, position: int) -> int:
    found = _field(data, table, position)
    if found is None:
        raise ValueError("a message's header is incomplete")
    return found
