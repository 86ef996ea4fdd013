"""What a search did in each bucket: the rows of `trace: 1`."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from hdc_server.cluster.rank.peers import Peers
from hdc_server.kernels.pathfinding.distributed.phases import REQUEST

_MOST_ROWS = 100_000


class Ledger:
    """Every rank has the same rows. Buckets beyond the last row are counted in it."""

    def __init__(self, delta: float) -> None:
        self._delta = delta
        self._starts: list[float] = []
        self._counts: list[tuple[int, int, int, int]] = []

    def open(self, start: float) -> None:
        if len(self._starts) < _MOST_ROWS:
            self._starts.append(start)
            self._counts.append((0, 0, 0, 0))

    def add_round(self, scanned: int, relaxed: int, received: int) -> None:
        rounds, nodes, arcs, requests = self._counts[-1]
        self._counts[-1] = rounds + 1, nodes + scanned, arcs + relaxed, requests + received

    def table(self, peers: Peers) -> pa.Table:
        """The columns of a trace on one machine, and the bytes that went between ranks."""
        rounds, nodes, arcs, requests = peers.total(np.array(self._counts)).T
        return pa.table(
            {
                "delta": np.full(len(rounds), self._delta),
                "bucketStart": self._starts,
                "step": pa.repeat("push", len(rounds)),
                "phases": rounds // peers.size,
                "nodes": nodes,
                "relaxations": arcs,
                "threads": np.full(len(rounds), peers.size),
                "bytesExchanged": requests * REQUEST.itemsize,
            }
        )
