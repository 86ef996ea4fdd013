"""PageRank (Brin and Page, 1998), by power iteration in the pull direction.

Each round computes, from the ranks x of the round before,

    x'(u) = teleport + damping * sum over arcs v -> u of weight(v, u) * x(v) / (out(v) + offset)

where out(v) is the weight that leaves v. With weights it is TextRank (Mihalcea and Tarau, 2004),
and with an offset ArticleRank (Li and Willett, 2009). A node with no outgoing weight is dangling.
Its rank is either lost, or spread over all nodes.

Invariants, beside those of `power_iteration`:
- The dangling rank is summed in fixed point. So it is the same in any order, and a graph that is
  divided into shards gives the same bits as a whole one.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdc_server.kernels.centrality.power_iteration import StopRule, multiply
from hdc_server.kernels.csr import Csr, Doubles
from hdc_server.kernels.runtime.jit import kernel
from hdc_server.kernels.runtime.parallel import Parallel, Progress

_FIXED_POINT_ONE = 2.0**62


@dataclass(frozen=True, kw_only=True)
class Formula:
    """The constants of a round. The change of one is always its largest.

    `node_count` is the whole graph's. With `spreads_dangling`, the ranks must sum to 1 or less.
    """

    stop: StopRule
    node_count: int
    damping: float
    initial: float
    teleport: float
    offset: float
    spreads_dangling: bool


class Combiner:
    """Combines the values of a graph's shards. This one is for a graph that is whole."""

    def with_ghosts(self, values: Doubles) -> Doubles:
        """The values of this shard's nodes, and then of the other shards' that its arcs name."""
        return values

    def sum(self, value: int) -> int:
        return value

    def all(self, value: bool) -> bool:
        return value


_WHOLE = Combiner()


def pagerank(
    incoming: Csr,
    out_weights: Doubles,
    formula: Formula,
    parallel: Parallel,
    progress: Progress,
    shards: Combiner = _WHOLE,
) -> Doubles:
    """The rank of each node. The caller checks that they, and `out_weights`, are finite."""
    count, damping = incoming.node_count, formula.damping
    ranks, shares = np.full(count, float(formula.initial)), np.empty(count)
    sharing = (
        ranks,
        out_weights,
        formula.offset,
        _FIXED_POINT_ONE * formula.spreads_dangling,
        shares,
    )
    for _ in formula.stop.rounds(formula.node_count, progress):
        dangling = shards.sum(sum(parallel.for_blocks(_share, count, *sharing))) / _FIXED_POINT_ONE
        base = formula.teleport + damping * dangling / formula.node_count
        received = multiply(incoming, shards.with_ghosts(shares), parallel)
        changes = parallel.for_blocks(_update, count, received, base, damping, ranks)
        if shards.all(max(changes, default=0.0) < formula.stop.tolerance):
            break
    return ranks


@kernel(allocates=False)
def _share(
    start: int,
    end: int,
    ranks: Doubles,
    out_weights: Doubles,
    offset: float,
    scale: float,
    shares: Doubles,
) -> int:
    """Set what each node passes on per unit of weight. Return the dangling rank, times `scale`."""
    dangling = 0
    for node in range(start, end):
        rank, weight = ranks[node], out_weights[node]
        is_dangling = weight == 0  # As a number, since a branch on it is often mispredicted.
        shares[node] = rank / (weight + offset + is_dangling)
        dangling += int(min(rank, 1.0) * scale + 0.5) * is_dangling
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
