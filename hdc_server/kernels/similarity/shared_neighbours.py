"""Scores from shared neighbours, by Gustavson's row-by-row product of sparse matrices (1978).

A source's scores take two steps: to its neighbours, and from them to the targets. So a pair with no
neighbour in common costs nothing.

Invariants:
- The graph is simple, so neither node of a pair is a shared neighbour.
- Rows are sorted, so a pair's sum has the same bits from either end, and on any thread.
- Between sources, every sum of the accumulator is `UNSEEN` and every link is 0.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdc_server.kernels.community.accumulator import UNSEEN, Accumulator, add
from hdc_server.kernels.csr import Doubles, Positions
from hdc_server.kernels.runtime.jit import inline, kernel
from hdc_server.kernels.similarity.scored_pairs import ScoredPairs

#: What a pair's sum is divided by: nothing, the union of the two sets, or the smaller set.
BY_NOTHING, BY_UNION, BY_SMALLER = range(3)


class Neighbours(NamedTuple):
    """As a `Csr`, but the weights are doubles, or empty if all are 1."""

    offsets: Positions
    heads: Positions
    weights: Doubles


class Formula(NamedTuple):
    """A shared neighbour adds its lesser weight to the two, times its own factor.

    `totals` is the weight of each node's whole set. A divisor leaves the pair out of both sets.
    """

    factors: Doubles
    totals: Doubles
    divisor: int


@kernel(allocates=False)
def score_shared(
    sources: Positions,
    graph: Neighbours,
    to_targets: Neighbours,
    formula: Formula,
    sums: Accumulator,
    links: Doubles,
    found: ScoredPairs,
) -> int:
    """Write the pairs whose scores are above 0 to `found`, and return their number.

    With a divisor, a node is not paired with itself.
    """
    count = 0
    for source in sources:
        seen_count = 0
        for arc in range(graph.offsets[source], graph.offsets[source + 1]):
            shared = graph.heads[arc]
            weight, factor = _weight(graph, arc), formula.factors[shared]
            links[shared] = weight
            for onward in range(to_targets.offsets[shared], to_targets.offsets[shared + 1]):
                term = min(weight, _weight(to_targets, onward)) * factor
                seen_count = add(sums, seen_count, to_targets.heads[onward], term)
        for target in sums.seen[:seen_count]:
            score, sums.weights[target] = sums.weights[target], UNSEEN
            if score == 0 or (target == source and formula.divisor != BY_NOTHING):
                continue
            if formula.divisor != BY_NOTHING:
                own = _total_without(graph, formula.totals, source, target, links[target])
                other = _total_without(graph, formula.totals, target, source, links[target])
                whole = own + other - score if formula.divisor == BY_UNION else min(own, other)
                score = min(score / whole, 1.0)
            found.sources[count], found.targets[count], found.scores[count] = source, target, score
            count += score > 0
        for arc in range(graph.offsets[source], graph.offsets[source + 1]):
            links[graph.heads[arc]] = 0
    return count


@inline
def _weight(graph: Neighbours, arc: int) -> float:
    return float(graph.weights[np.uint64(arc)]) if len(graph.weights) else 1.0


@inline
def _total_without(graph: Neighbours, totals: Doubles, node: int, other: int, link: float) -> float:
    """Subtracting most of a total would lose the rest. So for that one link, it is summed anew."""
    if link <= totals[node] / 2:
        return float(totals[node] - link)
    total = 0.0
    for arc in range(graph.offsets[node], graph.offsets[node + 1]):
        total += 0.0 if graph.heads[arc] == other else _weight(graph, arc)
    return total
