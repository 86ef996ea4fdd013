"""The query service of v6."""

from __future__ import annotations

from collections.abc import Iterator

from hdc_server.core.enums import Dialect
from hdc_server.core.errors import LimitExceededError
from hdc_server.core.limits import BATCH_BYTES, MIB
from hdc_server.engine.engine import Engine
from hdc_server.language import statements as tree
from hdc_server.query.replies import Reply
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.gqldb import messages_pb2 as pb
from hdc_server.wire.gqldb.errors import TooLargeToSendError
from hdc_server.wire.gqldb.packing import pack_rows
from hdc_server.wire.gqldb.script import Script
from hdc_server.wire.gqldb.sessions import Sessions, nanoseconds_since
from hdc_server.wire.rowwise.byte_strings import Bytes, cut, flat
from hdc_server.wire.rowwise.reply_columns import columns_of

#: The driver takes messages of 64 MiB. The rest is for what stands beside the rows.
_MAX_ROW_BYTES = 63 * MIB


def is_control(engine: Engine, request: pb.QueryRequest) -> bool:
    return engine.is_control(request.text, Dialect.V6)


def answer_whole(
    engine: Engine, sessions: Sessions, request: pb.QueryRequest, call: GrpcCall
) -> bytes:
    script = Script(engine, sessions, request, call)
    pieces, size, count = [], 0, 0
    with script.run() as reply:
        for rows in _rows(reply):
            pieces.append(flat(rows))
            size, count = size + len(pieces[-1]), count + len(rows)
            if size > _MAX_ROW_BYTES:
                raise _too_large(may_run_again=script.may_run_again(reply))
    return b"".join([*pieces, script.summary(reply, count)])


def answer_in_parts(
    engine: Engine, sessions: Sessions, request: pb.QueryRequest, call: GrpcCall
) -> Iterator[bytes]:
    script = Script(engine, sessions, request, call)
    # One piece is held back, to learn whether it is the last.
    held, count = b"", 0
    with script.run() as reply:
        for rows in _rows(reply):
            if count:
                yield held + script.summary(reply, count, has_more=True)
            held, count = flat(rows), len(rows)
    yield held + script.summary(reply, count)


def plan(
    engine: Engine,
    sessions: Sessions,
    form: tree.PlanForm,
    request: pb.QueryRequest,
    call: GrpcCall,
) -> pb.PlanReply:
    with Script(engine, sessions, request, call).explain(form) as reply:
        lines = [line for (batch,) in reply.chunks for line in batch[0].to_pylist()]
    return pb.PlanReply(text="\n".join(lines), nanoseconds=nanoseconds_since(call.started))


def _rows(reply: Reply) -> Iterator[Bytes]:
    """v6 has one table a reply. Of a listing that has more, the first is the main one."""
    for batch, *_ in reply.chunks:
        for (rows,) in cut([pack_rows(columns_of(batch))], BATCH_BYTES):
            yield rows


def _too_large(*, may_run_again: bool) -> LimitExceededError:
    problem = "the result is larger than the 64 MiB of one message"
    if may_run_again:
        return TooLargeToSendError(f"{problem}; use streaming API")
    return LimitExceededError(f"{problem}; the request's writes were made")
