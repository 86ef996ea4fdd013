"""SybilRank (Cao, Sirivianos, Yang and Pregueiro, 2012): a short random walk from trusted nodes.

In each round a node passes on all its trust, an equal share for each end of an edge. The walk stops
before it mixes, so little trust reaches a region that few edges lead to.

Invariants, beside those of `power_iteration`:
- The graph is undirected. A loop is two ends, and so returns two shares.
- The total trust stays the same, but for that of nodes with no edges, which is lost.
"""

from __future__ import annotations

import numpy as np

from hdc_server.kernels.centrality.power_iteration import StopRule, multiply
from hdc_server.kernels.csr import Csr, Doubles
from hdc_server.kernels.runtime.parallel import Parallel, Progress


def sybilrank(
    graph: Csr,
    seeds: Doubles,
    stop: StopRule,
    parallel: Parallel,
    progress: Progress,
    *,
    total_trust: float,
    by_degree: bool,
) -> Doubles:
    """`seeds` is 1 for a trusted node and else 0. They share the total equally, or by degree."""
    degrees = multiply(graph, np.ones(graph.node_count), parallel, loops=2)
    shares = seeds * degrees if by_degree else seeds
    trust = shares / max(shares.sum(), 1) * total_trust
    np.maximum(degrees, 1, out=degrees)
    for _ in stop.rounds(len(trust), progress):
        trust = multiply(graph, trust / degrees, parallel, loops=2)
    return trust
