"""The query service of v6."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from hdc_server.core.enums import Dialect, Language
from hdc_server.core.errors import LimitExceededError, UnsupportedError
from hdc_server.core.limits import BATCH_BYTES, MIB
from hdc_server.engine.engine import Engine
from hdc_server.query.replies import Effects, Reply
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.gqldb import messages_pb2 as pb
from hdc_server.wire.gqldb.errors import TooLargeToSendError
from hdc_server.wire.gqldb.packing import pack_rows
from hdc_server.wire.gqldb.sessions import Sessions, nanoseconds_since
from hdc_server.wire.gqldb.unpacking import unpack
from hdc_server.wire.rowwise.byte_strings import Bytes, cut, flat
from hdc_server.wire.rowwise.reply_columns import columns_of
from hdc_server.wire.rowwise.scripts import run_script

#: The driver takes messages of 64 MiB. The rest is for what stands beside the rows.
_MAX_ROW_BYTES = 63 * MIB
#: The one statement about the session itself, of which the engine knows nothing.
_USE_GRAPH = re.compile(r"\s*USE\s+(?:GRAPH\s+)?(`?)([^\s`;]+)\1[\s;]*", re.IGNORECASE)


def is_control(engine: Engine, request: pb.QueryRequest) -> bool:
    return engine.is_control(request.text, Dialect.V6)


def answer_whole(
    engine: Engine, sessions: Sessions, request: pb.QueryRequest, call: GrpcCall
) -> bytes:
    query = _Query(engine, sessions, request, call)
    pieces, size, count = [], 0, 0
    with query.run() as reply:
        for rows in _rows(reply):
            pieces.append(flat(rows))
            size, count = size + len(pieces[-1]), count + len(rows)
            if size > _MAX_ROW_BYTES:
                raise _too_large(may_run_again=query.may_run_again(reply))
    return b"".join([*pieces, query.summary(reply, count)])


def answer_in_parts(
    engine: Engine, sessions: Sessions, request: pb.QueryRequest, call: GrpcCall
) -> Iterator[bytes]:
    query = _Query(engine, sessions, request, call)
    # One piece is held back, to learn whether it is the last.
    held, count = b"", 0
    with query.run() as reply:
        for rows in _rows(reply):
            if count:
                yield held + query.summary(reply, count, has_more=True)
            held, count = flat(rows), len(rows)
    yield held + query.summary(reply, count)


class _Query:
    """One request, which may hold several statements."""

    def __init__(
        self, engine: Engine, sessions: Sessions, request: pb.QueryRequest, call: GrpcCall
    ) -> None:
        if request.transaction_id:
            raise UnsupportedError("a statement inside a transaction")
        if request.max_path_results > 0:
            raise UnsupportedError("max_path_results", "put a LIMIT in the statement")
        self._engine = engine
        self._sessions = sessions
        self._text = request.text
        self._call = call
        self._new_graph = ""
        self._statements_run = 0
        self._session = replace(
            sessions.session(call, request.graph),
            parameters={p.name: unpack(p.name, p.value, engine.limits) for p in request.parameters},
            time_limit=request.timeout_seconds if request.timeout_seconds > 0 else None,
            read_only=request.read_only,
        )

    def run(self) -> Reply:
        return run_script(self._engine, self._session, self._text, self._execute)

    def _execute(self, text: str) -> Reply:
        self._statements_run += 1
        use = _USE_GRAPH.fullmatch(text)
        if use is None:
            return self._engine.execute(text, self._session, Language.GQL, Dialect.V6)
        self._sessions.use_graph(pb.GraphName(name=use[2]), self._call)
        self._new_graph, self._session = use[2], replace(self._session, graph=use[2])
        return Reply()

    def may_run_again(self, reply: Reply) -> bool:
        return self._statements_run == 1 and reply.effects == Effects()

    def summary(self, reply: Reply, row_count: int, *, has_more: bool = False) -> bytes:
        """The fields of a `QueryReply` that go with its rows."""
        return pb.QueryReply(
            columns=reply.results[0].schema.names if reply.results else (),
            row_count=row_count,
            has_more=has_more,
            rows_affected=reply.effects.nodes + reply.effects.edges,
            current_graph=self._new_graph,
            nanoseconds=nanoseconds_since(self._call.started),
        ).SerializeToString()


def _rows(reply: Reply) -> Iterator[Bytes]:
    """v6 has one table a reply. Of a listing that has more, the first is the main one."""
    for batch, *_ in reply.chunks:
        for (rows,) in cut([pack_rows(columns_of(batch))], BATCH_BYTES):
            yield rows


def _too_large(*, may_run_again: bool) -> LimitExceededError:
    problem = "the result is larger than the 64 MiB of one message"
    if may_run_again:
        return TooLargeToSendError(f"{problem}; use streaming API")
    return LimitExceededError(f"{problem}; the request's writes are stored")
