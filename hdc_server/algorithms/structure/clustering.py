"""The triangles at each node, and its local clustering coefficient."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.centrality.scores import scores_as
from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import (
    V4,
    V5,
    V6,
    Algorithm,
    Output,
    Spelling,
    summary,
)
from hdc_server.algorithms.framework.parameters import (
    IDS,
    LIMIT,
    RETURN_ID_UUID,
    UUIDS,
    V6_DIRECTION,
    order_by,
)
from hdc_server.algorithms.framework.result import (
    NODES,
    Holds,
    Result,
    TableValues,
    chosen_nodes,
    is_named,
    per_node,
)
from hdc_server.algorithms.structure.triangle_counts import BYTES_PER_EDGE, links_among, marks_bytes
from hdc_server.core.enums import Direction
from hdc_server.graphs.csr import Csr, build_csr
from hdc_server.graphs.simple import SimpleGraph, arcs_of, simple_graph
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.csr import Positions


@dataclass(frozen=True)
class ClusteringParams:
    nodes: Positions | None = None


def _one_side(graph: GraphView, simple: SimpleGraph) -> tuple[Csr, Positions]:
    """Each node's neighbours in the view's direction, and in how many ways each edge leads."""
    rising = simple.sums(graph.projection.tails < graph.projection.heads)
    rises, falls = rising > 0, rising < simple.multiplicities
    tails = np.concatenate([simple.lows[rises], simple.highs[falls]])
    heads = np.concatenate([simple.highs[rises], simple.lows[falls]])
    rows = build_csr(
        graph.node_count, tails, heads, direction=graph.direction, thread_pool=graph.thread_pool
    )
    return rows, rises.astype(np.uint32) + falls


def _compute(graph: GraphView, params: ClusteringParams, context: Context) -> Result:
    simple, is_directed = (
        simple_graph(graph.projection, context.parallel),
        graph.direction is not Direction.BOTH,
    )
    neighbours, ways = _one_side(graph, simple) if is_directed else (simple.csr, None)
    if is_named(params.nodes):
        nodes = chosen_nodes(params.nodes, graph.node_count)
        owners, slots = arcs_of(neighbours, nodes)
        neighbours = build_csr(graph.node_count, nodes[owners], neighbours.heads[slots])
    links = links_among(neighbours, simple, ways, context)
    degrees = np.diff(neighbours.offsets).astype(np.int64)
    pairs = degrees * (degrees - 1) // (1 if is_directed else 2)
    scores = links / np.maximum(pairs, 1)

    def stats() -> TableValues:
        return {
            "nodes": graph.node_count,
            "triangles": links.sum() // 3,
            "mean": scores.sum() / max(len(scores), 1),
            "global": links.sum() / max(pairs.sum(), 1),
        }

    table = per_node(graph.node_count, score=scores, triangles=links, degree=degrees)
    return Result({NODES: table}, stats)


_V4_SPELLING = Spelling(
    "clustering_coefficient",
    (IDS, UUIDS, order_by("coefficient"), LIMIT),
    rows=scores_as("centrality"),
    properties={"centrality": pa.float32()},
    page="connectivity-and-compactness/clustering-coefficient",
)

CLUSTERING = Algorithm(
    description="The share of the pairs of each node's neighbours that an edge joins.",
    compute=_compute,
    params=ClusteringParams,
    columns={"node": Holds.NODE, "score": pa.float64()}
    | dict.fromkeys(["triangles", "degree"], pa.int64()),
    stats=dict.fromkeys(["nodes", "triangles"], pa.int64())
    | dict.fromkeys(["mean", "global"], pa.float64()),
    bytes_per_node=80,
    bytes_per_edge=BYTES_PER_EDGE,
    more_bytes=marks_bytes,
    dialects={
        V4: _V4_SPELLING,
        V5: replace(
            _V4_SPELLING.taking(RETURN_ID_UUID),
            rows=scores_as("clce_centrality"),
            properties={"clce_centrality": pa.float32()},
            page="connectivity-compactness/local-clustering-coefficient",
        ),
        V6: Spelling(
            "localclusteringcoefficient",
            (replace(V6_DIRECTION, default="both"), order_by("coefficient"), LIMIT),
            rows=Output(
                {
                    "nodeId": "node",
                    "coefficient": "score",
                    "triangles": "triangles",
                    "degree": "degree",
                },
                order_by="score",
            ),
            stats=summary(
                nodeCount="nodes", avgCoefficient="mean", globalClusteringCoefficient="global"
            ),
            properties={"coefficient": pa.float64(), "triangles": pa.int64(), "degree": pa.int64()},
            page="graph-structure/local-clustering-coefficient",
        ),
    },
)

TRIANGLES_AT_NODES = replace(
    CLUSTERING,
    description="The triangles at each node, with parallel edges as one.",
    dialects={
        V6: Spelling(
            "trianglecount",
            (order_by("triangleCount"), LIMIT),
            rows=Output(
                {"nodeId": "node", "triangleCount": "triangles", "coefficient": "score"},
                order_by="triangles",
            ),
            stats=summary(nodeCount="nodes", totalTriangles="triangles", avgCoefficient="mean"),
            properties={"triangleCount": pa.int64(), "coefficient": pa.float64()},
            page="graph-structure/triangle-count",
        )
    },
)
