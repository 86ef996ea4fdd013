"""Serial kernels that keep their state in arrays, and so can return to Python and go on."""

from __future__ import annotations

from collections.abc import Callable

from hdc_server.kernels.runtime.parallel import Parallel, Progress

#: About how many nodes and arcs a kernel reads before it returns.
STEPS_PER_SLICE = 1 << 21


def run_in_slices(
    advance: Callable[[int], int], total: int, parallel: Parallel, progress: Progress
) -> None:
    """Call `advance(steps)`, which returns how many items are done, until `total` are."""
    while (done := advance(STEPS_PER_SLICE)) < total:
        progress(done, total)
        parallel.cancellation.check()
