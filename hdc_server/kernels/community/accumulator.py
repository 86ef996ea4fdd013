"""A sparse accumulator (Gilbert, Moler and Schreiber, 1992): sums of weight by community.

Between uses every sum is `UNSEEN`. Whoever reads a sum sets it back, so clearing costs only what
was added. No weight may be negative.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdc_server.kernels.csr import Doubles, Positions
from hdc_server.kernels.runtime.jit import inline

UNSEEN = -1.0
#: What each thread's accumulator takes, with local moving's volumes.
BYTES_PER_NODE_AND_THREAD = 20


class Accumulator(NamedTuple):
    """`seen` lists the communities that have a sum, in the order that they were met."""

    weights: Doubles
    seen: Positions


def new_accumulator(community_count: int) -> Accumulator:
    return Accumulator(np.full(community_count, UNSEEN), np.empty(community_count + 1, np.uint32))


@inline
def add(sums: Accumulator, seen_count: int, community: int, weight: float) -> int:
    """Add weight to a community's sum, with no branch. Return the new number of those seen."""
    before = sums.weights[community]
    sums.weights[community] = max(before, 0.0) + weight
    sums.seen[np.uint64(seen_count)] = community
    return seen_count + int(before < 0)
