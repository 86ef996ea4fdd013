"""v6's `longestpathdag`. The longest path to a node has as many edges as its topological level."""

from __future__ import annotations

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
from hdc_server.algorithms.framework.result import NODES, Holds, Result, masked, per_node
from hdc_server.algorithms.structure.topological_sort import topological_order
from hdc_server.core.enums import Direction
from hdc_server.graphs.view import GraphView


def _compute(graph: GraphView, _params: NoParams, context: Context) -> Result:
    _, levels = topological_order(graph, context, refuses_cycles=True)

    def predecessors() -> pa.Array:
        tails, heads = graph.projection.tails, graph.projection.heads
        last_steps = np.flatnonzero(levels.take(tails) + 1 == levels.take(heads))
        first = np.full(graph.node_count, graph.node_count, np.uint32)
        np.minimum.at(first, heads[last_steps], tails[last_steps])
        return masked(first, levels == 0)

    table = per_node(graph.node_count, hops=levels, predecessor=predecessors)
    stats = {"nodes": graph.node_count, "max_hops": int(levels.max(initial=0))}
    return Result({NODES: table}, lambda: stats)


LONGEST_PATH = Algorithm(
    description="The most edges on any path that ends at each node, in a graph with no cycle.",
    compute=_compute,
    params=NoParams,
    direction=Direction.OUT,
    columns={"node": Holds.NODE, "hops": pa.int64(), "predecessor": Holds.NODE},
    stats={"nodes": pa.int64(), "max_hops": pa.int64()},
    bytes_per_node=56,
    bytes_per_edge=32,
    dialects={
        V6: Spelling(
            "longestpathdag",
            (),
            rows=Output(
                {"nodeId": "node", "longestDistance": "hops", "predecessor": "predecessor"}
            ),
            stats=summary(nodeCount="nodes", maxDistance="max_hops"),
            note="A cycle is an error. Of tied predecessors, the first by `_uuid` is given.",
            page="pathfinding/longest-path-dag",
        )
    },
)
