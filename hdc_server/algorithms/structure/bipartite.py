"""Whether the nodes fall into two sides, with every edge between the two."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import (
    V4,
    V5,
    V6,
    Algorithm,
    NoParams,
    Output,
    Spelling,
    summary,
)
from hdc_server.algorithms.framework.result import NODES, Holds, Result, TableValues, per_node
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.structure.bipartite import two_colour


def _verdict(graph: GraphView, _params: NoParams, context: Context) -> Result:
    found = two_colour(graph.forward, context.parallel, context.progress, stops_early=True)
    verdict = int(not found.is_odd.any())
    return Result({}, lambda: {"is_bipartite": verdict, "line": f"bipartite_result: {verdict}"})


def _sides(graph: GraphView, _params: NoParams, context: Context) -> Result:
    found = two_colour(graph.forward, context.parallel, context.progress, stops_early=False)
    sides = np.where(found.is_odd[found.roots], np.int8(-1), found.sides)

    def stats() -> TableValues:
        return {
            "nodes": graph.node_count,
            "is_bipartite": int(not found.is_odd.any()),
            "side_0": (sides == 0).sum(),
            "side_1": (sides == 1).sum(),
            "components": (found.roots == np.arange(graph.node_count)).sum(),
        }

    return Result({NODES: per_node(graph.node_count, side=sides, is_bipartite=sides >= 0)}, stats)


_VERDICT = summary(bipartite_result="is_bipartite")
_V4_SPELLING = Spelling(
    "bipartite",
    (),
    rows=_VERDICT,
    stats=_VERDICT,
    files={},
    page="connectivity-and-compactness/bipartite",
)

BIPARTITE = Algorithm(
    description="1 if the graph has no cycle of odd length, else 0.",
    compute=_verdict,
    params=NoParams,
    columns={},
    stats={"is_bipartite": pa.int64(), "line": pa.string()},
    bytes_per_node=40,
    bytes_per_edge=8,
    dialects={
        V4: _V4_SPELLING,
        V5: replace(
            _V4_SPELLING,
            files={"filename": replace(summary(bipartite_result="line"), header=())},
            note="The file is one line, such as `bipartite_result: 1`.",
            page="connectivity-compactness/bipartite-graph",
        ),
    },
)

SIDES = replace(
    BIPARTITE,
    description="Each node's side, 0 or 1; or -1 if its component has a cycle of odd length.",
    compute=_sides,
    columns={"node": Holds.NODE, "side": pa.int64(), "is_bipartite": pa.int64()},
    stats=dict.fromkeys(["nodes", "is_bipartite", "side_0", "side_1", "components"], pa.int64()),
    dialects={
        V6: Spelling(
            "bipartite",
            (),
            rows=Output({"nodeId": "node", "partition": "side", "isBipartite": "is_bipartite"}),
            stats=summary(
                nodeCount="nodes",
                isBipartite="is_bipartite",
                partition0Size="side_0",
                partition1Size="side_1",
                componentCount="components",
            ),
            page="graph-structure/bipartite-graph",
        )
    },
)
