"""Divides the warm-up into steps, and runs them on all cores.

numba compiles one function at a time, so each core gets a process. They share the cache on disk.
"""

from __future__ import annotations

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from hdc_server.algorithms.registry import FAMILIES
from hdc_server.cluster.launcher import Launcher
from hdc_server.core.errors import FailedPreconditionError
from hdc_server.core.limits import available_cores
from hdc_server.core.startup import hide_pandas
from hdc_server.kernels.runtime.inventory import all_kernels
from hdc_server.warmup import algorithms, searches, statements
from hdc_server.warmup.samples import Weights

Step = Callable[[], None]


class Report(NamedTuple):
    """Kernels by name, those of the ranks apart. `ready` has those that were `compiled` too."""

    ready: set[str]
    compiled: set[str]


def all_steps() -> list[Step]:
    """Neighbours in the list share few kernels, so few are compiled twice at the same time."""
    families = [partial(algorithms.run_family, family) for family in FAMILIES]
    weighted = [searches.search_large_graphs, searches.search_from_many, *reversed(families)]
    steps: list[Step] = [statements.query_paths]
    steps += [partial(step, weights) for weights in Weights for step in weighted]
    with suppress(FailedPreconditionError):  # MPI is not installed.
        Launcher.checked(1, None)
        steps.append(statements.run_distributed)
    return steps


def run_steps(steps: list[Step], progress: Callable[[int], None]) -> Report:
    """Run them in other processes, and tell `progress` how many are done."""
    report, count = Report(set(), set()), min(available_cores(), len(steps))
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker)
    try:
        for done, step in enumerate(as_completed([pool.submit(_run, each) for each in steps]), 1):
            ready, compiled = step.result()
            report.ready.update(ready)
            report.compiled.update(compiled)
            progress(done)
    except BrokenProcessPool:
        raise FailedPreconditionError(
            "a compiling process was killed, perhaps for lack of memory; run again to go on"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)
    return report


def _start_worker() -> None:
    hide_pandas()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it without a traceback.
    logging.getLogger("hdc_server").addHandler(logging.NullHandler())  # No notice of compiling.
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(step: Step) -> Report:
    """Run a step, and report on all that this process has run."""
    step()
    stats = {name: kernel.built().stats for name, kernel in all_kernels().items()}
    if not any(each.cache_path for each in stats.values()):
        raise FailedPreconditionError(
            "there is nowhere to keep compiled code; set NUMBA_CACHE_DIR to a writable directory"
        )
    compiled = {name for name, each in stats.items() if each.cache_misses}
    return Report(compiled | {name for name, each in stats.items() if each.cache_hits}, compiled)
