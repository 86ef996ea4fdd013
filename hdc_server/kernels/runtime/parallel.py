"""A parallel loop whose results are the same for every number of threads.

The range is cut into blocks by its length alone. Threads take blocks as they come free, and the
blocks' results are returned in order, so a sum over them always rounds the same way.
"""

from __future__ import annotations

import itertools
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from hdc_server.core.cancellation import Cancellation
from hdc_server.kernels.runtime.jit import inline
from hdc_server.kernels.runtime.threads import ThreadPool

T = TypeVar("T")

#: Takes how many steps are done, and how many there may be.
Progress = Callable[[int, int], object]

#: Each block is one call from Python, of a few microseconds. These suit light work on each item.
_MIN_BLOCK_SIZE = 1 << 13
_MAX_BLOCKS = 64


@dataclass(frozen=True)
class Parallel:
    """The threads that one computation may use, and the signal that stops it.

    >>> parallel = Parallel(ThreadPool(1), Cancellation())
    >>> parallel.for_blocks(lambda start, end: sum(range(start, end)), 10, block_size=4)
    [6, 22, 17]
    """

    thread_pool: ThreadPool
    cancellation: Cancellation

    def for_blocks(
        self,
        body: Callable[..., T],
        count: int,
        *arguments: Any,
        block_size: int | None = None,
        scratch: Callable[[], Any] | None = None,
    ) -> list[T]:
        """Call `body(start, end, *arguments)` for each block of `range(count)`; list the results.

        A block may write only what belongs to its own items. Cancellation is checked between
        blocks, so give a small `block_size` where an item is much work, such as a whole search.
        If given, `scratch` is called once by each thread, and its value is `body`'s last argument.
        """
        size = block_size or max(_MIN_BLOCK_SIZE, -(-count // _MAX_BLOCKS))
        starts = range(0, count, size)
        results: list[Any] = [None] * len(starts)
        next_block = itertools.count().__next__  # Atomic under the GIL.
        has_failed = False

        def work(_thread_id: int, _thread_count: int) -> None:
            nonlocal has_failed
            try:
                own = () if scratch is None else (scratch(),)
                while not has_failed and (block := next_block()) < len(starts):
                    self.cancellation.check()
                    start = starts[block]
                    results[block] = body(start, min(start + size, count), *arguments, *own)
            except BaseException:
                has_failed = True
                raise

        with self.thread_pool.group(len(starts)) as group:
            group.run(work)
        self.cancellation.check()  # A body that polls the flag may have ended early.
        return results


def per_thread(make: Callable[[], T]) -> Callable[[], T]:
    """A `scratch` that each thread makes once, however many loops it is given to."""
    by_thread = cache(lambda _thread: make())
    return lambda: by_thread(threading.get_ident())


@inline
def share_of(count: int, thread_id: int, thread_count: int) -> tuple[int, int]:
    """The start and the end of one thread's equal part of `range(count)`."""
    return count * thread_id // thread_count, count * (thread_id + 1) // thread_count


def bounds_by_work(offsets: NDArray[np.integer], size: int) -> NDArray[np.int64]:
    """Cut items into blocks of about `size` work, where item i has `offsets[i + 1] - offsets[i]`.

    >>> bounds_by_work(np.array([0, 1, 2, 9, 9, 10]), 2).tolist()
    [0, 2, 3, 5]
    """
    starts = offsets.searchsorted(np.arange(size, int(offsets[-1]), size, dtype=offsets.dtype))
    return np.unique(np.concatenate([[0], starts, [len(offsets) - 1]]))
