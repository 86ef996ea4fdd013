"""K-trusses: the largest subgraphs in which every edge is in at least k - 2 triangles."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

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
from hdc_server.algorithms.framework.parameters import Parameter
from hdc_server.algorithms.framework.result import NODES, Holds, Result, per_node
from hdc_server.algorithms.pathfinding.path_table import PATH_COLUMNS, PATHS, edge_paths
from hdc_server.algorithms.structure.element_sets import edge_set_spellings
from hdc_server.algorithms.structure.triangle_counts import BYTES_PER_EDGE, marks_bytes, supports
from hdc_server.core.options import integer
from hdc_server.graphs.simple import SimpleGraph, simple_graph
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.structure.peeling import Edges, Peeling, edge_peeling


@dataclass(frozen=True)
class TrussParams:
    k: int


def _peeling(simple: SimpleGraph, multiplicities: Positions, context: Context) -> Peeling:
    edges, keys = (
        Edges(simple.lows, simple.highs, multiplicities),
        supports(simple, multiplicities, context),
    )
    return edge_peeling(simple.csr, context.parallel, context.progress, edges, keys)


def _k_truss(graph: GraphView, params: TrussParams, context: Context) -> Result:
    """The k-truss's edges. Parallel edges multiply the triangles, and stay or go together."""
    if params.k <= 2:
        edges = np.arange(graph.projection.edge_count, dtype=np.uint32)
    else:
        simple = simple_graph(graph.projection, context.parallel)
        remains = np.ones(simple.edge_count, bool)
        remains[_peeling(simple, simple.multiplicities, context).removed(params.k - 3)] = False
        edges = np.sort(simple.merged[remains.repeat(simple.multiplicities)])
    return Result({PATHS: edge_paths(graph.projection, edges)})


def _truss_numbers(graph: GraphView, params: TrussParams, context: Context) -> Result:
    simple = simple_graph(graph.projection, context.parallel)
    of_edges = _peeling(simple, np.ones(simple.edge_count, np.uint32), context).levels() + 2
    of_nodes = np.zeros(graph.node_count, np.int64)
    for ends in (simple.lows, simple.highs):
        np.maximum.at(of_nodes, ends, of_edges)
    is_member = of_nodes >= params.k
    stats = {
        "nodes": graph.node_count,
        "edges": (of_edges >= params.k).sum(),
        "members": is_member.sum(),
    }
    table = per_node(graph.node_count, truss=of_nodes, is_member=is_member)
    return Result({NODES: table}, lambda: stats)


_K = Parameter("k", integer(2), "Each edge must be in k - 2 triangles.", required=True)

K_TRUSS = Algorithm(
    description="The edges that remain once none in fewer than k - 2 triangles of edges does.",
    compute=_k_truss,
    params=TrussParams,
    columns=PATH_COLUMNS,
    bytes_per_node=48,
    bytes_per_edge=BYTES_PER_EDGE,
    more_bytes=marks_bytes,
    dialects={
        V4: edge_set_spellings("k_truss", "k-truss", _K)[V4],
        V5: edge_set_spellings("k_truss", "k-truss", replace(_K, domain=integer(1)))[V5],
    },
)

TRUSS_NUMBERS = replace(
    K_TRUSS,
    description="For each node, the greatest k whose k-truss holds one of its edges.",
    compute=_truss_numbers,
    columns={"node": Holds.NODE, "truss": pa.int64(), "is_member": pa.int64()},
    stats=dict.fromkeys(["nodes", "edges", "members"], pa.int64()),
    dialects={
        V6: Spelling(
            "ktruss",
            (replace(_K, default=3, required=False),),
            rows=Output({"nodeId": "node", "trussNumber": "truss", "inKTruss": "is_member"}),
            stats=summary(nodeCount="nodes", edgeCount="edges", trussNodeCount="members"),
            note="Parallel edges are one.",
            page="graph-structure/k-truss",
        )
    },
)
