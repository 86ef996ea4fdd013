"""One rank's part of a distributed projection: the edges whose tails it owns."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from hdc_server.cluster.messages import BuildShards, CollectTightEdges, ShardSize, edge_fields
from hdc_server.cluster.rank.communicator import Communicator
from hdc_server.cluster.rank.ownership import Ownership
from hdc_server.core.enums import Direction
from hdc_server.graphs.projection import Positions, Projection
from hdc_server.graphs.weights import BadWeightError, Columns, refuse_negative, weigh
from hdc_server.kernels.csr import Doubles
from hdc_server.kernels.pathfinding.paths.predecessors import tight_arcs


class Shard(Projection):
    """A projection of edges only. Their ends are positions among the nodes that the server holds.

    `owned` lists the positions of this rank's nodes, by index.
    Its edges' uuids are not consecutive, so they are kept in as few bytes as they need.
    """

    def __init__(self, edges: pa.Table, message: BuildShards, comm: Communicator) -> None:
        fields = edge_fields(edges)
        uuids = fields["edge_uuids"]
        fields["edge_uuids"] = uuids.astype(np.min_scalar_type(uuids.max(initial=0)))
        super().__init__(
            label=f"shard {comm.rank}",
            graph=message.graph,
            direction=Direction.BOTH,
            node_uuids=np.empty(0, np.uint64),
            node_ids=None,
            node_schemas=np.empty(0, np.int32),
            node_values={},
            **fields,
        )
        self.ownership = Ownership(comm.size)
        self.total_node_count = message.node_count
        self.owned = self.ownership.positions(comm.rank, message.node_count)
        arriving = np.bincount(self.ownership.owners(self.heads), minlength=comm.size)
        self._edge_in_count = int(comm.sum(arriving)[comm.rank])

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

    def tight_edges(self, message: CollectTightEdges) -> pa.Table:
        weights = weigh(self, message.columns).values
        *_, edges = tight_arcs(self.tails, self.heads, message.direction, weights, message.costs)
        return self._table(np.unique(edges), message.columns)

    def gather(self, own: Doubles, comm: Communicator) -> Doubles:
        """The values of all nodes by position on rank 0, from each rank's own by index."""
        values = np.empty(0 if comm.rank else self.total_node_count)
        for positions, part in comm.gather((self.owned, own)):
            values[positions] = part
        return values

    def _table(self, edges: Positions, columns: Columns) -> pa.Table:
        ends = {"tail": self.tails[edges], "head": self.heads[edges]}
        values = {column: self.edge_values[column].take(edges) for column in columns}
        return pa.table({"uuid": self.edge_uuids.at(edges), **ends, **values})
