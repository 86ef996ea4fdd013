"""An engine's reply as the stream of messages that the v4 and v5 drivers can merge.

Each message is decoded alone, so each repeats every alias with its headers. The drivers keep
the statistics of the last one only.
"""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pyarrow as pa
from google.protobuf.message import Message

from hdc_server.core.enums import Dialect
from hdc_server.core.errors import UnsupportedError
from hdc_server.core.limits import MIB, Limits, exceeded
from hdc_server.query.replies import Chunk, Reply, ResultHeader, Shape
from hdc_server.wire.rowwise.byte_strings import Bytes, bytes_field, concat, cut, flat
from hdc_server.wire.rowwise.reply_columns import columns_of
from hdc_server.wire.ultipa import messages_pb2 as pb
from hdc_server.wire.ultipa.attrs import RESULT_TYPES, pack_attr
from hdc_server.wire.ultipa.elements import pack_elements, pack_paths
from hdc_server.wire.ultipa.packing import pack_cells

MESSAGE_BYTES = 2 * MIB


@dataclass(frozen=True)
class _Part:
    """Some rows of a result, and the `head` that their message needs before them."""

    result: ResultHeader
    head: bytes
    rows: Bytes


def messages(
    reply: Reply, dialect: Dialect, limits: Limits, started: float
) -> Iterator[pb.QueryReply]:
    """At least one message. `started` is when the request came, by `time.monotonic`."""
    paths = [result for result in reply.results if result.shape is Shape.PATHS]
    if dialect is Dialect.V5 and len(paths) > 1:
        raise UnsupportedError(
            "returning several paths to the v5 driver", "it would merge them under one alias"
        )
    for parts in _pieces(reply, dialect, limits):
        message = pb.QueryReply(status=pb.Status())
        for part in parts:
            message.aliases.add(name=part.result.name, type=RESULT_TYPES[part.result.shape])
            # The drivers would take an attribute with no values for one with an empty list.
            if len(part.rows) or part.result.shape is not Shape.VALUES:
                _holder(message, part.result).MergeFromString(part.head + flat(part.rows))
        _add_statistics(message, reply, milliseconds_since(started))
        yield message


def _pieces(reply: Reply, dialect: Dialect, limits: Limits) -> Iterator[Sequence[_Part]]:
    """The parts of each message."""
    if dialect is Dialect.V4 and any(result.shape is Shape.VALUES for result in reply.results):
        # This driver raises on attributes in any message but the first.
        yield _packed(reply, _whole(reply, limits), dialect)
        return
    sent = False
    for chunk in reply.chunks:
        parts = _packed(reply, chunk, dialect)
        for piece in cut([part.rows for part in parts], MESSAGE_BYTES):
            sent = True
            yield [_Part(p.result, p.head, rows) for p, rows in zip(parts, piece, strict=True)]
    if not sent:
        yield _packed(reply, _no_rows(reply), dialect)


def _whole(reply: Reply, limits: Limits) -> Chunk:
    chunks, size = [_no_rows(reply)], 0
    for chunk in reply.chunks:
        chunks.append(chunk)
        size += sum(batch.nbytes for batch in chunk)
        if size > limits.message_bytes:
            what = "a result with attributes, which the v4 driver needs in one message,"
            raise exceeded("message_bytes", limits.message_bytes, what, "return a table()")
    return tuple(pa.concat_batches(batches) for batches in zip(*chunks, strict=True))


def _no_rows(reply: Reply) -> Chunk:
    return tuple(
        pa.record_batch([pa.nulls(0, field.type) for field in result.schema], schema=result.schema)
        for result in reply.results
    )


def _packed(reply: Reply, chunk: Chunk, dialect: Dialect) -> list[_Part]:
    return [
        _Part(result, *_pack(result.shape, batch, dialect))
        for result, batch in zip(reply.results, chunk, strict=True)
    ]


def _pack(shape: Shape, batch: pa.RecordBatch, dialect: Dialect) -> tuple[bytes, Bytes]:
    columns = columns_of(batch)
    match shape:
        case Shape.TABLE:
            headers, cells = zip(*(pack_cells(column, dialect) for column in columns), strict=True)
            rows = concat(*(bytes_field(pb.TableRow.CELLS_FIELD_NUMBER, cell) for cell in cells))
            head = pb.Table(headers=headers).SerializeToString()
            return head, bytes_field(pb.Table.ROWS_FIELD_NUMBER, rows)
        case Shape.VALUES:
            return pack_attr(columns[0], dialect)
        case Shape.NODES | Shape.EDGES:
            return pack_elements(columns[0], dialect)
        case Shape.PATHS:
            paths = pack_paths(columns[0], dialect)
            return b"", bytes_field(pb.PathResult.PATHS_FIELD_NUMBER, paths)


def _holder(message: pb.QueryReply, result: ResultHeader) -> Message:
    """Add the place in `message` where the rows of `result` go."""
    match result.shape:
        case Shape.TABLE:
            return message.tables.add(name=result.name)
        case Shape.VALUES:
            return message.attrs.add(alias=result.name).attr
        case Shape.NODES:
            return message.nodes.add(alias=result.name).elements
        case Shape.EDGES:
            return message.edges.add(alias=result.name).elements
        case Shape.PATHS:
            return message.paths.add(alias=result.name)


def _add_statistics(message: pb.QueryReply, reply: Reply, milliseconds: int) -> None:
    figures = {
        "node_affected": reply.effects.nodes,
        "edge_affected": reply.effects.edges,
        "total_time_cost": milliseconds,
        "engine_time_cost": milliseconds,
    }
    message.total_milliseconds = message.engine_milliseconds = milliseconds
    message.statistics.headers.extend(pb.Header(name=name, type=pb.STRING) for name in figures)
    message.statistics.rows.add(cells=[b"%d" % figure for figure in figures.values()])


def milliseconds_since(started: float) -> int:
    return round((time.monotonic() - started) * 1000)
