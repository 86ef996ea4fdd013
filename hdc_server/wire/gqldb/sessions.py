"""Logging in to v6, and finding the session of a call."""

from __future__ import annotations

import secrets
import threading
import time

from hdc_server.core.enums import Dialect
from hdc_server.core.errors import UnauthenticatedError
from hdc_server.core.versions import SERVER_VERSIONS
from hdc_server.engine.engine import Engine
from hdc_server.engine.transactions import OpenTransaction
from hdc_server.query.replies import Session
from hdc_server.store.catalog import DEFAULT
from hdc_server.wire.account import Account
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.gqldb import messages_pb2 as pb
from hdc_server.wire.gqldb.login import Login
from hdc_server.wire.rowwise.lru import LruCache

#: Past this, the session idle for longest ends. Its driver then logs in again by itself.
_MAX_SESSIONS = 4096
#: JavaScript's numbers hold whole numbers exactly up to here.
_MAX_SESSION_ID = 2**53 - 1


class Sessions:
    """The open sessions, and the methods that start, change and end one."""

    def __init__(self, engine: Engine, account: Account) -> None:
        self._engine = engine
        self._account = account
        self._logins: LruCache[Login] = LruCache(_MAX_SESSIONS)
        self._resuming = threading.Lock()

    def login(self, request: pb.LoginRequest, _call: GrpcCall) -> pb.LoginReply:
        self._account.check(request.user, request.password)
        id = 1 + secrets.randbelow(_MAX_SESSION_ID)
        key, graph = self._account.sign(str(id)), request.graph or DEFAULT
        login = Login(id, key, graph, self._engine.transactions)
        self._logins.put(str(id), login)
        return pb.LoginReply(
            session_id=login.id,
            server_version=SERVER_VERSIONS[Dialect.V6],
            roles=["admin"],
            graph=login.graph,
        )

    def logout(self, _request: pb.Empty, call: GrpcCall) -> pb.Done:
        login = self.of(call)
        login.acknowledge_end()
        self._logins.forget(str(login.id))
        self._engine.transactions.roll_back(lambda t: t.owner is login, "its client logged out")
        return pb.Done(success=True)

    def ping(self, _request: pb.Empty, call: GrpcCall) -> pb.PingReply:
        return pb.PingReply(nanoseconds=nanoseconds_since(call.started))

    def of(self, call: GrpcCall) -> Login:
        """Raises `UnauthenticatedError` unless the call belongs to a session."""
        id = call.metadata.get("session-id", "")
        return self._logins.get(id) or self._resume(id)

    def _resume(self, id: str) -> Login:
        """Only a session that ended in the middle of a transaction is taken up again.

        If it were refused, its driver would log in and resend the statement, without a word.
        """
        key = self._account.sign(id)
        with self._resuming:
            if login := self._logins.get(id):
                return login
            record = self._engine.transactions.unfinished.get(key)
            if record is None:
                raise UnauthenticatedError("not logged in, or the session has ended")
            login = Login(int(id), key, record.graph, self._engine.transactions)
            login.resume(record)
            self._logins.put(id, login)
            return login

    def use_graph(self, request: pb.GraphName, call: GrpcCall) -> pb.Done:
        self.of(call).use(self._engine.graph(request.name).name)
        return pb.Done(success=True)

    def session(self, call: GrpcCall, graph: str = "", transaction_id: int = 0) -> Session:
        """The setting of one call: in `graph`, or else in the one that its session is using."""
        login = self.of(call)
        within = login.transaction_for(call, transaction_id)
        if within and transaction_id and graph in ("", login.graph):
            graph = within.graph  # The drivers send their default graph, whatever was begun.
        return setting(call, graph or login.graph, within)


def setting(call: GrpcCall, graph: str, within: OpenTransaction | None = None) -> Session:
    call.graph = graph
    return Session(
        graph=graph,
        dialect=Dialect.V6,
        cancellation=call.cancellation,
        read_only=within is not None and within.read_only,
        transaction=within.transaction if within else None,
    )


def nanoseconds_since(started: float) -> int:
    return round((time.monotonic() - started) * 1e9)
