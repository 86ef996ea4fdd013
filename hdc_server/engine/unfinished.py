"""A durable record of each transaction that its client has begun and has not yet ended.

A restart rolls such a transaction back. Without the record its client would not find out, and its
later statements would each commit by themselves.
"""

from __future__ import annotations

import threading
from contextlib import suppress
from dataclasses import asdict, dataclass

from hdc_server.core.errors import HdcError
from hdc_server.store.store import Store

_TOPIC = "transaction"


@dataclass(frozen=True)
class Unfinished:
    """`graph` is the one that the client's session is using. `begun` is in seconds since 1970."""

    number: int
    graph: str
    begun: float


class UnfinishedTransactions:
    """The records, by a client's key. Some clients never return, so the oldest are dropped."""

    def __init__(self, store: Store, capacity: int) -> None:
        self._store = store
        self._capacity = capacity
        with store.records(_TOPIC) as records:
            self._records = {key: Unfinished(**body) for key, body in records.items()}
        self._lock = threading.Lock()

    def get(self, key: str) -> Unfinished | None:
        return self._records.get(key)

    def put(self, key: str, record: Unfinished) -> None:
        with self._lock:
            self._store.put_records({_TOPIC: {key: asdict(record)}})
            self._records[key] = record
            if len(self._records) <= self._capacity:
                return
            oldest = min(self._records, key=lambda each: self._records[each].begun)
        self.forget(oldest)

    def forget(self, key: str) -> None:
        """Never fails, so that a rollback works on a full disk."""
        if key in self._records:
            with self._lock, suppress(HdcError):
                self._records.pop(key, None)
                self._store.put_records({_TOPIC: {key: None}})
