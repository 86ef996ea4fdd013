"""The threads that run kernels, shared by all the requests of one server.

We do not use numba's `prange`: its work queue aborts the process when two requests enter at once.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

T = TypeVar("T")

#: After this, work starts without its turn, so that a long search holds up no one for long.
_MOST_WAIT_SECONDS = 1.0


@dataclass(frozen=True)
class ThreadGroup:
    """The calling thread, and `size - 1` helpers that are reserved for it."""

    size: int
    _helpers: ThreadPoolExecutor

    def run(self, task: Callable[..., T], *arguments: Any) -> list[T]:
        """Call `task(member, size, *arguments)` on every member at once."""
        if self.size == 1:
            return [task(0, 1, *arguments)]
        others = [
            self._helpers.submit(task, member, self.size, *arguments)
            for member in range(1, self.size)
        ]
        try:
            first = task(0, self.size, *arguments)
        finally:
            wait(others)
        return [first, *(other.result() for other in others)]


class ThreadPool:
    """Lends out idle threads. With none to lend, a busy server runs each request serially."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._helpers = ThreadPoolExecutor(max(1, threads - 1), "hdc-kernel")
        self._busy = 0
        self._lock = threading.Lock()
        self._turns = threading.Semaphore(threads)

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Wait briefly for a core. Large searches that share one evict each other's cache."""
        has_turn = self._turns.acquire(timeout=_MOST_WAIT_SECONDS)
        try:
            yield
        finally:
            if has_turn:
                self._turns.release()

    @contextmanager
    def group(self, wanted: int) -> Iterator[ThreadGroup]:
        """A group of at most `wanted` members, and at least the caller."""
        with self._lock:
            size = max(1, min(wanted, self.threads - self._busy))
            self._busy += size
        try:
            yield ThreadGroup(size, self._helpers)
        finally:
            with self._lock:
                self._busy -= size

    def close(self) -> None:
        self._helpers.shutdown()
