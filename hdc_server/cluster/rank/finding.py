"""The order `Find`, from checking the weights to collecting the costs."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from hdc_server.cluster.messages import BadWeights, Find, Found
from hdc_server.cluster.rank.peers import Peers
from hdc_server.cluster.rank.rows import Rows, build_rows
from hdc_server.cluster.rank.shard import Shard
from hdc_server.cluster.rank.stepping import Stepping

Costs = NDArray[np.float64]


class _RefusedError(Exception):
    """Raised on every rank at once, with the table of `BadWeights`."""


@dataclass(frozen=True)
class Finding:
    order: Find
    shard: Shard
    peers: Peers
    is_cancelled: Callable[[], bool]

    def answer(self) -> Found | BadWeights:
        """Only rank 0's answer is complete."""
        order, shard, peers = self.order, self.shard, self.peers
        try:
            rows = shard.views.get(Rows, (order.direction, order.columns), self._checked_rows)
        except _RefusedError as refusal:
            return BadWeights(*refusal.args)
        search = self._search(rows, order.delta or rows.delta)
        finite = search.costs[search.costs < np.inf]
        own = len(finite), float(finite.max(initial=0)), shard.size()
        counts, maxima, sizes = zip(*peers.everyones(own), strict=True)
        may_overflow = max(maxima) + rows.heaviest == math.inf
        return Found(
            reached=sum(counts),
            greatest=max(maxima),
            overflowed=self._overflowed(rows, search.costs) if may_overflow else None,
            costs=self._collect(search.costs) if order.wants_costs else None,
            trace=search.ledger.table(peers) if order.wants_trace else None,
            shards=list(sizes),
        )

    def _checked_rows(self) -> Rows:
        own = self.shard.first_bad_weight(self.order.columns)
        bad_edges = pa.concat_tables(self.peers.everyones(own))
        if len(bad_edges):
            raise _RefusedError(bad_edges)
        return build_rows(self.shard, self.order.direction, self.order.columns, self.peers)

    def _search(self, rows: Rows, delta: float) -> Stepping:
        ownership, source = self.shard.ownership, np.array([self.order.source], np.uint32)
        search = Stepping(rows, delta, self.peers, self.is_cancelled)
        search.run(ownership.indexes(source[ownership.owners(source) == self.peers.rank]))
        return search

    def _overflowed(self, rows: Rows, costs: Costs) -> int | None:
        """A node that has no finite cost, yet is reached when every arc is free."""
        free = rows.arcs._replace(weights=as_strided(np.zeros(1), rows.arcs.weights.shape, (0,)))
        reachable = self._search(replace(rows, arcs=free, heaviest=0.0), 1.0).costs == 0
        own = self.shard.owned[reachable & (costs == np.inf)]
        (first,) = self.peers.least(own[0] if len(own) else math.inf)
        return int(first) if first < math.inf else None

    def _collect(self, own: Costs) -> Costs | None:
        """The costs of all nodes by position, on rank 0."""
        parts = self.peers.gather((self.shard.owned, own))
        if not parts:
            return None
        costs = np.empty(self.shard.whole_node_count)
        for positions, part in parts:
            costs[positions] = part
        return costs
