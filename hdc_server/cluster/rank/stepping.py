"""Meyer and Sanders' delta-stepping across the ranks. Only a node's owner relaxes its arcs.

In each *round* every rank relaxes some arcs, the requests for other ranks' nodes are exchanged in
bulk, and one reduction tells all ranks the least pending cost and whether to give up. A bucket
takes rounds over light arcs until it is empty on every rank, and then one over heavy arcs.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from hdc_server.cluster.rank.ledger import Ledger
from hdc_server.cluster.rank.peers import Peers
from hdc_server.cluster.rank.rows import Rows
from hdc_server.core.errors import CancelledError
from hdc_server.kernels.pathfinding.distributed import phases
from hdc_server.kernels.pathfinding.distributed.pending import ROOT, new_pending
from hdc_server.kernels.pathfinding.distributed.phases import REQUEST, Bucket, new_labels
from hdc_server.kernels.pathfinding.single_source.arcs import Positions


class Stepping:
    """One search. `costs` are those of the owned nodes, by index."""

    def __init__(
        self, rows: Rows, delta: float, peers: Peers, is_cancelled: Callable[[], bool]
    ) -> None:
        owned, ghosts = rows.owned_count, len(rows.ghosts.nodes)
        self._rows, self._delta, self._peers = rows, delta, peers
        self._is_cancelled = is_cancelled
        self._labels = new_labels(owned + ghosts)
        self._pending = new_pending(owned)
        self._bucket = Bucket(np.empty(owned, np.uint32), np.zeros(owned, np.bool_))
        self._outbox = np.empty(ghosts, REQUEST)
        self._least = 0.0
        self.costs = self._labels.costs[:owned]
        self.ledger = Ledger(delta)

    def run(self, sources: Positions) -> None:
        """`sources` holds the source's index on its owner, and is empty elsewhere."""
        requests = np.zeros(len(sources), REQUEST)
        requests["node"] = sources
        phases.accept(requests, self._labels.costs, self._pending)
        while self._least < math.inf:
            self._settle_bucket(*_bucket_of(self._least, self._delta))

    def _settle_bucket(self, start: float, end: float) -> None:
        self.ledger.open(start)
        size = 0
        while self._least < end:
            first, last, size = phases.take_frontier(self._pending, end, self._bucket, size)
            self._round(self._pending.found[first:last], -math.inf, self._delta)
        members = self._bucket.nodes[:size]
        self._bucket.is_member[members] = False
        if self._rows.heaviest > self._delta:
            self._round(members, self._delta, math.inf)

    def _round(self, nodes: Positions, above: float, up_to: float) -> None:
        """Relax those arcs of `nodes` whose weights are in a range."""
        rows, labels, pending = self._rows, self._labels, self._pending
        relaxed = phases.relax(rows.arcs, nodes, above, up_to, labels)
        counts = np.zeros(self._peers.size, np.int64)
        phases.post_changes(labels, pending, rows.ghosts, self._outbox, counts)
        requests, _ = self._peers.swap(self._outbox, counts)
        phases.accept(requests, labels.costs, pending)
        self.ledger.add_round(len(nodes), relaxed, len(requests))
        self._least, may_go_on = self._peers.least(pending.cells[ROOT], not self._is_cancelled())
        if not may_go_on:
            raise CancelledError("the search was cancelled")


def _bucket_of(cost: float, delta: float) -> tuple[float, float]:
    """Its start and end. Where delta is lost in rounding, the bucket still holds `cost`."""
    start = cost - math.fmod(cost, delta)
    return start, max(start + delta, math.nextafter(cost, math.inf))
