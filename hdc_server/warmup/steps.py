"""Divides the warm-up into steps, and runs them side by side.

numba compiles one function at a time, so the steps run in several processes, which share the
cache on disk.
"""

from __future__ import annotations

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from functools import partial

from hdc_server.algorithms.registry import FAMILIES
from hdc_server.cluster.launcher import Launcher
from hdc_server.core.errors import FailedPreconditionError
from hdc_server.core.limits import available_cores
from hdc_server.core.startup import hide_pandas
from hdc_server.kernels.runtime.inventory import kernel_stats
from hdc_server.warmup import algorithms, searches, statements
from hdc_server.warmup.samples import Weights

Step = Callable[[], None]

_MAX_PROCESSES = 4  # Each takes some hundreds of MiB, and more would compile the same kernels.


def all_steps() -> list[Step]:
    """Neighbours in the list share few kernels, so few are compiled twice at the same time."""
    weighted: list[Callable[[Weights], None]] = [
        searches.search_large_graphs,
        searches.search_from_many,
        *(partial(algorithms.run_family, family) for family in reversed(list(FAMILIES))),
    ]
    steps: list[Step] = [statements.query_paths]
    steps += [partial(step, weights) for weights in Weights for step in weighted]
    with suppress(FailedPreconditionError):  # MPI is not installed.
        Launcher.checked(1, None)
        steps.insert(0, statements.run_distributed)  # The longest, and much of it is waiting.
    return steps


def run_steps(steps: list[Step], progress: Callable[[int], None]) -> set[str]:
    """Run them in other processes. Return the kernels compiled, but for those of MPI ranks."""
    compiled: set[str] = set()
    count = min(available_cores(), len(steps), _MAX_PROCESSES)
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker)
    try:
        with _deferring_ctrl_c():
            started = [pool.submit(_run, each) for each in steps]
        for done, step in enumerate(as_completed(started), 1):
            compiled |= step.result()
            progress(done)
    except BrokenProcessPool:
        raise FailedPreconditionError(
            "a compiling process was killed, perhaps for lack of memory; run again to go on"
        ) from None
    except BaseException:
        for worker in multiprocessing.active_children():  # Or we would wait for their steps.
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
    return compiled


@contextmanager
def _deferring_ctrl_c() -> Iterator[None]:
    """A process started here inherits the mask, and so is not interrupted in its imports."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _start_worker() -> None:
    hide_pandas()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it without a traceback.
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
    logging.getLogger("hdc_server").addHandler(logging.NullHandler())  # No notice of compiling.
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(step: Step) -> set[str]:
    """Run a step. Return the kernels that this process has compiled so far."""
    from hdc_server.kernels.runtime.code_cache import CodeCache  # It imports numba.

    step()
    if error := CodeCache.write_error:
        raise FailedPreconditionError(
            f"compiled code could not be kept ({error.strerror}); "
            "make room, or set NUMBA_CACHE_DIR to another directory"
        )
    used = kernel_stats()
    if not all(stats.cache_path for stats in used.values()):
        raise FailedPreconditionError(
            "there is nowhere to keep compiled code; set NUMBA_CACHE_DIR to a writable directory"
        )
    return {name for name, stats in used.items() if stats.cache_misses}
