"""Delta-stepping across the ranks (Meyer and Sanders, 2003). Only a node's owner relaxes its arcs.

In each *round* every rank relaxes some arcs, the requests for other ranks' nodes are exchanged in
bulk, and one reduction tells all ranks the least pending cost and whether to give up. A bucket
takes rounds over light arcs until it is empty on every rank, and then one over heavy arcs.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from hdc_server.cluster.rank.communicator import Communicator
from hdc_server.cluster.rank.local_csr import LocalCsr
from hdc_server.core.errors import CancelledError
from hdc_server.core.trace import Trace
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.distributed.delta_stepping import (
    REQUEST,
    ScannedNodes,
    apply_requests,
    new_slot_costs,
    post_changes,
    relax_arcs,
    take_frontier,
)
from hdc_server.kernels.pathfinding.distributed.min_tree import ROOT, new_min_tree


class RankSearch:
    """One rank's part in one search. `costs` are those of the nodes that it owns, by index."""

    def __init__(
        self, graph: LocalCsr, delta: float, comm: Communicator, is_cancelled: Callable[[], bool]
    ) -> None:
        owned, ghosts = graph.csr.node_count, len(graph.ghosts.nodes)
        self._graph, self._delta, self._comm = graph, delta, comm
        self._is_cancelled = is_cancelled
        self._slots = new_slot_costs(owned + ghosts)
        self._pending = new_min_tree(owned)
        self._scanned = ScannedNodes(np.empty(owned, np.uint32), np.zeros(owned, np.bool_))
        self._outbox = np.empty(ghosts, REQUEST)
        self._min_pending = 0.0  # Over all the ranks.
        self.costs = self._slots.costs[:owned]
        self.trace = Trace()

    def run(self, sources: Positions) -> None:
        """`sources` holds the source's index on its owner, and is empty on the other ranks."""
        requests = np.zeros(len(sources), REQUEST)
        requests["node"] = sources
        apply_requests(requests, self._slots.costs, self._pending)
        while self._min_pending < math.inf:
            self._settle_bucket(*_bucket_of(self._min_pending, self._delta))

    def _settle_bucket(self, start: float, end: float) -> None:
        count = 0
        while self._min_pending < end:
            first, last, count = take_frontier(self._pending, end, self._scanned, count)
            self._round(start, self._pending.taken[first:last], -math.inf, self._delta)
        scanned = self._scanned.nodes[:count]
        self._scanned.is_listed[scanned] = False
        if self._graph.max_weight > self._delta:
            self._round(start, scanned, self._delta, math.inf)

    def _round(self, bucket_start: float, nodes: Positions, above: float, up_to: float) -> None:
        """Relax those arcs of `nodes` whose weights are in a range, on all the ranks."""
        graph, slots, pending, comm = self._graph, self._slots, self._pending, self._comm
        relaxed = relax_arcs(graph.csr, nodes, above, up_to, slots)
        counts = np.zeros(comm.size, np.int64)
        post_changes(slots, pending, graph.ghosts, self._outbox, counts)
        requests, _ = comm.all_to_all_arrays(self._outbox, counts)
        apply_requests(requests, slots.costs, pending)
        self.trace.add(
            self._delta,
            bucket_start,
            "push",
            phases=int(comm.rank == 0),  # The ranks' counts are summed in the end.
            nodes=len(nodes),
            relaxations=relaxed,
            threads=1,
            bytes_exchanged=requests.nbytes,
        )
        self._min_pending, may_go_on = comm.min(pending.cells[ROOT], not self._is_cancelled())
        if not may_go_on:
            raise CancelledError("the search was cancelled")


def _bucket_of(cost: float, delta: float) -> tuple[float, float]:
    """The start and end of a cost's bucket. Where delta is lost in rounding, it still holds it."""
    start = cost - math.fmod(cost, delta)
    return start, max(start + delta, math.nextafter(cost, math.inf))
