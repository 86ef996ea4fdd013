"""The explicit transactions that are open now, and the end of those that are abandoned."""

from __future__ import annotations

import itertools
import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Protocol

import pyarrow as pa

from hdc_server.core.errors import LimitExceededError, NotFoundError, UnavailableError, brief
from hdc_server.engine.unfinished import UnfinishedTransactions
from hdc_server.store.explicit_transaction import ExplicitTransaction, State
from hdc_server.store.store import Store

#: The manual's two limits.
MAX_SECONDS = 3600
_MAX_OPEN = 10_000

_LISTED = pa.schema(
    {
        "transaction_id": pa.string(),
        "status": pa.string(),
        "read_only": pa.bool_(),
        "start_time": pa.string(),
        "session_id": pa.string(),
    }
)


class Owner(Protocol):
    """The client of a transaction. Anyone may see its `name`."""

    name: str

    def is_disconnected(self) -> bool: ...


@dataclass(frozen=True, eq=False)
class OpenTransaction:
    """An explicit transaction that has not ended, with its owner.

    RPCs know it by its `number`, and statements by its `id`. `time_limit` is in seconds.
    """

    number: int
    transaction: ExplicitTransaction
    owner: Owner
    graph: str
    read_only: bool
    time_limit: float | None
    start_time: datetime = field(default_factory=lambda: datetime.now(UTC))
    started: float = field(default_factory=time.monotonic)

    @property
    def id(self) -> str:
        return f"tx_{self.number}"

    @property
    def is_open(self) -> bool:
        return self.transaction.state is State.OPEN


class Transactions:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.unfinished = UnfinishedTransactions(store, _MAX_OPEN)
        self._open: list[OpenTransaction] = []
        # From a random start, so that a number from before a restart names nothing.
        self._numbers = itertools.count(1 + secrets.randbelow(1 << 30))
        self._lock = threading.Lock()
        self._is_closed = False

    def begin(
        self, owner: Owner, graph: str, *, read_only: bool = False, time_limit: float | None = None
    ) -> OpenTransaction:
        self._store.graph(graph)
        with self._lock:
            if self._is_closed:
                raise UnavailableError("the server is stopping")
            if len(self._open) >= _MAX_OPEN:
                raise LimitExceededError(f"{_MAX_OPEN:,} transactions are open already")
            number, transaction = next(self._numbers), ExplicitTransaction(self._store)
            begun = OpenTransaction(number, transaction, owner, graph, read_only, time_limit)
            self._open.append(begun)
        return begun

    def lost(self, owner: Owner, number: int, graph: str, reason: str) -> OpenTransaction:
        """A rolled-back stand-in for a transaction that its client believes to be open."""
        self.roll_back(lambda each: each.number == number, reason)
        transaction = ExplicitTransaction(self._store)
        transaction.roll_back(reason)
        return OpenTransaction(number, transaction, owner, graph, read_only=False, time_limit=None)

    def list(self) -> list[OpenTransaction]:
        with self._lock:
            self._open = [each for each in self._open if each.is_open]
            return self._open.copy()

    def listing(self) -> pa.Table:
        """The answer to `SHOW TRANSACTIONS`."""
        rows = [
            (each.id, "active", each.read_only, f"{each.start_time:%FT%TZ}", each.owner.name)
            for each in self.list()
        ]
        named = [dict(zip(_LISTED.names, row, strict=True)) for row in rows]
        return pa.Table.from_pylist(named, _LISTED)

    def stop(self, id: str | None) -> pa.Table:
        """Roll back one transaction, or with None all, and list them."""
        stopped = self.roll_back(lambda each: id in (None, each.id), "it was stopped")
        if id is not None and not stopped:
            raise NotFoundError(f"no transaction {brief(id)} is open")
        columns = {"transaction_id": stopped, "result": ["stopped"] * len(stopped)}
        return pa.table({name: pa.array(cells, pa.string()) for name, cells in columns.items()})

    def roll_back(self, chosen: Callable[[OpenTransaction], bool], reason: str) -> tuple[str, ...]:
        """Return the ids of those that were open."""
        return tuple(t.id for t in self.list() if chosen(t) and t.transaction.roll_back(reason))

    def supervise(self) -> None:
        for each in self.list():
            if each.time_limit and time.monotonic() > each.started + each.time_limit:
                each.transaction.roll_back(f"it ran past its time limit of {each.time_limit:g} s")
            elif each.owner.is_disconnected():
                each.transaction.roll_back("its client disconnected")

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
        self.roll_back(lambda _: True, "the server is stopping")
