"""Handling `RunSearch`, from checking the weights to collecting the costs."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from hdc_server.cluster.messages import BadWeights, RunSearch, SearchReply
from hdc_server.cluster.rank.communicator import Communicator
from hdc_server.cluster.rank.delta_stepping import RankSearch
from hdc_server.cluster.rank.local_csr import LocalCsr, build_local_csr
from hdc_server.cluster.rank.shard import Shard

Costs = NDArray[np.float64]


class _BadWeightsError(Exception):
    """Raised on every rank at once, with the table for `BadWeights`."""


@dataclass(frozen=True)
class SearchHandler:
    """One rank's handling of one message. All the ranks call `reply` together."""

    message: RunSearch
    shard: Shard
    comm: Communicator
    is_cancelled: Callable[[], bool]

    def reply(self) -> SearchReply | BadWeights:
        """Search. Only rank 0's reply has the costs."""
        message, shard, comm = self.message, self.shard, self.comm
        try:
            graph = shard.cache.get(LocalCsr, (message.direction, message.columns), self._build)
        except _BadWeightsError as error:
            return BadWeights(*error.args)
        search = self._search(graph, message.delta or graph.default_delta)
        finite = search.costs[search.costs < np.inf]
        own = len(finite), float(finite.max(initial=0)), shard.size()
        counts, maxima, sizes = zip(*comm.all_gather(own), strict=True)
        may_overflow = max(maxima) + graph.max_weight == math.inf
        return SearchReply(
            reached=sum(counts),
            max_distance=max(maxima),
            overflowed=self._first_overflowed(graph, search.costs) if may_overflow else None,
            costs=shard.gather(search.costs, comm) if message.wants_costs else None,
            trace=search.trace.table(comm.sum) if message.wants_trace else None,
            shards=list(sizes),
        )

    def _build(self) -> LocalCsr:
        own = self.shard.first_bad_weight(self.message.columns)
        bad_edges = pa.concat_tables(self.comm.all_gather(own))
        if len(bad_edges):
            raise _BadWeightsError(bad_edges)
        return build_local_csr(self.shard, self.message.direction, self.message.columns, self.comm)

    def _search(self, graph: LocalCsr, delta: float) -> RankSearch:
        ownership, source = self.shard.ownership, np.array([self.message.source], np.uint32)
        search = RankSearch(graph, delta, self.comm, self.is_cancelled)
        search.run(ownership.indexes(source[ownership.owners(source) == self.comm.rank]))
        return search

    def _first_overflowed(self, graph: LocalCsr, costs: Costs) -> int | None:
        """The first node that has no finite cost, yet is reached when every weight is 0."""
        zeros = as_strided(np.zeros(1), graph.csr.weights.shape, (0,))
        weightless = replace(graph, csr=graph.csr._replace(weights=zeros), max_weight=0.0)
        is_reachable = self._search(weightless, 1.0).costs == 0
        own = self.shard.owned[is_reachable & (costs == np.inf)]
        (first,) = self.comm.min(own[0] if len(own) else math.inf)
        return int(first) if first < math.inf else None
