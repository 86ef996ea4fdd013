"""Arrow IPC streams to Flight's messages, and back.

A stream frames each message as a marker, the header's length, the header and the body. Flight
sends the header and the body as two fields of a protobuf message instead.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator

import pyarrow as pa

from hdc_server.wire.arrow_input import ByteBudget, reading
from hdc_server.wire.flight import messages_pb2 as pb

_MARKER = -1
_ALIGNMENT = 8
#: Protobuf's wire type for bytes.
_LENGTH_DELIMITED = 2


def schema_message(schema: pa.Schema) -> bytes:
    return _serialised(pa.ipc.read_message(schema.serialize()))


def batch_messages(batch: pa.RecordBatch) -> Iterator[bytes]:
    """Those of its dictionaries, if it has any, and then its own."""
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)
    _schema, *messages = pa.ipc.MessageReader.open_stream(sink.getvalue())
    return map(_serialised, messages)


def _serialised(message: pa.Message) -> bytes:
    """A `pb.Data`. The body is appended by hand, because protobuf would copy it four times."""
    header = pb.Data(header=message.metadata.to_pybytes()).SerializeToString()
    if message.type == "schema":
        return header
    tag = _varint(pb.Data.BODY_FIELD_NUMBER << 3 | _LENGTH_DELIMITED)
    return b"".join((header, tag, _varint(message.body.size), message.body))


def _varint(number: int) -> bytes:
    """Seven bits a byte, lowest first. The eighth bit says that more follow."""
    rest, low = divmod(number, 0x80)
    return bytes([low | 0x80]) + _varint(rest) if rest else bytes([low])


def join(messages: Iterable[pb.Data], what: str, budget: ByteBudget) -> bytearray:
    """The IPC stream of an upload of `what`, still compressed if it came so."""
    stream = bytearray()
    for message in messages:
        # Without either, it has only a destination or the client's own metadata.
        if message.header or message.body:
            start, header = len(stream), _padded(message.header)
            for piece in (struct.pack("<ii", _MARKER, len(header)), header, _padded(message.body)):
                budget.spend(len(piece))
                stream += piece
            with reading(what):
                _require_one_message(memoryview(stream)[start:])
    return stream


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % _ALIGNMENT)


def _require_one_message(frame: memoryview) -> None:
    """A surplus in a body could pass for the stream's end, and the rows after it would be lost."""
    reader = pa.BufferReader(frame)
    pa.ipc.read_message(reader)
    if reader.tell() != len(frame):
        raise ValueError("a message's body is longer than its header says")
