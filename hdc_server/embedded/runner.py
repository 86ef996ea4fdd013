"""Runs a computation for a caller in this process, so that Ctrl-C stops it.

Python handles a signal only on the main thread, and only between kernels. So that thread hands
long work to another, waits, and sets the work's cancellation if it is interrupted.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from hdc_server.algorithms.framework.context import Context, Runtime
from hdc_server.core.cancellation import Cancellation
from hdc_server.core.limits import Limits

T = TypeVar("T")

#: The system may give a signal to another thread, which does not end the main thread's wait.
_POLL_SECONDS = 0.1


class Runner:
    """The threads of one graph. They start when first needed, and end when it is collected."""

    def __init__(self, threads: int) -> None:
        self._threads, self._limits = threads, Limits()
        self._start()

    @property
    def runtime(self) -> Runtime:
        if self._process != os.getpid():  # A forked process has none of its parent's threads.
            self._start()
        return self._runtime

    def run(self, work: Callable[[Context], T], *, is_quick: bool = False) -> T:
        """Quick work runs on the caller's thread, since handing it over would take as long."""
        context = Context(self.runtime, Cancellation())
        if is_quick or threading.current_thread() is not threading.main_thread():
            return work(context)
        try:
            outcome = self._worker.submit(work, context)
            while not outcome.done():
                wait([outcome], _POLL_SECONDS)
        except BaseException:
            context.cancellation.cancel()
            raise
        return outcome.result()

    def _start(self) -> None:
        self._runtime = Runtime(self._threads, self._limits)
        self._worker = ThreadPoolExecutor(1, "hdc-graph")
        self._process = os.getpid()
