"""Louvain community detection. The manual has it in `community-detection/louvain`."""

from __future__ import annotations

from dataclasses import dataclass, replace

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
    EDGE_SCHEMA_PROPERTY,
    LIMIT,
    RETURN_ID_UUID,
    WEIGHT,
    Parameter,
    order_by,
)
from hdc_server.algorithms.framework.result import Result
from hdc_server.core.options import integer, number
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.community.louvain import louvain


@dataclass(frozen=True)
class LouvainParams:
    max_sweeps: int
    #: The manual calls this a bar for each move, but its examples fit a bar for a whole sweep.
    min_gain: float
    max_levels: int = 2**31


def _compute(graph: GraphView, params: LouvainParams, context: Context) -> Result:
    found = louvain(
        graph.forward,
        context.cancellation,
        context.progress,
        max_sweeps=params.max_sweeps,
        min_gain=params.min_gain,
        max_levels=params.max_levels,
    )
    return partition_result(found.communities, modularity=found.modularity, levels=found.levels)


_SWEEPS = Parameter(
    "phase1_loop_num", integer(1), "The most sweeps before each merging.", 5, field="max_sweeps"
)
_GAIN = Parameter(
    "min_modularity_increase",
    number("a number from 0 to 1", lambda value: 0 <= value <= 1),
    "Merge once a sweep gains no more modularity than this.",
    0.01,
    field="min_gain",
)
_V4_SPELLING = Spelling(
    "louvain",
    (_SWEEPS, _GAIN, EDGE_SCHEMA_PROPERTY, order_by("count, in stream mode 2 alone"), LIMIT),
    rows=COMMUNITY_OF_NODE,
    stream_mode_2=SORTED_SIZES,
    files=PARTITION_FILES,
    stats=summary(community_count="communities", modularity="modularity"),
    properties={"community_id": pa.uint32()},
)
_V6_PARAMETERS = (
    Parameter("maxIterations", integer(1), "The most mergings.", 10, field="max_levels"),
    replace(_SWEEPS, name="phase1MaxIterations"),
    replace(_GAIN, name="minImprovement", default=0.0001),
    WEIGHT,
    order_by("the size of the node's community"),
    LIMIT,
)
_V6_COLUMNS = {
    "nodeId": "node",
    "community": "community",
    "iteration": "levels",
    "level": "levels",  # The page lists `iteration`, but its examples say `level`.
    "modularity": "modularity",
}
_FIGURES = {"modularity": pa.float64(), "levels": pa.int64()}

LOUVAIN = Algorithm(
    description="Finds communities of high modularity, whichever way the edges point.",
    compute=_compute,
    params=LouvainParams,
    columns=PARTITION_COLUMNS | _FIGURES,
    stats=PARTITION_STATS | _FIGURES,
    bytes_per_node=80,
    bytes_per_edge=48,
    dialects={
        V4: _V4_SPELLING,
        V5: replace(_V4_SPELLING, parameters=(*_V4_SPELLING.parameters, RETURN_ID_UUID)),
        V6: Spelling(
            "louvain",
            _V6_PARAMETERS,
            rows=Output(_V6_COLUMNS, order_by="size"),
            stats=summary(
                nodeCount="nodes",
                communityCount="communities",
                largestCommunitySize="largest",
                smallestCommunitySize="smallest",
                modularity="modularity",
            ),
            properties=dict.fromkeys(["community", "iteration", "level"], pa.int64())
            | {"modularity": pa.float64()},
        ),
    },
)
