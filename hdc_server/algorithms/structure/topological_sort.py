"""Topological order, level by level."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import V6, Algorithm, Output, Spelling, summary
from hdc_server.algorithms.framework.parameters import LIMIT, order_by
from hdc_server.algorithms.framework.result import NODES, ArrayTable, Result, TableValues
from hdc_server.algorithms.structure.element_sets import NODE_SET_COLUMNS, node_set_spellings
from hdc_server.core.enums import Direction
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.csr import EdgeList, Positions, count_arcs
from hdc_server.kernels.structure.peeling import node_peeling
from hdc_server.kernels.structure.strong_components import strong_components


@dataclass(frozen=True)
class SortParams:
    #: Otherwise the nodes on a cycle, and those that it leads to, are left out.
    refuses_cycles: bool = False


def topological_order(
    graph: GraphView, context: Context, *, refuses_cycles: bool
) -> tuple[Positions, Positions]:
    """The nodes in order, and each node's level: the most edges on a path that ends at it."""
    if graph.direction is Direction.BOTH:
        raise InvalidArgumentError("an undirected graph has no topological order")
    in_degrees = np.zeros(graph.node_count, np.uint32)
    backwards = EdgeList(graph.projection.heads, graph.projection.tails, both_ways=False)
    count_arcs(0, 1, backwards, in_degrees[None])
    peeling, levels = node_peeling(graph.forward, context.parallel, context.progress, in_degrees)
    nodes = peeling.removed(0)
    if refuses_cycles and len(nodes) < graph.node_count:
        edge = graph.projection.describe_edge(_edge_on_cycle(graph, context))
        raise InvalidArgumentError(f"there is no topological order: {edge} is on a cycle")
    return nodes, levels


def _compute(graph: GraphView, params: SortParams, context: Context) -> Result:
    nodes, levels = topological_order(graph, context, refuses_cycles=params.refuses_cycles)

    def rows() -> TableValues:
        places = {"place": np.arange(len(nodes)), "level": levels[nodes]}
        return dict.fromkeys(NODE_SET_COLUMNS, nodes) | places

    stats = {"nodes": len(nodes), "max_level": int(levels.max(initial=0))}
    return Result({NODES: ArrayTable(rows)}, lambda: stats)


def _edge_on_cycle(graph: GraphView, context: Context) -> int:
    components = strong_components(graph.forward, context.parallel, context.progress)
    return int((components[graph.projection.tails] == components[graph.projection.heads]).argmax())


TOPOLOGICAL_SORT = Algorithm(
    description="The nodes, in an order in which every edge leads forwards.",
    compute=_compute,
    params=SortParams,
    columns=NODE_SET_COLUMNS | {"place": pa.int64(), "level": pa.int64()},
    stats={"nodes": pa.int64(), "max_level": pa.int64()},
    direction=Direction.OUT,
    bytes_per_node=56,
    bytes_per_edge=16,
    dialects={
        **node_set_spellings("topological_sort", "topological-sort"),
        V6: Spelling(
            "topologicalsort",
            (
                replace(
                    order_by("order"), description="asc, as when unset, or desc for the reverse."
                ),
                LIMIT,
            ),
            rows=Output({"nodeId": "node", "order": "place", "level": "level"}, order_by="place"),
            stats=summary(nodeCount="nodes", maxLevel="max_level"),
            fixed={"refuses_cycles": True},
            note="A cycle is an error.",
            page="dag/topological-sort",
        ),
    },
)
