"""Weak and strong components."""

from __future__ import annotations

from dataclasses import replace

import pyarrow as pa

from hdc_server.algorithms.community.partition import (
    COMMUNITY_OF_NODE,
    PARTITION_COLUMNS,
    PARTITION_FILES,
    PARTITION_STATS,
    SORTED_SIZES,
    V6_PARTITION_STATS,
    partition_result,
)
from hdc_server.algorithms.distributed import for_weak_components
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
from hdc_server.algorithms.framework.parameters import (
    LIMIT,
    RETURN_ID_UUID,
    Parameter,
    coded,
    order_by,
)
from hdc_server.algorithms.framework.result import Result
from hdc_server.core.enums import Direction
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.structure.strong_components import strong_components
from hdc_server.kernels.structure.weak_components import weak_components


def _compute(graph: GraphView, _params: NoParams, context: Context) -> Result:
    """Where edges lead both ways, strong components are weak ones."""
    if graph.direction is Direction.BOTH:
        find, graph = weak_components, for_weak_components(graph, context)
    else:
        find = strong_components
    return partition_result(find(graph.forward, context.parallel, context.progress))


_PAGE = "connectivity-compactness/connected-component"
_V5_SPELLING = Spelling(
    "wcc",
    (),
    rows=COMMUNITY_OF_NODE,
    properties={"community_id": pa.uint64()},
    note="Ultipa has this name only on a distributed projection.",
    page=_PAGE,
)
_V6_SPELLING = Spelling(
    "wcc",
    (),
    rows=Output({"nodeId": "node", "componentId": "community", "componentSize": "size"}),
    stats=summary(
        nodeCount="nodes",
        componentCount="communities",
        largestComponentSize="largest",
        smallestComponentSize="smallest",
    ),
    properties=dict.fromkeys(["componentId", "componentSize"], pa.int64()),
    page="graph-structure/wcc",
)

WCC = Algorithm(
    description="The groups of nodes that edges connect, whichever way they lead.",
    compute=_compute,
    params=NoParams,
    columns=PARTITION_COLUMNS,
    stats=PARTITION_STATS,
    bytes_per_node=48,
    bytes_per_edge=8,
    is_distributable=True,
    dialects={V5: _V5_SPELLING, V6: _V6_SPELLING},
)

SCC = replace(
    WCC,
    description="The groups of nodes in which each reaches every other along the edges.",
    direction=Direction.OUT,
    is_distributable=False,
    dialects={
        V6: replace(_V6_SPELLING, name="scc", stats=V6_PARTITION_STATS, page="graph-structure/scc")
    },
)

_TYPE = Parameter(
    "cc_type",
    coded({1: Direction.BOTH, 2: Direction.OUT}),
    "1 for weak components, and 2 for strong ones.",
    1,
    field="stored_direction",
)
_V4_SPELLING = Spelling(
    "connected_component",
    (_TYPE, order_by("count, in stream mode 2"), LIMIT),
    rows=COMMUNITY_OF_NODE,
    stream_mode_2=SORTED_SIZES,
    files=PARTITION_FILES,
    stats=summary(community_count="communities"),
    properties={"community_id": pa.int64()},
    page="connectivity-and-compactness/connected-component",
)

COMPONENTS = replace(
    WCC,
    description="The weak or the strong components.",
    is_distributable=False,
    dialects={
        V4: _V4_SPELLING,
        V5: replace(
            _V4_SPELLING.taking(RETURN_ID_UUID),
            properties={"community_id": pa.uint32()},
            page=_PAGE,
        ),
    },
)
