"""Katz centrality (Katz, 1953), by power iteration.

Each round computes x' = alpha * Ax + beta. Only the last is scaled to length 1.

Invariants, beside those of `power_iteration`:
- Where alpha is too large, x grows without bound, but its direction still settles. So `scores`
  holds x times `scale`, which shrinks in time for the next round not to overflow.
"""

from __future__ import annotations

import numpy as np

from hdc_server.kernels.centrality.power_iteration import (
    StopRule,
    multiply,
    normalised,
    require_finite,
)
from hdc_server.kernels.csr import Csr, Doubles
from hdc_server.kernels.runtime.parallel import Parallel, Progress

_MAX_SCORE = 1e30


def katz(
    matrix: Csr,
    stop: StopRule,
    parallel: Parallel,
    progress: Progress,
    *,
    loops: int,
    alpha: float,
    beta: float,
    initial: float,
) -> Doubles:
    scores, scale = np.full(matrix.node_count, initial), 1.0
    for _ in stop.rounds(len(scores), progress):
        before, scores = scores, multiply(matrix, scores, parallel, loops=loops)
        with np.errstate(over="ignore"):
            scores *= alpha
            scores += beta * scale
        largest = float(require_finite(scores.max()))
        if stop.measure(before, scores) < stop.tolerance * scale:
            break
        if largest > _MAX_SCORE:
            scores /= largest
            scale /= largest
    return normalised(scores)
