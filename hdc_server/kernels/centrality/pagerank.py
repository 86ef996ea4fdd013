"""PageRank (Brin and Page, 1998), by power iteration in the pull direction.

Each iteration computes, from the ranks x of the iteration before,

    x'(u) = teleport + damping * sum over arcs v -> u of weight(v, u) * x(v) / out_weight(v)

A node with no outgoing weight is dangling. Its rank is either lost, or spread over all nodes.

Invariants:
- An iteration reads only the previous one's ranks (Jacobi's method). Gauss-Seidel converges sooner,
  but its ranks after a given number of iterations depend on the order of the nodes.
- A node pulls from its in-neighbours and writes only its own rank, so threads need no atomics.
- Sums run in the order of the arcs and of the blocks, so any number of threads gives the same bits.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hdc_server.core.errors import InvalidArgumentError
from hdc_server.kernels.csr import Csr
from hdc_server.kernels.runtime.jit import kernel
from hdc_server.kernels.runtime.parallel import Parallel

Doubles = NDArray[np.float64]


def pagerank(
    incoming: Csr,
    out_weights: Doubles,
    parallel: Parallel,
    progress: Callable[[int, int], object],
    *,
    damping: float,
    initial: float,
    teleport: float,
    max_iterations: int,
    tolerance: float = 0.0,
    spread_dangling: bool = False,
) -> tuple[Doubles, int]:
    """The rank of each node, and the number of iterations that were run.

    It stops after the first iteration in which every rank changes by less than `tolerance`.
    """
    node_count = incoming.node_count
    ranks, shares = np.full(node_count, float(initial)), np.empty(node_count)
    iterations = 0
    while node_count and iterations < max_iterations:
        dangling = sum(parallel.for_blocks(_share_ranks, node_count, ranks, out_weights, shares))
        base = teleport + (damping * dangling / node_count if spread_dangling else 0.0)
        changes = parallel.for_blocks(_pull, node_count, incoming, shares, base, damping, ranks)
        iterations += 1
        progress(iterations, max_iterations)
        if max(changes) < tolerance:
            break
    if not (np.isfinite(ranks).all() and np.isfinite(out_weights).all()):
        raise InvalidArgumentError("a rank overflows a double; scale the weights or the start")
    return ranks, iterations


@kernel(allocates=False)
def _share_ranks(
    start: int, end: int, ranks: Doubles, out_weights: Doubles, shares: Doubles
) -> float:
    """Set what each node passes on per unit of weight. Return the rank of the dangling nodes."""
    dangling = 0.0
    for node in range(start, end):
        if out_weights[node] > 0:
            shares[node] = ranks[node] / out_weights[node]
        else:
            shares[node] = 0.0
            dangling += ranks[node]
    return dangling


@kernel(allocates=False)
def _pull(
    start: int,
    end: int,
    incoming: Csr,
    shares: Doubles,
    base: float,
    damping: float,
    ranks: Doubles,
) -> float:
    """Set the new ranks. Return the largest change."""
    max_change = 0.0
    for node in range(start, end):
        received = 0.0
        for arc in range(incoming.offsets[node], incoming.offsets[node + 1]):
            received += incoming.weights[arc] * shares[incoming.heads[arc]]
        rank = base + damping * received
        max_change = max(max_change, abs(rank - ranks[node]))
        ranks[node] = rank
    return max_change
