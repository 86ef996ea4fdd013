"""Which rank owns which node.

Positions are cut into blocks of as many nodes as there are ranks. A block gives one node to every
rank, and the block's number is that node's *index* on its owner. Each block is rotated by a hash,
so that no pattern in the numbering, such as a Kronecker graph's heavy even nodes, loads one rank.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hdc_server.cluster.rank.communicator import Communicator
from hdc_server.graphs.projection import Positions

_GOLDEN_RATIO_HASH = np.uint32(0x9E3779B1)


@dataclass(frozen=True)
class Ownership:
    """Maps a node's position to its owner and its index there, and back."""

    rank_count: int

    def indexes(self, positions: Positions) -> Positions:
        return positions // np.uint32(self.rank_count)

    def owners(self, positions: Positions) -> Positions:
        return self._modulo(positions + self._rotations(self.indexes(positions)))

    def positions(self, rank: int, node_count: int) -> Positions:
        """The nodes of one rank, by index."""
        indexes = np.arange(-(-node_count // self.rank_count), dtype=np.uint32)
        offsets = self._modulo(np.uint32(rank + self.rank_count) - self._rotations(indexes))
        positions = indexes * np.uint32(self.rank_count) + offsets
        return positions[:-1] if len(positions) and positions[-1] >= node_count else positions

    def _rotations(self, indexes: Positions) -> Positions:
        return self._modulo(indexes * _GOLDEN_RATIO_HASH >> np.uint32(16))

    def _modulo(self, numbers: Positions) -> Positions:
        """`numbers % rank_count`. numpy divides by a constant several times as fast as that."""
        return numbers - self.indexes(numbers) * np.uint32(self.rank_count)


def send_to_tail_owners(edges: pa.Table, comm: Communicator) -> list[pa.Table]:
    """Send each edge to the rank that owns its tail. Return those that came here."""
    owners = Ownership(comm.size).owners(np.asarray(edges["tail"]))
    order = owners.astype(np.min_scalar_type(comm.size)).argsort(kind="stable")
    ends = np.bincount(owners, minlength=comm.size).cumsum()
    return comm.all_to_all([edges.take(rows) for rows in np.split(order, ends[:-1])])
