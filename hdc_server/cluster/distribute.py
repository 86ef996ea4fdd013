"""Building a distributed projection from the store.

This is apart from `projection.py` so that the algorithms, which import that, do not load DuckDB.
"""

from __future__ import annotations

from dataclasses import replace

from hdc_server.cluster.messages import AppendEdges, BuildShards
from hdc_server.cluster.projection import DistributedProjection
from hdc_server.cluster.ranks import Cluster
from hdc_server.core.enums import Kind
from hdc_server.core.types import NUMBERS
from hdc_server.graphs.definition import Definition
from hdc_server.graphs.from_store import estimate_bytes, from_store, read_edges
from hdc_server.store.catalog import Graph
from hdc_server.store.transaction import Snapshot


def estimate_local_bytes(
    cluster: Cluster, snapshot: Snapshot, graph: Graph, definition: Definition
) -> int:
    """The bytes to count against the server's budget: the shards too, if they share its host."""
    counted = definition if cluster.launcher().is_local else _nodes_only(definition)
    return estimate_bytes(snapshot, graph, counted)


def distribute(
    cluster: Cluster, snapshot: Snapshot, graph: Graph, definition: Definition, label: str
) -> DistributedProjection:
    """Stream the edges to the ranks. Each batch is read while they partition the one before."""
    cancellation, kept = snapshot.cursor.cancellation, definition.restrict(graph)
    ranks = cluster.ranks(cancellation)
    nodes = from_store(snapshot, graph, _nodes_only(definition), label)
    projection = DistributedProjection(nodes, kept, ranks)
    await_previous = cancellation.check
    for edges in read_edges(
        snapshot, graph, _numeric_edges(kept), nodes.node_uuids.at(slice(None))
    ):
        await_previous()
        await_previous = ranks.send(
            AppendEdges(projection.key, edges.drop_columns("schema")), cancellation
        )
    projection.sizes = ranks.ask(BuildShards(projection.key, kept, nodes.node_count), cancellation)
    return projection


def _nodes_only(definition: Definition) -> Definition:
    """The same nodes, with no properties and no edges."""
    nodes = dict.fromkeys(definition.options["nodes"], ())
    return Definition({**definition.options, "nodes": nodes, "edges": {}})


def _numeric_edges(kept: Graph) -> Graph:
    """The edge schemas with only their numeric properties, since no other can be a weight."""
    schemas = (
        replace(schema, properties=tuple(p for p in schema.properties if p.type.name in NUMBERS))
        for schema in kept.schemas_of(Kind.EDGE)
    )
    return replace(kept, schemas=tuple(schemas))
