"""The threads that run kernels, shared by all the requests of one server.

We do not use numba's `prange`: its work queue aborts the process when two requests enter at once.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from hdc_server.kernels.runtime.barrier import ARRIVALS, IS_BROKEN, new_barrier

T = TypeVar("T")

#: After this, work starts without a core of its own, so that a long search delays no one for long.
_MAX_WAIT_SECONDS = 1.0


class ThreadGroup:
    """The calling thread, and the workers that are reserved for it: `size` threads in all.

    A kernel that calls `barrier_wait` must be given this group's `barrier`.
    """

    def __init__(self, workers: Sequence[ThreadPoolExecutor] = ()) -> None:
        self._workers = workers
        self.size = 1 + len(workers)
        self.barrier = new_barrier()

    def run(self, task: Callable[..., T], *arguments: Any) -> list[T]:
        """Call `task(thread_id, thread_count, *arguments)` on every thread at once.

        If one fails, the others leave the barrier, and its error is raised once they have ended.
        """
        if self.size == 1:
            return [task(0, 1, *arguments)]
        self.barrier[ARRIVALS] = self.barrier[IS_BROKEN] = 0
        others: list[Future[T]] = []
        try:
            for thread_id, worker in enumerate(self._workers, 1):
                others.append(worker.submit(self._call, task, thread_id, arguments))
            return [task(0, self.size, *arguments), *(other.result() for other in others)]
        except BaseException as error:
            self.barrier[IS_BROKEN] = 1
            wait(others)
            if isinstance(error, threading.BrokenBarrierError):
                for other in others:
                    with suppress(threading.BrokenBarrierError):
                        other.result()  # Raises what broke the barrier.
            raise

    def _call(self, task: Callable[..., T], thread_id: int, arguments: tuple[Any, ...]) -> T:
        try:
            return task(thread_id, self.size, *arguments)
        except BaseException:
            self.barrier[IS_BROKEN] = 1
            raise


class ThreadPool:
    """Lends out idle threads. With none to lend, a busy server runs each request serially."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._workers: list[ThreadPoolExecutor] = []  # Each is one thread that has started.
        self._idle: list[ThreadPoolExecutor] = []
        self._busy = 0
        self._is_closed = False
        self._lock = threading.Lock()
        self._cores = threading.Semaphore(threads)

    @contextmanager
    def own_core(self) -> Iterator[None]:
        """Wait briefly for a free core. Large searches that share one evict each other's cache."""
        has_core = self._cores.acquire(timeout=_MAX_WAIT_SECONDS)
        try:
            yield
        finally:
            if has_core:
                self._cores.release()

    @contextmanager
    def group(self, max_size: int) -> Iterator[ThreadGroup]:
        """Reserve up to `max_size` threads without waiting. The caller is always one of them."""
        with self._lock:
            workers = self._take_workers(min(max_size, self.threads - self._busy) - 1)
            self._busy += 1 + len(workers)
        try:
            yield ThreadGroup(workers)
        finally:
            with self._lock:
                self._busy -= 1 + len(workers)
                self._idle += workers

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
        for worker in self._workers:
            worker.shutdown()

    def _take_workers(self, count: int) -> list[ThreadPoolExecutor]:
        """Fewer than `count` if the system refuses a thread: no group may wait for that one."""
        if self._is_closed:
            return []
        with suppress(RuntimeError):
            while len(self._idle) < count:
                worker = ThreadPoolExecutor(1, "hdc-kernel")
                worker.submit(lambda: None)  # Starts its thread.
                self._workers.append(worker)
                self._idle.append(worker)
        return [self._idle.pop() for _ in range(min(count, len(self._idle)))]
