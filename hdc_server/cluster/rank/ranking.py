"""Degrees and PageRank across the ranks, with the same bits as on one machine.

A node's owner has all its arcs, in the order of their edges, so each sum rounds as it does there.
In a round of PageRank, every rank sends the shares of its nodes to the ranks that have them as
ghosts, in one all-to-all exchange, and then pulls along its own arcs.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hdc_server.cluster.messages import RunPageRank
from hdc_server.cluster.rank.communicator import Communicator, Counts
from hdc_server.cluster.rank.local_csr import assign_slots, outgoing_arcs
from hdc_server.cluster.rank.shard import Shard
from hdc_server.core.cancellation import Cancellation
from hdc_server.core.enums import Direction
from hdc_server.core.errors import CancelledError
from hdc_server.graphs.csr import build_csr
from hdc_server.graphs.weights import Columns
from hdc_server.kernels.centrality.pagerank import Combiner, pagerank
from hdc_server.kernels.csr import Csr, Doubles, Positions
from hdc_server.kernels.runtime.parallel import Parallel, Progress
from hdc_server.kernels.runtime.threads import ThreadPool


@dataclass(frozen=True)
class _PullCsr:
    """The arcs that enter one rank's nodes. A head is a slot, as in `LocalCsr`.

    `exports` lists the owned nodes that are ghosts elsewhere: `export_counts[r]` for rank `r`.
    """

    csr: Csr
    exports: Positions
    export_counts: Counts

    @property
    def nbytes(self) -> int:
        return self.csr.nbytes + self.exports.nbytes


@dataclass(frozen=True)
class _MpiCombiner(Combiner):
    graph: _PullCsr
    comm: Communicator
    is_cancelled: Callable[[], bool]

    def with_ghosts(self, values: Doubles) -> Doubles:
        outbox, counts = values[self.graph.exports], self.graph.export_counts
        return np.concatenate([values, self.comm.all_to_all_arrays(outbox, counts)[0]])

    def sum(self, value: int) -> int:
        return int(self.comm.sum(np.array([value], np.int64))[0])

    def all(self, value: bool) -> bool:
        holds, may_go_on = self.comm.min(value, not self.is_cancelled())
        if not may_go_on:
            raise CancelledError("PageRank was cancelled")
        return bool(holds)


def out_weights(
    shard: Shard, direction: Direction, columns: Columns, comm: Communicator
) -> Doubles:
    """For each owned node, the total weight of the arcs that leave it."""

    def build() -> Doubles:
        arcs = _arcs_in_order(shard, direction, columns, comm)
        tails = shard.ownership.indexes(np.asarray(arcs["tail"]))
        totals = np.bincount(tails, np.asarray(arcs["weight"]), len(shard.owned))
        return totals.astype(float, copy=False)

    return shard.cache.get(out_weights, (direction, columns), build)


def run_pagerank(
    message: RunPageRank,
    shard: Shard,
    comm: Communicator,
    is_cancelled: Callable[[], bool],
    progress: Progress,
) -> Doubles:
    """The score of each owned node."""
    key = message.direction.reversed, message.columns
    graph = shard.cache.get(_PullCsr, key, lambda: _build_pull_csr(shard, *key, comm))
    return pagerank(
        graph.csr,
        out_weights(shard, message.direction, message.columns, comm),
        message.formula,
        Parallel(ThreadPool(1), Cancellation()),
        progress,
        _MpiCombiner(graph, comm, is_cancelled),
    )


def _build_pull_csr(
    shard: Shard, direction: Direction, columns: Columns, comm: Communicator
) -> _PullCsr:
    arcs = _arcs_in_order(shard, direction, columns, comm)
    tails = shard.ownership.indexes(np.asarray(arcs["tail"]))
    weights = np.asarray(arcs["weight"]) if columns else None
    slots, ghosts = assign_slots(arcs["head"].combine_chunks(), shard, comm.rank)
    del arcs
    exports, counts = comm.all_to_all_arrays(ghosts.nodes, np.diff(ghosts.starts))
    return _PullCsr(build_csr(len(shard.owned), tails, slots, weights), exports, counts)


def _arcs_in_order(
    shard: Shard, direction: Direction, columns: Columns, comm: Communicator
) -> pa.Table:
    arcs = outgoing_arcs(shard, direction, columns, comm, with_uuids=True)
    order = np.asarray(arcs["uuid"]).argsort(kind="stable")
    return arcs.drop_columns("uuid").take(order)
