"""One v6 session, and what it keeps between its calls: a graph and a transaction."""

from __future__ import annotations

import threading
import time
from dataclasses import replace

from hdc_server.engine.transactions import MAX_SECONDS, OpenTransaction, Transactions
from hdc_server.engine.unfinished import Unfinished
from hdc_server.store.explicit_transaction import State, TransactionStateError
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.connections import ClientConnections


class Login:
    """One session. It has one transaction at a time, which takes all its requests.

    `id` stands in for the password, so only `key`, which is made from it, goes to disk. `name` is
    the id that the client gives itself, and is no secret.
    """

    def __init__(self, id: int, key: str, graph: str, transactions: Transactions) -> None:
        self.id = id
        self.name = ""
        self.graph = graph
        self.latest: OpenTransaction | None = None
        self.connections = ClientConnections()
        self._key = key
        self._transactions = transactions
        #: Whether the client may count on `latest` to take requests that do not name it. If so,
        #: they fail once it is rolled back, where they would otherwise each commit by themselves.
        self._is_implicit = False
        self._took_unnamed = False
        self._lock = threading.Lock()

    def is_disconnected(self) -> bool:
        return self.connections.are_all_closed()

    def note_connection(self, call: GrpcCall) -> None:
        self.name = call.metadata.get("x-ultipa-session-id", "")
        self.connections.add(call.peer)

    def use(self, graph: str) -> None:
        if record := self._transactions.unfinished.get(self._key):
            self._transactions.unfinished.put(self._key, replace(record, graph=graph))
        self.graph = graph

    def begin(
        self, call: GrpcCall, graph: str, *, read_only: bool, seconds: int = 0
    ) -> OpenTransaction:
        self.note_connection(call)
        time_limit = min(seconds, MAX_SECONDS) if seconds > 0 else MAX_SECONDS
        with self._lock:
            if self.latest and self.latest.is_open:
                raise TransactionStateError("the session already has an active transaction")
            begun = self._transactions.begin(
                self, graph, read_only=read_only, time_limit=time_limit
            )
            try:
                self._record(begun)
            except BaseException:
                begun.transaction.roll_back("it could not be recorded")
                raise
            self.latest, self._is_implicit, self._took_unnamed = begun, True, False
            return begun

    def resume(self, record: Unfinished) -> None:
        """Take up a session that ended in the middle of a transaction, which is lost."""
        reason = "the server restarted, or the session expired; end it with ROLLBACK"
        self.latest = self._transactions.lost(self, record.number, record.graph, reason)
        self._is_implicit = self._took_unnamed = True

    def transaction_for(self, call: GrpcCall, number: int) -> OpenTransaction | None:
        """The transaction of a request, which names it by its `number` or else gives 0."""
        with self._lock:
            if number:
                found = self._transaction(number)
                self._is_implicit &= self._took_unnamed
            elif self.latest and (self.latest.is_open or self._is_implicit):
                found, self._is_implicit, self._took_unnamed = self.latest, True, True
            else:
                self.acknowledge_end()
                return None
        self.note_connection(call)
        return found

    def end(self, call: GrpcCall, number: int, *, commits: bool) -> None:
        """To roll back what the server has already rolled back is no error."""
        transaction = self._transaction(number).transaction
        self.acknowledge_end()  # First, so that no restart calls a committed transaction lost.
        if commits:
            transaction.commit(call.cancellation)
            return
        transaction.roll_back("its client asked for that")
        if transaction.state is not State.ROLLED_BACK:
            raise TransactionStateError("the transaction has been committed")

    def acknowledge_end(self) -> None:
        """The client knows that its transaction is over, so later requests stand alone."""
        self._is_implicit = False
        self._transactions.unfinished.forget(self._key)

    def _record(self, begun: OpenTransaction) -> None:
        """A read-only transaction has nothing to commit, and must begin even on a full disk."""
        if begun.read_only:
            self.acknowledge_end()
        else:
            record = Unfinished(begun.number, self.graph, time.time())
            self._transactions.unfinished.put(self._key, record)

    def _transaction(self, number: int) -> OpenTransaction:
        if self.latest is None or number not in (0, self.latest.number):
            named = f"transaction {number}" if number else "active transaction"
            raise TransactionStateError(f"the session has no {named}")
        return self.latest
