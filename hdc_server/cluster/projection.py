"""A distributed projection as the server has it: the nodes are here, and the edges on the ranks."""

from __future__ import annotations

import weakref
from dataclasses import asdict, replace
from typing import Any

import pyarrow as pa

from hdc_server.cluster.messages import Append, Seal, ShardSize
from hdc_server.cluster.ranks import Cluster, Ranks
from hdc_server.cluster.tables import NO_EDGES, edge_fields
from hdc_server.core.enums import Kind
from hdc_server.core.errors import UnsupportedError
from hdc_server.core.types import NUMBERS
from hdc_server.graph.build import build, estimate_bytes, read_edges
from hdc_server.graph.definition import Definition
from hdc_server.graph.projection import Projection
from hdc_server.store.catalog import Graph
from hdc_server.store.transaction import Snapshot


class DistributedProjection(Projection):
    """It has no edges of its own, so it must reach only code that knows to ask `ranks`.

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
        weakref.finalize(self, ranks.forget, self.key)

    @property
    def edge_count(self) -> int:
        return sum(size.edge_out_count for size in self.sizes)

    def shards(self) -> list[dict[str, object]]:
        return [
            {"rank": member.rank, "address": member.host, "pid": member.pid, **asdict(size)}
            for member, size in zip(self.ranks.members, self.sizes, strict=True)
        ]

    def with_edges(self, edges: pa.Table) -> Projection:
        """An ordinary projection of all the nodes, and of a few edges that the ranks sent back."""
        return Projection(**self._shared, **edge_fields(edges))


def require_local(projection: Projection, feature: str) -> Projection:
    """The guard for whatever reads a projection's edges or properties directly."""
    if isinstance(projection, DistributedProjection):
        advice = "only sssp by delta-stepping runs there, so use an HDC graph"
        raise UnsupportedError(f"{feature} on {projection.label}", advice)
    return projection


def estimate_local_bytes(
    cluster: Cluster, snapshot: Snapshot, graph: Graph, definition: Definition
) -> int:
    """The shards count towards the server's memory budget if they are known to share its host."""
    counted = definition if cluster.launcher().is_local else _bare_nodes(definition)
    return estimate_bytes(snapshot, graph, counted)


def distribute(
    cluster: Cluster, snapshot: Snapshot, graph: Graph, definition: Definition, label: str
) -> DistributedProjection:
    """Stream the edges to the ranks. One batch is read while the one before is dealt out."""
    cancellation, held = snapshot.cursor.cancellation, definition.cut(graph)
    ranks = cluster.ranks(cancellation)
    nodes = build(snapshot, graph, _bare_nodes(definition), label)
    projection = DistributedProjection(nodes, held, ranks)
    await_last = cancellation.check
    for edges in read_edges(snapshot, graph, _only_numbers(held), nodes.node_uuids.at(slice(None))):
        await_last()
        await_last = ranks.send(Append(projection.key, edges.drop_columns("schema")), cancellation)
    projection.sizes = ranks.ask(Seal(projection.key, held, nodes.node_count), cancellation)
    return projection


def _bare_nodes(definition: Definition) -> Definition:
    """The same nodes, with no properties and no edges."""
    nodes = dict.fromkeys(definition.options["nodes"], ())
    return Definition({**definition.options, "nodes": nodes, "edges": {}})


def _only_numbers(held: Graph) -> Graph:
    """No other property of an edge can be a weight."""
    schemas = (
        replace(schema, properties=tuple(p for p in schema.properties if p.type.name in NUMBERS))
        for schema in held.schemas_of(Kind.EDGE)
    )
    return replace(held, schemas=tuple(schemas))
