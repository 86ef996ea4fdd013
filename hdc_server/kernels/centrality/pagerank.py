"""PageRank (Brin and Page, 1998), by power iteration in the pull direction.

Each round computes, from the ranks x of the round before,

    x'(u) = teleport + damping * sum over arcs v -> u of weight(v, u) * x(v) / (out(v) + offset)

where out(v) is the weight that leaves v. With weights it is TextRank (Mihalcea and Tarau, 2004),
and with an offset ArticleRank (Li and Willett, 2009). A node with no outgoing weight is dangling.
Its rank is either lost, or spread over all nodes.

The invariants are those of `power_iteration`. Sums over the nodes run in the order of the blocks.
"""

from __future__ import annotations

import numpy as np

from hdc_server.kernels.centrality.power_iteration import StopRule, multiply, require_finite
from hdc_server.kernels.csr import Csr, Doubles
from hdc_server.kernels.runtime.jit import kernel
from hdc_server.kernels.runtime.parallel import Parallel, Progress


def pagerank(
    incoming: Csr,
    out_weights: Doubles,
    stop: StopRule,
    parallel: Parallel,
    progress: Progress,
    *,
    damping: float,
    initial: float,
    teleport: float,
    offset: float = 0.0,
    spread_dangling: bool = False,
) -> Doubles:
    """The rank of each node. The change of a round is always its largest."""
    count = incoming.node_count
    ranks, shares = np.full(count, float(initial)), np.empty(count)
    require_finite(out_weights)
    for _ in stop.rounds(count, progress):
        dangling = sum(parallel.for_blocks(_share, count, ranks, out_weights, offset, shares))
        base = teleport + (damping * dangling / count if spread_dangling else 0.0)
        received = multiply(incoming, shares, parallel)
        changes = parallel.for_blocks(_update, count, received, base, damping, ranks)
        if max(changes) < stop.tolerance:
            break
    return require_finite(ranks)


@kernel(allocates=False)
def _share(
    start: int, end: int, ranks: Doubles, out_weights: Doubles, offset: float, shares: Doubles
) -> float:
    """Set what each node passes on per unit of weight. Return the rank of the dangling nodes."""
    dangling = 0.0
    for node in range(start, end):
        rank, weight = ranks[node], out_weights[node]
        is_dangling = weight == 0  # As a number, since a branch on it is often mispredicted.
        shares[node] = rank / (weight + offset + is_dangling)
        dangling += rank * is_dangling
    return dangling


@kernel(allocates=False)
def _update(
    start: int, end: int, received: Doubles, base: float, damping: float, ranks: Doubles
) -> float:
    """Set the new ranks. Return the largest change."""
    max_change = 0.0
    for node in range(start, end):
        rank = base + damping * received[node]
        max_change = max(max_change, abs(rank - ranks[node]))
        ranks[node] = rank
    return max_change
