"""Which rank owns which node.

Each run of as many positions as there are ranks gives one node to every rank, and the run's number
is that node's index there. Runs are rotated by a hash, so that no pattern in the numbering, such as
a Kronecker graph's heavy even nodes, loads one rank.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hdc_server.cluster.rank.peers import Peers
from hdc_server.graph.projection import Positions

_GOLDEN = np.uint32(0x9E3779B1)


@dataclass(frozen=True)
class Ownership:
    rank_count: int

    def indexes(self, positions: Positions) -> Positions:
        return positions // np.uint32(self.rank_count)

    def owners(self, positions: Positions) -> Positions:
        return self._wrapped(positions + self._turns(self.indexes(positions)))

    def positions(self, rank: int, node_count: int) -> Positions:
        """The nodes of one rank, by index."""
        indexes = np.arange(-(-node_count // self.rank_count), dtype=np.uint32)
        places = self._wrapped(np.uint32(rank + self.rank_count) - self._turns(indexes))
        positions = indexes * np.uint32(self.rank_count) + places
        return positions[:-1] if len(positions) and positions[-1] >= node_count else positions

    def _turns(self, indexes: Positions) -> Positions:
        return self._wrapped(indexes * _GOLDEN >> np.uint32(16))

    def _wrapped(self, numbers: Positions) -> Positions:
        """numpy's division by a constant is several times as fast as its remainder."""
        return numbers - self.indexes(numbers) * np.uint32(self.rank_count)


def to_owners_of_tails(edges: pa.Table, peers: Peers) -> list[pa.Table]:
    """Send each edge to the rank that owns its tail. Return those that came here."""
    owners = Ownership(peers.size).owners(np.asarray(edges["tail"]))
    order = owners.astype(np.min_scalar_type(peers.size)).argsort(kind="stable")
    ends = np.bincount(owners, minlength=peers.size).cumsum()
    return peers.exchange([edges.take(rows) for rows in np.split(order, ends[:-1])])
