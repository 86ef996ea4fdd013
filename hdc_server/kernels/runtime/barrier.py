"""A spinning barrier for the threads of a group, in compiled code."""

from __future__ import annotations

from threading import BrokenBarrierError

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.runtime.intrinsics import atomic_add, atomic_load, yield_core
from hdc_server.kernels.runtime.jit import inline

#: Two counters: the arrivals so far, and whether a thread has failed and will never arrive.
Barrier = NDArray[np.int64]
ARRIVALS, IS_BROKEN = range(2)

_SPINS = 100_000  # Some tens of microseconds: longer than a running thread keeps others waiting.


def new_barrier() -> Barrier:
    return np.zeros(16, np.int64)  # Two cache lines, to keep other data away from it.


@inline
def barrier_wait(barrier: Barrier, thread_count: int) -> int:
    """Wait until all the threads have come here. Return 1 if that took long, else 0."""
    if thread_count == 1:
        return 0
    complete = (atomic_add(barrier, ARRIVALS, 1) // thread_count + 1) * thread_count
    spins = 0
    while atomic_load(barrier, ARRIVALS) < complete:
        spins += 1
        if spins > _SPINS:
            if atomic_load(barrier, IS_BROKEN):
                raise BrokenBarrierError
            yield_core()
    return int(spins > _SPINS)
