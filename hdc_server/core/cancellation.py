"""One signal that stops a request wherever it is: in Python, in DuckDB or in a kernel."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy

import numpy as np

from hdc_server.core.errors import CancelledError, HdcError


class Cancellation:
    """A request's cancellation token.

    Set once, from any thread. Kernels poll `flag[0]`; Python code calls `check`.
    """

    def __init__(self) -> None:
        self.flag = np.zeros(1, np.int64)
        self.reason: HdcError | None = None
        self._callbacks: list[Callable[[], object]] = []
        self._lock = threading.Lock()

    def cancel(self, reason: HdcError | None = None) -> None:
        """Stop the work. The first reason given is the one that it raises."""
        with self._lock:
            if self.reason is not None:
                return
            self.reason = reason or CancelledError("the request was cancelled")
            self.flag[0] = 1
            # Under the lock, so that no callback runs after its `on_cancel` block has ended.
            for callback in self._callbacks:
                callback()

    def check(self) -> None:
        """Raise the reason, if cancelled."""
        if self.reason is not None:
            # Raise a copy: a traceback on the stored error would keep the work's arrays alive.
            raise copy(self.reason)

    @contextmanager
    def on_cancel(self, callback: Callable[[], object]) -> Iterator[None]:
        """Have a quick `callback` interrupt the work that the block does."""
        with self._lock:
            self.check()
            self._callbacks.append(callback)
        try:
            yield
        finally:
            with self._lock:
                self._callbacks.remove(callback)
