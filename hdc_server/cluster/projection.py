"""A distributed projection as the server has it: the nodes are here, and the edges on the ranks."""

from __future__ import annotations

import weakref
from dataclasses import asdict
from typing import Any

import pyarrow as pa

from hdc_server.cluster.messages import NO_EDGES, Message, PerNodeReply, ShardSize, edge_fields
from hdc_server.cluster.ranks import Ranks
from hdc_server.core.cancellation import Cancellation
from hdc_server.core.errors import UnsupportedError
from hdc_server.graphs.projection import Projection
from hdc_server.kernels.csr import Doubles
from hdc_server.kernels.runtime.parallel import Progress
from hdc_server.store.catalog import Graph


class DistributedProjection(Projection):
    """A projection whose edges are on the ranks.

    Its own edge arrays are empty, so any code that reads them must call `require_local` first.
    The ranks free their shards when the last reference to this goes.
    """

    def __init__(self, nodes: Projection, graph: Graph, ranks: Ranks) -> None:
        self._shared: dict[str, Any] = {
            "label": nodes.label,
            "graph": graph,
            "direction": nodes.direction,
            "node_uuids": nodes.node_uuids,
            "node_ids": nodes.node_ids,
            "node_schemas": nodes.node_schemas,
            "node_values": {},
        }
        super().__init__(**self._shared, **edge_fields(NO_EDGES))
        self.ranks = ranks
        self.key = ranks.new_key()
        self.sizes: list[ShardSize] = []
        weakref.finalize(self, ranks.drop_shards, self.key)

    @property
    def edge_count(self) -> int:
        return sum(size.edge_out_count for size in self.sizes)

    def shards(self) -> list[dict[str, object]]:
        return [
            {"rank": info.rank, "address": info.host, "pid": info.pid, **asdict(size)}
            for info, size in zip(self.ranks.rank_infos, self.sizes, strict=True)
        ]

    def ask_per_node(
        self,
        message: Message[PerNodeReply],
        cancellation: Cancellation,
        progress: Progress | None = None,
    ) -> Doubles:
        reply = self.ranks.ask(message, cancellation, progress)
        self.sizes = reply.shards
        return reply.values

    def with_edges(self, edges: pa.Table) -> Projection:
        """An ordinary projection of all the nodes, and of a few edges that the ranks sent back."""
        return Projection(**self._shared, **edge_fields(edges))


def edges_on_this_host(projection: Projection) -> int:
    """The number of edges whose work counts against the server's budget of memory."""
    is_remote = isinstance(projection, DistributedProjection) and not projection.ranks.are_local
    return 0 if is_remote else projection.edge_count


def require_local(projection: Projection, feature: str) -> Projection:
    """Refuse a distributed projection for a `feature` that reads edges or properties itself."""
    if isinstance(projection, DistributedProjection):
        advice = "only delta-stepping, degree, PageRank and wcc run there, so use an HDC graph"
        raise UnsupportedError(f"{feature} on {projection.label}", advice)
    return projection
