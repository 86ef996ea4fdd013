"""One rank's part of a distributed projection: the edges whose tails it owns."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from hdc_server.cluster.messages import Seal, ShardSize, Tighten
from hdc_server.cluster.rank.ownership import Ownership
from hdc_server.cluster.rank.peers import Peers
from hdc_server.cluster.tables import edge_fields
from hdc_server.core.enums import Direction
from hdc_server.graph.projection import Positions, Projection
from hdc_server.graph.weights import BadWeightError, Columns, refuse_negative, weigh
from hdc_server.kernels.pathfinding.paths.tight import find_tight


class Shard(Projection):
    """The ends of its edges are positions in the whole projection, whose nodes the server has.

    Its uuids are not consecutive, so they are kept in as few bytes as they need.
    """

    def __init__(self, edges: pa.Table, order: Seal, peers: Peers) -> None:
        fields = edge_fields(edges)
        uuids = fields["edge_uuids"]
        fields["edge_uuids"] = uuids.astype(np.min_scalar_type(uuids.max(initial=0)))
        super().__init__(
            label=f"shard {peers.rank}",
            graph=order.graph,
            direction=Direction.BOTH,
            node_uuids=np.empty(0, np.uint64),
            node_ids=None,
            node_schemas=np.empty(0, np.int32),
            node_values={},
            **fields,
        )
        self.ownership = Ownership(peers.size)
        self.whole_node_count = order.node_count
        self.owned = self.ownership.positions(peers.rank, order.node_count)
        arriving = np.bincount(self.ownership.owners(self.heads), minlength=peers.size)
        self._edge_in_count = int(peers.total(arriving)[peers.rank])

    def describe_node(self, position: int) -> str:
        return f"position {position}"

    def size(self) -> ShardSize:
        held = self.nbytes + self.owned.nbytes
        return ShardSize(len(self.owned), self._edge_in_count, self.edge_count, held)

    def first_bad_weight(self, columns: Columns) -> pa.Table:
        """The edge, if any, that a search of this shard alone would be refused for."""
        try:
            is_negative = weigh(self, columns).lowest < 0
            edges = [refuse_negative(self, columns, "").edge] if is_negative else []
        except BadWeightError as error:
            edges = [error.edge]
        return self._table(np.array(edges, np.uint32), columns)

    def tight_edges(self, order: Tighten) -> pa.Table:
        weights = weigh(self, order.columns).values
        along, against = np.empty((2, self.edge_count), np.uint32)
        counts = find_tight(self.tails, self.heads, weights, order.costs, along, against)
        along = along[: 0 if order.direction is Direction.IN else counts[0]]
        against = against[: 0 if order.direction is Direction.OUT else counts[1]]
        return self._table(np.union1d(along, against), order.columns)

    def _table(self, edges: Positions, columns: Columns) -> pa.Table:
        ends = {"tail": self.tails[edges], "head": self.heads[edges]}
        values = {column: self.edge_values[column].take(edges) for column in columns}
        return pa.table({"uuid": self.edge_uuids.at(edges), **ends, **values})
