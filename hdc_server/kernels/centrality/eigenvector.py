"""Eigenvector centrality (Bonacich, 1972), by power iteration.

From a uniform start, each round computes x' = Ax, and scales it to length 1. Shifted, it computes
(A + I)x. That has the same eigenvectors, but neither oscillates on a bipartite graph nor fades to
zero on an acyclic one. The invariants are those of `power_iteration`.
"""

from __future__ import annotations

import numpy as np

from hdc_server.kernels.centrality.power_iteration import StopRule, multiply, normalised
from hdc_server.kernels.csr import Csr, Doubles
from hdc_server.kernels.runtime.parallel import Parallel, Progress


def eigenvector(
    matrix: Csr,
    stop: StopRule,
    parallel: Parallel,
    progress: Progress,
    *,
    loops: int,
    is_shifted: bool,
) -> Doubles:
    scores = np.full(matrix.node_count, 1 / max(matrix.node_count, 1))
    for _ in stop.rounds(len(scores), progress):
        before, scores = scores, multiply(matrix, scores, parallel, loops=loops)
        if is_shifted:
            scores += before
        if stop.measure(before, normalised(scores)) < stop.tolerance:
            break
    return scores
