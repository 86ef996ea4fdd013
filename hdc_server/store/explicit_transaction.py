"""A transaction of several statements, which its client begins and ends.

It reads the snapshot of its start, and holds no lock until its first write. It then becomes the
store's one writer, on the latest state. If a graph that it has read differs there, that is a write
conflict. So transactions are serialisable.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from enum import Enum, auto

from hdc_server.core.cancellation import Cancellation
from hdc_server.core.errors import (
    CancelledError,
    FailedPreconditionError,
    HdcError,
    WriteConflictError,
)
from hdc_server.store.catalog import Graph
from hdc_server.store.constraints import check_written
from hdc_server.store.store import Store
from hdc_server.store.transaction import Snapshot, Transaction

#: One that has been idle for this long is rolled back as soon as another writer waits for it.
IDLE_SECONDS = 60.0

_POLL_SECONDS = 0.05


class TransactionStateError(FailedPreconditionError):
    """The request needs an open transaction and there is none, or the reverse."""


class State(Enum):
    OPEN = auto()
    COMMITTING = auto()
    COMMITTED = auto()
    ROLLED_BACK = auto()


class ExplicitTransaction:
    """A transaction of several statements.

    Within `statement`, it stands in for the store. Any thread may roll it back at any time.
    `reason` says why it was rolled back.
    """

    def __init__(self, store: Store) -> None:
        self.state = State.OPEN
        self.reason = ""
        self._store = store
        self._held = ExitStack()
        self._view = self._held.enter_context(store.snapshot(Cancellation()))
        self._graphs_read: set[str] = set()
        self._graph_in_use = ""
        self._changed = threading.Condition()
        self._running: Cancellation | None = None
        self._idle_since = time.monotonic()

    @contextmanager
    def statement(self, graph: str, cancellation: Cancellation) -> Iterator[None]:
        """Run one at a time. DuckDB has no savepoints, so one that fails rolls back them all."""
        with self._changed:
            while self._running is not None:
                self._changed.wait(_POLL_SECONDS)
                cancellation.check()
            self.require_open()
            self._running = self._view.cursor.cancellation = cancellation
            self._graph_in_use = graph
        try:
            yield
        except BaseException as error:
            self._fail(error)
            raise
        finally:
            with self._changed:
                self._running, self._idle_since = None, time.monotonic()
                self._view.cursor.cancellation = Cancellation()
                if self.state is State.ROLLED_BACK:
                    self._undo()
                self._changed.notify()

    def commit(self, cancellation: Cancellation) -> None:
        with self.statement("", cancellation):
            with self._changed:
                self.require_open()
                self.state = State.COMMITTING
            self._held.close()
            self.state = State.COMMITTED

    def roll_back(self, reason: str) -> bool:
        """Return whether it was open. A running statement is cancelled, and finishes the work."""
        with self._changed:
            if self.state is not State.OPEN:
                return False
            self.state, self.reason = State.ROLLED_BACK, reason
            if self._running is None:
                self._undo()
            else:
                self._running.cancel(CancelledError(f"the transaction was rolled back: {reason}"))
            return True

    def require_open(self) -> None:
        if self.state is State.ROLLED_BACK:
            raise TransactionStateError(f"the transaction was rolled back: {self.reason}")
        if self.state is not State.OPEN:
            raise TransactionStateError("the transaction has been committed")

    # The store, as a statement sees it

    def graphs(self) -> list[Graph]:
        return sorted(self._view.graphs.values(), key=lambda graph: graph.id)

    def graph(self, name: str) -> Graph:
        return self._view.graph(name)

    def snapshot(self, cancellation: Cancellation) -> Snapshot:
        self._graphs_read.add(self._graph_in_use)
        return _Borrowed(self._view, self._graphs_read)

    @contextmanager
    def write(self, cancellation: Cancellation) -> Iterator[Transaction]:
        transaction = self._writer(cancellation)
        yield transaction
        check_written(transaction)

    def _writer(self, cancellation: Cancellation) -> Transaction:
        start = self._view
        if isinstance(start, Transaction):
            return start
        latest = self._held.enter_context(self._store.write(cancellation, self._give_way))
        self._view = latest
        start.close()
        for name in self._graphs_read:
            if latest.graphs.get(name) is not start.graphs.get(name):
                raise WriteConflictError(
                    f"write conflict: graph {name!r} has changed since the transaction read it"
                )
        return latest

    def _give_way(self) -> None:
        with self._changed:
            if self._running is None and time.monotonic() - self._idle_since > IDLE_SECONDS:
                self.roll_back(f"it was idle for {IDLE_SECONDS:g} s, and kept a writer waiting")

    def _fail(self, error: BaseException) -> None:
        with self._changed:
            if self.state is State.ROLLED_BACK:
                return
            self.state, self.reason = State.ROLLED_BACK, "a statement failed"
        if isinstance(error, HdcError):
            self.reason = str(error)
            error.args = (f"{error}; the transaction was rolled back",)

    def _undo(self) -> None:
        """Roll back, by raising within the block of `Store.write`."""
        with suppress(CancelledError), self._held:
            raise CancelledError


class _Borrowed(Snapshot):
    """The transaction's view, which outlives the statement that reads it.

    It adds to `graphs_read`, since a listing may read other graphs than the one in use.
    """

    def __init__(self, view: Snapshot, graphs_read: set[str]) -> None:
        super().__init__(view.cursor, view.graphs, view.committed)
        self._graphs_read = graphs_read

    def graph(self, name: str) -> Graph:
        self._graphs_read.add(name)
        return super().graph(name)

    def close(self) -> None:
        pass
