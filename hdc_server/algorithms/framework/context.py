"""What an algorithm runs with: threads, limits, a cancellation and a way to report progress."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from hdc_server.core.cancellation import Cancellation
from hdc_server.core.limits import Limits
from hdc_server.kernels.runtime.parallel import Parallel
from hdc_server.kernels.runtime.threads import ThreadPool


class Runtime:
    """What the algorithms of one engine share."""

    def __init__(self, threads: int, limits: Limits) -> None:
        self.thread_pool = ThreadPool(threads)
        self.limits = limits

    def close(self) -> None:
        self.thread_pool.close()


@dataclass(frozen=True)
class Context:
    """One request's or job's use of the runtime.

    `progress` takes how many steps are done, and how many there may be. `tables` names the
    tables of the `Result` that will be read, so that an algorithm may skip work for the others.
    """

    runtime: Runtime
    cancellation: Cancellation
    progress: Callable[[int, int], None] = lambda _done, _total: None
    tables: frozenset[str] = frozenset()

    @property
    def parallel(self) -> Parallel:
        return Parallel(self.runtime.thread_pool, self.cancellation)

    def without_progress(self) -> Context:
        """A context for a preparatory step, whose progress is not the algorithm's."""
        return replace(self, progress=lambda _done, _total: None)
