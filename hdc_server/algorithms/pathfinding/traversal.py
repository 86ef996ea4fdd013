"""Breadth-first and depth-first search from one node."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import (
    V4,
    V5,
    V6,
    Algorithm,
    Output,
    Spelling,
    Switch,
    summary,
)
from hdc_server.algorithms.framework.parameters import (
    NODE_BY_ID,
    NODE_BY_UUID,
    RETURN_ID_UUID,
    V5_DIRECTION,
    V6_DIRECTION,
    Parameter,
)
from hdc_server.algorithms.framework.result import NODES, ArrayTable, Holds, Result, masked
from hdc_server.algorithms.pathfinding.parameters import START_NODE
from hdc_server.core.options import integer, one_of, single
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.pathfinding.traversal import VISITED, breadth_first, depth_first, new_search
from hdc_server.kernels.structure.slices import run_in_slices

_BFS, _DFS = "bfs", "dfs"
_NO_LIMIT = -1
_VISITS = "visits"


@dataclass(frozen=True)
class TraversalParams:
    source: int
    method: str = _BFS
    max_depth: int = _NO_LIMIT
    max_count: int = _NO_LIMIT


def search_tree(
    graph: GraphView, params: TraversalParams, context: Context
) -> dict[str, NDArray[np.integer]]:
    """Columns with a row for each node visited, in that order. `parent_row` is 0 for the root."""
    size, csr = graph.node_count, graph.forward
    max_depth, max_count = (
        size if limit == _NO_LIMIT else limit for limit in (params.max_depth, params.max_count)
    )
    search = new_search(size, params.source)
    columns = {"node": search.nodes, "parent_row": search.parents, "depth": search.depths}
    if params.method == _BFS:
        advance = partial(breadth_first, csr, max_depth, max_count, search)
    else:
        columns["finish"] = np.zeros(size, np.uint32)
        advance = partial(depth_first, csr, max_depth, search, columns["finish"])
    run_in_slices(advance, size, context.parallel, context.progress)
    count = min(max_count, search.counts[VISITED])
    return {name: column[:count] for name, column in columns.items()}


def _compute(graph: GraphView, params: TraversalParams, context: Context) -> Result:
    tree = search_tree(graph, params, context)
    nodes, depths = tree["node"], tree["depth"]
    columns = {
        **tree,
        "parent": lambda: masked(nodes.take(tree["parent_row"]), depths == 0),
        "parent_or_root": lambda: nodes.take(tree["parent_row"]),
        # Of the nodes that a depth-first search visited before, all but the ancestors are finished.
        "discovery": lambda: 2 * np.arange(len(nodes)) - depths,
    }
    tables = {
        NODES: ArrayTable(lambda: columns),
        _VISITS: ArrayTable(lambda: {"nodes": pa.ListArray.from_arrays([0, len(nodes)], nodes)}),
    }
    return Result(tables, lambda: {"count": len(nodes), "max_depth": int(depths.max(initial=0))})


_PARENTS = Output({"node": "node", "parent": "parent_or_root"})
_ONE_LINE = Output({"nodes": "nodes"}, table=_VISITS, item_terminator=",")
_V4_SPELLING = Spelling(
    "traverse",
    (
        Parameter("ids", single(NODE_BY_ID), "Where the search starts.", field="source"),
        Parameter("uuids", single(NODE_BY_UUID), "As ids, but by _uuid.", field="source"),
        V5_DIRECTION,
        Parameter("traverse_type", one_of(_BFS, _DFS), "The search.", _BFS, field="method"),
    ),
    rows=None,
    files={"filename": _PARENTS},
    note="The start is its own parent.",
    page="pathfinding/bfs",
)

TRAVERSE = Algorithm(
    description="The nodes that a breadth-first or depth-first search visits, in that order.",
    compute=_compute,
    params=TraversalParams,
    columns=dict.fromkeys(["node", "parent", "parent_or_root"], Holds.NODE)
    | dict.fromkeys(["depth", "discovery", "finish"], pa.int64())
    | {"nodes": Holds.NODE_LIST},
    stats=dict.fromkeys(["count", "max_depth"], pa.int64()),
    bytes_per_node=48,
    bytes_per_edge=8,
    dialects={
        V4: _V4_SPELLING,
        V5: replace(
            _V4_SPELLING.taking(RETURN_ID_UUID),
            files={"filename": Switch("method", {_BFS: _PARENTS, _DFS: _ONE_LINE})},
            note=(
                "The start is its own parent. `dfs` writes one line, with a comma after each node. "
                "The file has room for one name of a node, so `both` gives `_id`s."
            ),
        ),
    },
)

_V6_PARAMETERS = (
    START_NODE,
    Parameter("maxDepth", integer(-1), "The greatest depth; -1 is any.", -1, field="max_depth"),
    V6_DIRECTION,
)
_MAX_RESULTS = Parameter(
    "maxResults", integer(-1), "Stop after this many nodes; -1 is never.", -1, field="max_count"
)
_V6_COLUMNS = {"nodeId": "node", "depth": "depth", "parent": "parent"}
_V6_STATS = summary(nodeCount="count", maxDepth="max_depth")

BFS = replace(
    TRAVERSE,
    description="The nodes that a breadth-first search visits, in that order.",
    dialects={
        V6: Spelling(
            "bfs",
            (*_V6_PARAMETERS, _MAX_RESULTS),
            rows=Output(_V6_COLUMNS),
            stats=_V6_STATS,
            note="The start's `parent` is null.",
            page="pathfinding/bfs",
        )
    },
)

DFS = replace(
    TRAVERSE,
    description="The nodes that a depth-first search visits, in that order.",
    dialects={
        V6: Spelling(
            "dfs",
            _V6_PARAMETERS,
            rows=Output({**_V6_COLUMNS, "discoveryOrder": "discovery", "finishOrder": "finish"}),
            stats=_V6_STATS,
            fixed={"method": _DFS},
            note="The start's `parent` is null. The two orders share one counter, from 0.",
            page="pathfinding/dfs",
        )
    },
)
