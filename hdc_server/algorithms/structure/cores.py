"""K-cores: the largest subgraphs in which every node has at least k neighbours."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import (
    V6,
    Algorithm,
    NoParams,
    Output,
    Spelling,
    summary,
)
from hdc_server.algorithms.framework.parameters import LIMIT, Parameter, order_by
from hdc_server.algorithms.framework.result import NODES, Holds, Result, per_node
from hdc_server.algorithms.structure.element_sets import (
    NODE_SET_COLUMNS,
    node_set,
    node_set_spellings,
)
from hdc_server.core.options import integer
from hdc_server.graphs.simple import BYTES_PER_EDGE, simple_graph
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.structure.peeling import node_peeling


@dataclass(frozen=True)
class CoreParams:
    k: int


def _k_core(graph: GraphView, params: CoreParams, context: Context) -> Result:
    simple = simple_graph(graph.projection, context.parallel)
    peeling, _ = node_peeling(simple.csr, context.parallel, context.progress, simple.degrees)
    removed = peeling.removed(min(params.k - 1, graph.node_count))
    return Result(
        {NODES: node_set(np.delete(np.arange(graph.node_count, dtype=np.uint32), removed))}
    )


def _coreness(graph: GraphView, _params: NoParams, context: Context) -> Result:
    simple, count = simple_graph(graph.projection, context.parallel), graph.node_count
    peeling, _ = node_peeling(simple.csr, context.parallel, context.progress, simple.degrees)
    cores = peeling.levels()
    stats = {"nodes": count, "max": cores.max(initial=0), "mean": cores.sum() / max(count, 1)}
    return Result({NODES: per_node(count, coreness=cores, degree=simple.degrees)}, lambda: stats)


_K = Parameter("k", integer(1), "The fewest neighbours that a node may have left.", required=True)

K_CORE = Algorithm(
    description="The nodes that remain once none with fewer than k neighbours does.",
    compute=_k_core,
    params=CoreParams,
    columns=NODE_SET_COLUMNS,
    bytes_per_node=48,
    bytes_per_edge=BYTES_PER_EDGE,
    dialects=node_set_spellings("k_core", "k-core", _K),
)

CORENESS = Algorithm(
    description="For each node, the greatest k whose k-core holds it.",
    compute=_coreness,
    params=NoParams,
    columns={"node": Holds.NODE, "coreness": pa.int64(), "degree": pa.int64()},
    stats={"nodes": pa.int64(), "max": pa.int64(), "mean": pa.float64()},
    bytes_per_node=80,
    bytes_per_edge=BYTES_PER_EDGE,
    dialects={
        V6: Spelling(
            "kcore",
            (order_by("coreness"), LIMIT),
            rows=Output(
                {"nodeId": "node", "coreness": "coreness", "degree": "degree"}, order_by="coreness"
            ),
            stats=summary(nodeCount="nodes", maxCoreness="max", avgCoreness="mean"),
            properties=dict.fromkeys(["coreness", "degree"], pa.int64()),
            page="graph-structure/k-core",
        )
    },
)
