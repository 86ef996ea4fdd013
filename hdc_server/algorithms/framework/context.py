"""What an algorithm runs with: threads, limits and a cancellation."""

from __future__ import annotations

from dataclasses import dataclass

from hdc_server.core.cancellation import Cancellation
from hdc_server.core.limits import Limits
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
    """One request's use of the runtime."""

    runtime: Runtime
    cancellation: Cancellation
