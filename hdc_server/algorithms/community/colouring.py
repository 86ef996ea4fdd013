"""K-1 colouring: a partition in which no edge joins two nodes of one colour."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.community.partition import (
    COMMUNITY_OF_NODE,
    PARTITION_COLUMNS,
    PARTITION_FILES,
    PARTITION_STATS,
    SORTED_SIZES,
    partition_result,
)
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
    LIMIT,
    RETURN_ID_UUID,
    Parameter,
    coded,
    order_by,
)
from hdc_server.algorithms.framework.result import (
    NODES,
    ArrayTable,
    Result,
    TableValues,
)
from hdc_server.core.options import integer
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.community.colouring import colour


@dataclass(frozen=True)
class ColouringParams:
    #: The pages' bound on the mending of conflicts, of which the kernel makes none.
    max_iterations: int
    is_parallel: bool = True
    min_size: int = 0


def _compute(graph: GraphView, params: ColouringParams, context: Context) -> Result:
    colours = colour(
        graph.forward, context.parallel, context.progress, is_parallel=params.is_parallel
    )
    result, sizes = partition_result(colours), np.bincount(colours)

    def rows() -> TableValues:
        nodes = np.flatnonzero(sizes[colours] >= params.min_size).astype(np.uint32)
        return {"node": nodes, "community": colours[nodes], "colours": len(sizes)}

    return replace(result, tables={**result.tables, NODES: ArrayTable(rows)})


_ROUNDS = Parameter(
    "loop_num", integer(1), "No effect: one round leaves no conflict.", 5, field="max_iterations"
)
_VERSION = Parameter(
    "version",
    coded({1: False, 2: True}),
    "1 is serial and 2 parallel. The colours are the same.",
    2,
    field="is_parallel",
)
_MIN_SIZE = Parameter(
    "minCommunitySize", integer(0), "Leave out colours with fewer nodes.", 0, field="min_size"
)
_V4_SPELLING = Spelling(
    "k1_coloring",
    (_ROUNDS, _VERSION),
    rows=COMMUNITY_OF_NODE,
    stream_mode_2=SORTED_SIZES,
    files=PARTITION_FILES,
    stats=summary(community_count="communities"),
    properties={"community_id": pa.uint32()},
    page="community-detection-and-classification/k-1-coloring",
)
_PAGE = "community-detection/k1-coloring"

COLOURING = Algorithm(
    description="Gives each node the lowest colour that none of its earlier neighbours has.",
    compute=_compute,
    params=ColouringParams,
    columns=PARTITION_COLUMNS | {"colours": pa.int64()},
    stats=PARTITION_STATS,
    bytes_per_node=40,
    bytes_per_edge=8,
    dialects={
        V4: _V4_SPELLING,
        V5: replace(_V4_SPELLING.taking(RETURN_ID_UUID), page=_PAGE),
        V6: Spelling(
            "k1coloring",
            (
                replace(_ROUNDS, name="maxIterations", default=10),
                _MIN_SIZE,
                order_by("color"),
                LIMIT,
            ),
            rows=Output(
                {"nodeId": "node", "color": "community", "colorCount": "colours"},
                order_by="community",
            ),
            stats=summary(nodeCount="nodes", colorCount="communities"),
            properties={"color": pa.int64()},
            page=_PAGE,
        ),
    },
)
