"""The lock for which writers queue."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from hdc_server.core.cancellation import Cancellation
from hdc_server.core.errors import WriteConflictError

_POLL_SECONDS = 0.05

#: Asks an explicit transaction to end, if it has been idle for too long.
GiveWay = Callable[[], object]


class WriteLock:
    """The lock that lets one writer in at a time.

    Single statements wait for one another without limit, since each ends by itself. An explicit
    transaction ends only when its client says so. A wait for one, or by one, is therefore limited
    to `wait_seconds`.
    """

    def __init__(self, wait_seconds: float) -> None:
        self.lock = threading.Lock()
        self._wait_seconds = wait_seconds
        self._holder_gives_way: GiveWay | None = None

    @contextmanager
    def held(self, cancellation: Cancellation, give_way: GiveWay | None) -> Iterator[None]:
        """Hold the lock. Waiting writers call an explicit transaction's `give_way` callback."""
        waited = 0.0
        while not self.lock.acquire(timeout=_POLL_SECONDS):
            cancellation.check()
            if ask_holder := self._holder_gives_way:
                ask_holder()
            waited += _POLL_SECONDS if ask_holder or give_way else 0
            if waited > self._wait_seconds:
                holder = "an open transaction or bulk import" if ask_holder else "another statement"
                raise WriteConflictError(
                    f"write conflict: {holder} is still writing after {self._wait_seconds:g} s "
                    "(--max-write-wait-seconds)"
                )
        self._holder_gives_way = give_way
        try:
            yield
        finally:
            self._holder_gives_way = None
            self.lock.release()
