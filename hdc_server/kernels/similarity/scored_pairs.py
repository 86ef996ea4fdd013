"""Scored pairs, and the choice of each source's best by a bounded heap.

Invariant: a source's kept pairs never outnumber those read, so they can overwrite them. Once there
are enough, they are a binary heap with the worst at its root. Of two equal scores the later target
is the worse, so the choice does not depend on the order of the pairs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdc_server.kernels.csr import Doubles, Positions
from hdc_server.kernels.runtime.jit import inline, kernel


class ScoredPairs(NamedTuple):
    """The pairs of one source are together."""

    sources: Positions
    targets: Positions
    scores: Doubles

    def take(self, chosen: slice | np.ndarray) -> ScoredPairs:
        return ScoredPairs(self.sources[chosen], self.targets[chosen], self.scores[chosen])


def best_pairs(pairs: ScoredPairs, limit: int) -> ScoredPairs:
    """Each source's `limit` highest scores above 0, highest first. It overwrites `pairs`."""
    kept = pairs.take(slice(_keep_best(pairs, limit) if limit else 0))
    return kept.take(np.lexsort((kept.targets, -kept.scores, kept.sources)))


@kernel(allocates=False)
def _keep_best(pairs: ScoredPairs, limit: int) -> int:
    """Move the pairs that stay to the front, and return their number."""
    sources, targets, scores = pairs
    source, first, end = np.int64(-1), 0, 0
    for index in range(len(scores)):
        if sources[index] != source:
            source, first = np.int64(sources[index]), end
        if scores[index] <= 0:
            continue
        if end - first < limit:
            sources[end], targets[end], scores[end] = source, targets[index], scores[index]
            end += 1
            if end - first == limit:
                for slot in range(first + limit // 2 - 1, first - 1, -1):
                    _sift_down(pairs, first, end, slot)
        elif _is_worse(pairs, first, index):
            targets[first], scores[first] = targets[index], scores[index]
            _sift_down(pairs, first, end, first)
    return end


@inline
def _is_worse(pairs: ScoredPairs, one: int, other: int) -> bool:
    if pairs.scores[one] == pairs.scores[other]:
        return bool(pairs.targets[one] > pairs.targets[other])
    return bool(pairs.scores[one] < pairs.scores[other])


@inline
def _sift_down(pairs: ScoredPairs, first: int, end: int, slot: int) -> None:
    _, targets, scores = pairs
    while True:
        child = 2 * slot - first + 1
        if child + 1 < end and _is_worse(pairs, child + 1, child):
            child += 1
        if child >= end or _is_worse(pairs, slot, child):
            return
        targets[slot], targets[child] = targets[child], targets[slot]
        scores[slot], scores[child] = scores[child], scores[slot]
        slot = child
