"""A barrier for the members of a group."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.runtime.intrinsics import atomic_add, atomic_load, yield_core
from hdc_server.kernels.runtime.jit import inline

_SPINS = 100_000  # Some tens of microseconds: longer than a running member keeps others waiting.


@inline
def meet(arrivals: NDArray[np.int64], size: int) -> int:
    """Wait for all `size` members, and return 1 if that took long. `arrivals[0]` starts at 0."""
    if size == 1:
        return 0
    complete = (atomic_add(arrivals, 0, 1) // size + 1) * size
    spins = 0
    while atomic_load(arrivals, 0) < complete:
        spins += 1
        if spins > _SPINS:
            yield_core()
    return int(spins > _SPINS)
