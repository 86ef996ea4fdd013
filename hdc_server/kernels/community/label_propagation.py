"""Label propagation (Raghavan, Albert and Kumara, 2007), with k labels a node (Gregory, 2010).

In a round, each arc votes for each label of its head, with the label's probability times the head's
weight times the arc's. A loop votes twice. A node keeps the k labels with the most votes, and
scales those to probabilities. With no vote, it keeps the labels that it has.

Invariants:
- A round reads only the previous one's labels, and a node writes only its own.
- In a tie for first place a node keeps its first label. Other ties are drawn from the seed, the
  node and the label. So any number of threads gives the same result, and a node can change only if
  a neighbour did in the round before. The others are skipped.
- A node's labels are in falling order of probability, and then `NO_LABEL`.
- A node that starts with no label never has one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.community.accumulator import UNSEEN, Accumulator, add, new_accumulator
from hdc_server.kernels.csr import Csr, Doubles, Positions
from hdc_server.kernels.runtime.jit import inline, kernel
from hdc_server.kernels.runtime.parallel import Parallel, Progress, per_thread
from hdc_server.kernels.runtime.random import uniform

NO_LABEL = np.iinfo(np.uint32).max


class Labelling(NamedTuple):
    """A row of k labels and of their probabilities for each node. `is_due` nodes may yet change."""

    labels: Positions
    probabilities: Doubles
    is_due: NDArray[np.bool_]


def propagate_labels(
    graph: Csr,
    first_labels: Positions,
    node_weights: Doubles,
    parallel: Parallel,
    progress: Progress,
    *,
    k: int,
    max_rounds: int,
    seed: int,
) -> tuple[Labelling, int]:
    """The labels, and the rounds that were run. Labels are below the number of nodes.

    No weight may be negative, and no node's above 1. `node_weights` is empty if all are 1.
    """
    count, rounds = graph.node_count, 0
    before, after = (
        Labelling(np.full((count, k), NO_LABEL, np.uint32), np.zeros((count, k)), is_due)
        for is_due in np.ones((2, count), np.bool_)
    )
    before.labels[:, 0], before.probabilities[:, 0] = first_labels, 1
    sums = per_thread(lambda: new_accumulator(count))
    while rounds < max_rounds and before.is_due.any():
        after.labels[:], after.probabilities[:] = before.labels, before.probabilities
        after.is_due[:] = False
        parallel.for_blocks(_relabel, count, graph, node_weights, before, after, seed, scratch=sums)
        before, after, rounds = after, before, rounds + 1
        progress(rounds, max_rounds)
    return before, rounds


@kernel(allocates=False)
def _relabel(
    start: int,
    end: int,
    graph: Csr,
    node_weights: Doubles,
    before: Labelling,
    after: Labelling,
    seed: int,
    sums: Accumulator,
) -> None:
    k = before.labels.shape[1]
    for node in range(start, end):
        if not before.is_due[node] or before.labels[node, 0] == NO_LABEL:
            continue
        seen_count = _count_votes(graph, node_weights, before, node, sums)
        total, kept = 0.0, min(k, seen_count)
        for place in range(kept):
            favoured = before.labels[node, 0] if place == 0 else NO_LABEL
            _bring_best(sums, place, seen_count, favoured, seed, node)
            total += sums.weights[sums.seen[place]]

        has_changed = False
        for place in range(k if kept else 0):
            label = sums.seen[place] if place < kept else NO_LABEL
            probability = sums.weights[sums.seen[place]] / total if place < kept else 0.0
            has_changed |= label != before.labels[node, place]
            has_changed |= probability != before.probabilities[node, place]
            after.labels[node, place], after.probabilities[node, place] = label, probability
        for place in range(seen_count):
            sums.weights[sums.seen[place]] = UNSEEN
        if has_changed:
            for arc in range(graph.offsets[node], graph.offsets[node + 1]):
                if not after.is_due[graph.heads[arc]]:  # A write takes the line from other cores.
                    after.is_due[graph.heads[arc]] = True


@inline
def _count_votes(
    graph: Csr, node_weights: Doubles, before: Labelling, node: int, sums: Accumulator
) -> int:
    """Sum the votes by label, and return how many labels have one."""
    seen_count, k = 0, before.labels.shape[1]
    for arc in range(graph.offsets[node], graph.offsets[node + 1]):
        head = graph.heads[arc]
        weight = graph.weights[arc] * (2.0 if head == node else 1.0)
        if len(node_weights):
            weight *= node_weights[head]
        for place in range(k):
            label = before.labels[head, place]
            if label == NO_LABEL:
                break
            vote = weight * before.probabilities[head, place] if k > 1 else weight
            if vote > 0:
                seen_count = add(sums, seen_count, label, vote)
    return seen_count


@inline
def _bring_best(
    sums: Accumulator, place: int, seen_count: int, favoured: int, seed: int, node: int
) -> None:
    """Swap the best of the labels from `place` on into that place."""
    best, best_votes, best_draw = place, 0.0, 0.0
    for index in range(place, seen_count):
        label = sums.seen[index]
        if sums.weights[label] >= best_votes:
            draw = 1.0 if label == favoured else uniform(seed, node, label)
            if sums.weights[label] > best_votes or draw > best_draw:
                best, best_votes, best_draw = index, sums.weights[label], draw
    sums.seen[place], sums.seen[best] = sums.seen[best], sums.seen[place]
