"""The query service of v6."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from hdc_server.core.errors import LimitExceededError, UnsupportedError
from hdc_server.core.limits import BATCH_BYTES, MIB
from hdc_server.core.terms import Dialect, Language
from hdc_server.engine.engine import Engine
from hdc_server.engine.replies import Reply, Shape
from hdc_server.wire.call import Call
from hdc_server.wire.gqldb import messages_pb2 as pb
from hdc_server.wire.gqldb.errors import TooLargeToSendError
from hdc_server.wire.gqldb.sessions import Sessions, nanoseconds_since
from hdc_server.wire.gqldb.unpacking import unpack
from hdc_server.wire.gqldb.values import pack_rows
from hdc_server.wire.rowwise.columns import columns_of
from hdc_server.wire.rowwise.packing import Bytes, cut, flat

#: The driver takes messages of 64 MiB. The rest is for what stands beside the rows.
_MOST_ROW_BYTES = 63 * MIB
#: The one statement about the session itself, of which the engine knows nothing.
_USE_GRAPH = re.compile(r"\s*USE\s+(?:GRAPH\s+)?(`?)([^\s`;]+)\1[\s;]*", re.IGNORECASE)


class Queries:
    """Both methods answer with a message's rows, already serialised, and then its other fields."""

    def __init__(self, engine: Engine, sessions: Sessions) -> None:
        self._engine = engine
        self._sessions = sessions

    def whole(self, request: pb.QueryRequest, call: Call) -> bytes:
        if switched := self._switch_graph(request, call):
            return switched
        pieces, size, count = [], 0, 0
        with self._execute(request, call) as reply:
            for rows in _rows(reply):
                pieces.append(flat(rows))
                size, count = size + len(pieces[-1]), count + len(rows)
                if size > _MOST_ROW_BYTES:
                    raise _too_large(reply)
        return b"".join([*pieces, _summary(reply, count, call)])

    def stream(self, request: pb.QueryRequest, call: Call) -> Iterator[bytes]:
        if switched := self._switch_graph(request, call):
            yield switched
            return
        with self._execute(request, call) as reply:
            # One piece is held back, to learn whether it is the last.
            held, count = b"", 0
            for rows in _rows(reply):
                if count:
                    yield held + _summary(reply, count, call, has_more=True)
                held, count = flat(rows), len(rows)
        yield held + _summary(reply, count, call)

    def _switch_graph(self, request: pb.QueryRequest, call: Call) -> bytes | None:
        match = _USE_GRAPH.fullmatch(request.text)
        if match is None:
            return None
        self._sessions.use_graph(pb.GraphName(name=match[2]), call)
        return pb.QueryReply(current_graph=match[2]).SerializeToString()

    def _execute(self, request: pb.QueryRequest, call: Call) -> Reply:
        if request.transaction_id:
            raise UnsupportedError("a statement inside a transaction")
        if request.max_path_results > 0:
            raise UnsupportedError("max_path_results", "put a LIMIT in the statement")
        session = replace(
            self._sessions.session(call, request.graph),
            parameters={p.name: unpack(p, self._engine.limits) for p in request.parameters},
            time_limit=request.timeout_seconds if request.timeout_seconds > 0 else None,
            read_only=request.read_only,
        )
        return self._engine.execute(request.text, session, Language.GQL, Dialect.V6)


def _shown(reply: Reply) -> slice:
    """v6 has one table a reply: the first, if there are several; else all results side by side."""
    is_table = bool(reply.results) and reply.results[0].shape is Shape.TABLE
    return slice(1 if is_table else None)


def _rows(reply: Reply) -> Iterator[Bytes]:
    for chunk in reply.chunks:
        if columns := [column for batch in chunk[_shown(reply)] for column in columns_of(batch)]:
            for (rows,) in cut([pack_rows(columns)], BATCH_BYTES):
                yield rows


def _summary(reply: Reply, row_count: int, call: Call, *, has_more: bool = False) -> bytes:
    return pb.QueryReply(
        columns=[name for result in reply.results[_shown(reply)] for name in result.schema.names],
        row_count=row_count,
        has_more=has_more,
        rows_affected=reply.effects.nodes + reply.effects.edges,
        nanoseconds=nanoseconds_since(call.started),
    ).SerializeToString()


def _too_large(reply: Reply) -> LimitExceededError:
    problem = "the result is larger than the 64 MiB of one message"
    if reply.effects.nodes or reply.effects.edges:
        return LimitExceededError(f"{problem}; the statement's writes are stored")
    return TooLargeToSendError(f"{problem}; use streaming API")
