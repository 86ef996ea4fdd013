"""The transaction service of v6."""

from __future__ import annotations

import time

from hdc_server.engine.engine import Engine
from hdc_server.store.explicit_transaction import TransactionStateError
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.gqldb import messages_pb2 as pb
from hdc_server.wire.gqldb.sessions import Sessions


class TransactionService:
    def __init__(self, engine: Engine, sessions: Sessions) -> None:
        self._engine = engine
        self._sessions = sessions

    def begin(self, request: pb.BeginRequest, call: GrpcCall) -> pb.BeginReply:
        login = self._sessions.of(call)
        call.graph = request.graph or login.graph
        seconds = request.timeout_seconds
        begun = login.begin(call, call.graph, read_only=request.read_only, seconds=seconds)
        return pb.BeginReply(transaction_id=begun.number)

    def end(self, request: pb.EndRequest, call: GrpcCall, *, commits: bool) -> pb.Done:
        if not request.transaction_id:
            raise TransactionStateError("the request names no transaction")
        self._sessions.of(call).end(call, request.transaction_id, commits=commits)
        return pb.Done(success=True)

    def list_all(self, _request: pb.Empty, call: GrpcCall) -> pb.TransactionList:
        """A session's id stands in for the password, so only its own client is shown it."""
        login = self._sessions.of(call)
        entries = [
            pb.TransactionList.Entry(
                transaction_id=each.number,
                session_id=login.id if each.owner is login else 0,
                graph=each.graph,
                read_only=each.read_only,
                created_at_ms=round(1000 * each.start_time.timestamp()),
                duration_ms=round(1000 * (time.monotonic() - each.started)),
                id=each.id,
            )
            for each in self._engine.transactions.list()
        ]
        return pb.TransactionList(transactions=entries)
