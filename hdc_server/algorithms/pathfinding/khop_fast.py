"""v6's `khop_fast`, which counts the nodes at each distance from one node."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import V6, Algorithm, Output, Spelling, summary
from hdc_server.algorithms.framework.parameters import V6_DIRECTION, Parameter
from hdc_server.algorithms.framework.result import NODES, ArrayTable, Result
from hdc_server.algorithms.pathfinding.parameters import START_NODE
from hdc_server.algorithms.pathfinding.traversal import TraversalParams, search_tree
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.options import integer
from hdc_server.graphs.view import GraphView

#: `hops` has a count for every distance, reached or not, and must fit in one reply.
_MAX_HOPS = 100_000


@dataclass(frozen=True)
class HopCountParams:
    source: int
    min_hops: int
    max_hops: int


def _compute(graph: GraphView, params: HopCountParams, context: Context) -> Result:
    tree = search_tree(graph, TraversalParams(params.source, max_depth=params.max_hops), context)
    level_starts = tree["depth"].searchsorted(
        np.arange(params.min_hops, params.max_hops + 2, dtype=np.uint32)
    )
    counts = np.diff(level_starts)
    hops = pa.ListArray.from_arrays(np.array([0, len(counts)], np.int32), counts)
    columns = {"count": counts.sum(keepdims=True), "hops": hops}
    stats = {"count": columns["count"], "nodes": graph.node_count}
    return Result({NODES: ArrayTable(lambda: columns)}, lambda: stats)


def _validate(_graph: GraphView, params: HopCountParams, _context: Context) -> None:
    if params.min_hops > params.max_hops:
        raise InvalidArgumentError(f"minHops {params.min_hops} is above maxHops {params.max_hops}")


_HOPS = integer(0, _MAX_HOPS)

KHOP_FAST = Algorithm(
    description="How many nodes are within a range of hops from one node.",
    compute=_compute,
    validate=_validate,
    params=HopCountParams,
    columns={"count": pa.int64(), "hops": pa.list_(pa.int64())},
    stats={"count": pa.int64(), "nodes": pa.int64()},
    bytes_per_node=20,
    bytes_per_edge=8,
    dialects={
        V6: Spelling(
            "khop_fast",
            (
                START_NODE,
                Parameter("minHops", _HOPS, "The least distance.", 1, field="min_hops"),
                Parameter("maxHops", _HOPS, "The greatest distance.", 3, field="max_hops"),
                V6_DIRECTION,
            ),
            rows=Output({"count": "count", "hops": "hops"}),
            stats=summary(count="count", nodeCount="nodes"),
            note=(
                "`hops` has the count at each distance in the range. Ultipa needs "
                "`SET COMPUTE ENABLED` first, and the emulator does not."
            ),
            page="pathfinding/khop-fast",
        )
    },
)
