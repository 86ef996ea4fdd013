"""Weak components across the ranks, by filtering (Lattanzi, Moseley, Suri and Vassilvitskii, 2011).

Each rank reduces its edges to a forest that connects the same nodes. Forests are then merged in
pairs and reduced again, until rank 0 has the only one. That takes log2(ranks) exchanges however
long the graph's paths are, and a forest has fewer edges than the graph has nodes.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from hdc_server.cluster.rank.communicator import Communicator
from hdc_server.cluster.rank.shard import Shard
from hdc_server.core.cancellation import Cancellation
from hdc_server.core.enums import Direction
from hdc_server.graphs.csr import build_csr
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.runtime.parallel import Parallel
from hdc_server.kernels.runtime.threads import ThreadPool
from hdc_server.kernels.structure.weak_components import weak_components


def connecting_forest(shard: Shard, comm: Communicator) -> pa.Table:
    """On rank 0, edges that give the whole graph's components. They need not be its own edges."""
    forest, stride = _reduced(np.stack([shard.tails, shard.heads])), 1
    while stride < comm.size:
        outbox = [forest[:, :0]] * comm.size
        if comm.rank % (2 * stride) == stride:
            outbox[comm.rank - stride], forest = forest, forest[:, :0]
        arrived = np.hstack(comm.all_to_all(outbox))
        if arrived.size:
            forest = _reduced(np.hstack([forest, arrived]))
        stride *= 2
    tails, heads = forest
    return pa.table({"uuid": np.arange(len(tails), dtype=np.uint64), "tail": tails, "head": heads})


def _reduced(ends: Positions) -> Positions:
    """An edge from each node to one node of its component. `ends` is a row of tails and of heads.

    The nodes are numbered afresh, so that those with no edge here take no memory.
    """
    encoded = pa.array(ends.ravel()).dictionary_encode()
    nodes, (tails, heads) = (
        np.asarray(encoded.dictionary),
        np.asarray(encoded.indices).reshape(2, -1),
    )
    graph = build_csr(len(nodes), tails, heads, direction=Direction.BOTH)
    parallel = Parallel(ThreadPool(1), Cancellation())
    components = weak_components(graph, parallel, lambda _done, _total: None)
    centres = np.empty_like(nodes)
    centres[components] = nodes
    edges = np.stack([nodes, centres[components]])
    return edges[:, edges[0] != edges[1]]
