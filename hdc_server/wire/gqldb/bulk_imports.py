"""Bulk import sessions of v6. Each is a transaction that takes the batches which name it."""

from __future__ import annotations

import secrets
import threading
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from hdc_server.core.enums import Kind
from hdc_server.core.errors import InvalidArgumentError, NotFoundError, brief
from hdc_server.engine.engine import Engine
from hdc_server.engine.transactions import OpenTransaction
from hdc_server.query.replies import Session
from hdc_server.store.explicit_transaction import State, TransactionStateError
from hdc_server.store.writes import BatchOutcome
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.gqldb import messages_pb2 as pb
from hdc_server.wire.gqldb.login import Login
from hdc_server.wire.gqldb.sessions import Sessions, setting
from hdc_server.wire.rowwise.lru import LruCache

_IMPORTS_REMEMBERED = 4096
_STATES = {
    State.OPEN: pb.ACTIVE,
    State.COMMITTING: pb.ACTIVE,
    State.COMMITTED: pb.ENDED,
    State.ROLLED_BACK: pb.ABORTED,
}


class BulkImport:
    """One session. `records` counts the rows that it stored, and `inserted` the new elements."""

    def __init__(self, login: Login, begun: OpenTransaction) -> None:
        self.begun = begun
        self.records = 0
        self.inserted: Counter[Kind] = Counter()
        self.last_activity = begun.start_time.timestamp()
        self._login = login
        self._lock = threading.Lock()

    @property
    def state(self) -> pb.ImportState.ValueType:
        return _STATES[self.begun.transaction.state]

    @property
    def message(self) -> str:
        if self.state == pb.ABORTED:
            return f"aborted, and its data discarded: {self.begun.transaction.reason}"
        return "ended, and its data kept" if self.state == pb.ENDED else "active"

    def session(self, call: GrpcCall, graph: str) -> Session:
        """The setting of a batch."""
        own = self.begun.graph
        if graph not in ("", own):
            raise InvalidArgumentError(f"the bulk import is into graph {own!r}, not {brief(graph)}")
        if not self.begun.is_open:
            raise TransactionStateError(f"the bulk import has {self.message}")
        self._login.connections.add(call.peer)
        return setting(call, own, self.begun)

    def count(self, kind: Kind, outcomes: Sequence[BatchOutcome]) -> None:
        with self._lock:
            self.records += sum(len(each.uuids) - len(each.rejected) for each in outcomes)
            self.inserted[kind] += sum(each.inserted for each in outcomes)
            self.last_activity = time.time()


class BulkImports:
    """The methods of the service. To end or abort a session again gives the same answer."""

    def __init__(self, engine: Engine, sessions: Sessions) -> None:
        self._engine = engine
        self._sessions = sessions
        self._imports: LruCache[BulkImport] = LruCache(_IMPORTS_REMEMBERED)

    def named(self, id: str) -> BulkImport:
        found = self._imports.get(id)
        if found is None:
            raise NotFoundError(f"there is no bulk import session {brief(id)}")
        return found

    def start(self, request: pb.GraphName, call: GrpcCall) -> pb.StartImportReply:
        """The request's other fields are hints for a storage engine that we do not have."""
        login, id = self._sessions.of(call), f"bulk_{secrets.token_hex(8)}"
        login.note_connection(call)
        call.graph = request.name or login.graph
        self._imports.put(id, BulkImport(login, self._engine.transactions.begin(login, call.graph)))
        return pb.StartImportReply(success=True, id=id)

    def end(self, request: pb.ImportId, call: GrpcCall) -> pb.EndImportReply:
        found = self.named(request.id)
        with suppress(TransactionStateError):  # It is over already, and the reply says how.
            found.begun.transaction.commit(call.cancellation)
        is_kept = found.state == pb.ENDED
        records = found.records if is_kept else 0
        return pb.EndImportReply(
            success=is_kept, records=records, message=found.message, state=found.state
        )

    def abort(self, request: pb.ImportId, _call: GrpcCall) -> pb.AbortImportReply:
        found = self.named(request.id)
        found.begun.transaction.roll_back("its client asked for that")
        reply = pb.AbortImportReply(message=found.message, state=found.state)
        if found.state == pb.ABORTED:
            reply.success = True
            reply.nodes_removed, reply.edges_removed = (found.inserted[kind] for kind in Kind)
        return reply

    def status(self, request: pb.ImportId, _call: GrpcCall) -> pb.ImportStatus:
        found = self.named(request.id)
        return pb.ImportStatus(
            is_active=found.state == pb.ACTIVE,
            graph=found.begun.graph,
            records=found.records,
            created_at_ms=round(1000 * found.begun.start_time.timestamp()),
            last_activity_ms=round(1000 * found.last_activity),
            state=found.state,
            message=found.message,
        )
