"""Logging in to v6, and what a session keeps between its calls: a graph and a transaction."""

from __future__ import annotations

import secrets
import threading
import time

from hdc_server.core.enums import Dialect
from hdc_server.core.errors import UnauthenticatedError
from hdc_server.core.versions import SERVER_VERSIONS
from hdc_server.engine.engine import Engine
from hdc_server.engine.transactions import MAX_SECONDS, OpenTransaction, Transactions
from hdc_server.query.replies import Session
from hdc_server.store.catalog import DEFAULT
from hdc_server.store.explicit_transaction import State, TransactionStateError
from hdc_server.wire.account import Account
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.connections import ClientConnections
from hdc_server.wire.gqldb import messages_pb2 as pb
from hdc_server.wire.rowwise.lru import LruCache

#: Past this, the session idle for longest ends. Its driver then logs in again by itself.
_MAX_SESSIONS = 4096
#: JavaScript's numbers hold whole numbers exactly up to here.
_MAX_SESSION_ID = 2**53 - 1


class Login:
    """One session. It has one transaction at a time, which takes all its requests.

    `name` is the id that the client gives itself; unlike `id`, it is no secret.
    """

    def __init__(self, graph: str, transactions: Transactions) -> None:
        # The id stands in for the password from here on, so it must not be guessable.
        self.id = 1 + secrets.randbelow(_MAX_SESSION_ID)
        self.name = ""
        self.graph = graph
        self.latest: OpenTransaction | None = None
        self.connections = ClientConnections()
        self._transactions = transactions
        #: Whether the client counts on `latest` to take requests that do not name it. If so, they
        #: fail once it is rolled back, where they would otherwise each commit by themselves.
        self._is_implicit = False
        self._lock = threading.Lock()

    def is_disconnected(self) -> bool:
        return self.connections.are_all_closed()

    def note_connection(self, call: GrpcCall) -> None:
        self.name = call.metadata.get("x-ultipa-session-id", "")
        self.connections.add(call.peer)

    def begin(
        self, call: GrpcCall, graph: str, *, read_only: bool, seconds: int = 0, implicit: bool
    ) -> OpenTransaction:
        self.note_connection(call)
        time_limit = min(seconds, MAX_SECONDS) if seconds > 0 else MAX_SECONDS
        with self._lock:
            if self.latest and self.latest.is_open:
                raise TransactionStateError("the session already has an active transaction")
            begin = self._transactions.begin
            self.latest = begin(self, graph, read_only=read_only, time_limit=time_limit)
            self._is_implicit = implicit
            return self.latest

    def transaction_for(self, call: GrpcCall, number: int) -> OpenTransaction | None:
        """The transaction of a request, which names it by its `number` or else gives 0."""
        if number:
            found = self._transaction(number)
        elif self.latest and (self.latest.is_open or self._is_implicit):
            found, self._is_implicit = self.latest, True
        else:
            return None
        self.note_connection(call)
        return found

    def end(self, call: GrpcCall, number: int, *, commits: bool) -> None:
        """To roll back what the server has already rolled back is no error."""
        transaction = self._transaction(number).transaction
        self._is_implicit = False
        if commits:
            transaction.commit(call.cancellation)
            return
        transaction.roll_back("its client asked for that")
        if transaction.state is not State.ROLLED_BACK:
            raise TransactionStateError("the transaction has been committed")

    def acknowledge_rollback(self) -> None:
        """The client knows that its transaction is over, so later requests stand alone."""
        self._is_implicit = False

    def _transaction(self, number: int) -> OpenTransaction:
        if self.latest is None or number not in (0, self.latest.number):
            named = f"transaction {number}" if number else "active transaction"
            raise TransactionStateError(f"the session has no {named}")
        return self.latest


class Sessions:
    """The open sessions, and the methods that start, change and end one."""

    def __init__(self, engine: Engine, account: Account) -> None:
        self._engine = engine
        self._account = account
        self._logins: LruCache[Login] = LruCache(_MAX_SESSIONS)

    def login(self, request: pb.LoginRequest, _call: GrpcCall) -> pb.LoginReply:
        self._account.check(request.user, request.password)
        login = Login(request.graph or DEFAULT, self._engine.transactions)
        self._logins.put(str(login.id), login)
        return pb.LoginReply(
            session_id=login.id,
            server_version=SERVER_VERSIONS[Dialect.V6],
            roles=["admin"],
            graph=login.graph,
        )

    def logout(self, _request: pb.Empty, call: GrpcCall) -> pb.Done:
        login = self.of(call)
        self._logins.forget(str(login.id))
        self._engine.transactions.roll_back(lambda t: t.owner is login, "its client logged out")
        return pb.Done(success=True)

    def ping(self, _request: pb.Empty, call: GrpcCall) -> pb.PingReply:
        return pb.PingReply(nanoseconds=nanoseconds_since(call.started))

    def of(self, call: GrpcCall) -> Login:
        """Raises `UnauthenticatedError` unless the call belongs to a session."""
        login = self._logins.get(call.metadata.get("session-id", ""))
        if login is None:
            raise UnauthenticatedError("not logged in, or the session has ended")
        return login

    def use_graph(self, request: pb.GraphName, call: GrpcCall) -> pb.Done:
        self.of(call).graph = self._engine.graph(request.name).name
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
