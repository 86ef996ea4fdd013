"""Logging in to v6, and the graph that each session is using."""

from __future__ import annotations

import secrets
import time

from hdc_server.core.enums import Dialect
from hdc_server.core.errors import UnauthenticatedError
from hdc_server.core.versions import SERVER_VERSIONS
from hdc_server.engine.engine import Engine
from hdc_server.query.replies import Session
from hdc_server.store.catalog import DEFAULT
from hdc_server.wire.account import Account
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.gqldb import messages_pb2 as pb
from hdc_server.wire.rowwise.lru import LruCache

#: Past this, the session idle for longest ends. Its driver then logs in again by itself.
_MAX_SESSIONS = 4096


class Sessions:
    """The open sessions, and the methods that start, change and end one."""

    def __init__(self, engine: Engine, account: Account) -> None:
        self._engine = engine
        self._account = account
        self._graphs: LruCache[str] = LruCache(_MAX_SESSIONS)

    def login(self, request: pb.LoginRequest, _call: GrpcCall) -> pb.LoginReply:
        self._account.check(request.user, request.password)
        # The id stands in for the password from here on, so it must not be guessable.
        session_id = 1 + secrets.randbelow(2**63 - 1)
        graph = request.graph or DEFAULT
        self._graphs.put(str(session_id), graph)
        return pb.LoginReply(
            session_id=session_id,
            server_version=SERVER_VERSIONS[Dialect.V6],
            roles=["admin"],
            graph=graph,
        )

    def logout(self, _request: pb.Empty, call: GrpcCall) -> pb.Done:
        self._graphs.forget(_session_id(call))
        return pb.Done(success=True)

    def ping(self, _request: pb.Empty, call: GrpcCall) -> pb.PingReply:
        return pb.PingReply(nanoseconds=nanoseconds_since(call.started))

    def current_graph(self, call: GrpcCall) -> str:
        """Raises `UnauthenticatedError` unless the call belongs to a session."""
        graph = self._graphs.get(_session_id(call))
        if graph is None:
            raise UnauthenticatedError("not logged in, or the session has ended")
        return graph

    def use_graph(self, request: pb.GraphName, call: GrpcCall) -> pb.Done:
        self._graphs.put(_session_id(call), self._engine.graph(request.name).name)
        return pb.Done(success=True)

    def session(self, call: GrpcCall, graph: str = "") -> Session:
        """The setting of one call: in `graph`, or else in the one that its session is using."""
        call.graph = graph or self.current_graph(call)
        return Session(graph=call.graph, dialect=Dialect.V6, cancellation=call.cancellation)


def _session_id(call: GrpcCall) -> str:
    return call.metadata.get("session-id", "")


def nanoseconds_since(started: float) -> int:
    return round((time.monotonic() - started) * 1e9)
