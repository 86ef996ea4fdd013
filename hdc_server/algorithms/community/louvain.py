"""Louvain community detection, and Leiden, which refines it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import pyarrow as pa

from hdc_server.algorithms.community.partition import (
    COMMUNITY_OF_NODE,
    PARTITION_COLUMNS,
    PARTITION_FILES,
    PARTITION_STATS,
    SORTED_SIZES,
    V6_PARTITION_STATS,
    accumulator_bytes,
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
from hdc_server.algorithms.framework.result import (
    Result,
)
from hdc_server.core.enums import Dialect
from hdc_server.core.options import NON_NEGATIVE_NUMBER, POSITIVE_NUMBER, integer, number
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.community.leiden import leiden
from hdc_server.kernels.community.local_moving import Schedule
from hdc_server.kernels.community.louvain import Partition, louvain


@dataclass(frozen=True, kw_only=True)
class LeidenParams(Schedule):
    theta: float


def _louvain(graph: GraphView, params: Schedule, context: Context) -> Result:
    arguments = graph.forward, graph.out_weights(), params, context.parallel, context.progress
    return _result(louvain(*arguments))


def _leiden(graph: GraphView, params: LeidenParams, context: Context) -> Result:
    arguments = graph.forward, graph.out_weights(), params, context.parallel, context.progress
    return _result(leiden(*arguments, theta=params.theta))


def _result(found: Partition) -> Result:
    return partition_result(found.communities, modularity=found.modularity, levels=found.levels)


_SWEEPS = Parameter(
    "phase1_loop_num", integer(1), "The most sweeps before each merging.", 5, field="max_sweeps"
)
#: The pages call this a bar for each move, but their examples fit a bar for a whole sweep.
_GAIN = Parameter(
    "min_modularity_increase",
    number("a number from 0 to 1", lambda value: 0 <= value <= 1),
    "Merge once a sweep gains no more modularity than this.",
    0.01,
    field="min_gain",
)
_GAMMA = Parameter(
    "gamma", POSITIVE_NUMBER, "Above 1 favours smaller communities.", 1, field="resolution"
)
_THETA = Parameter("theta", NON_NEGATIVE_NUMBER, "How random the refinement is.", 0.01)
_V6_COLUMNS = {
    "nodeId": "node",
    "community": "community",
    "iteration": "levels",
    "level": "levels",  # The pages list `iteration`, but their examples say `level`.
    "modularity": "modularity",
}
_FIGURES = {"modularity": pa.float64(), "levels": pa.int64()}


def _older_spellings(name: str, *own: Parameter) -> dict[Dialect, Spelling]:
    shared = EDGE_SCHEMA_PROPERTY, order_by("count, in stream mode 2 alone"), LIMIT
    v4 = Spelling(
        name,
        (_SWEEPS, _GAIN, *own, *shared),
        rows=COMMUNITY_OF_NODE,
        stream_mode_2=SORTED_SIZES,
        files=PARTITION_FILES,
        stats=summary(community_count="communities", modularity="modularity"),
        properties={"community_id": pa.uint32()},
        page=f"community-detection-and-classification/{name}",
    )
    return {V4: v4, V5: replace(v4.taking(RETURN_ID_UUID), page=f"community-detection/{name}")}


def _v6_spelling(name: str, *own: Parameter, **fixed: object) -> Spelling:
    levels = Parameter("maxIterations", integer(1), "The most mergings.", 10, field="max_levels")
    return Spelling(
        name,
        (levels, *own, WEIGHT, order_by("the size of the node's community"), LIMIT),
        rows=Output(_V6_COLUMNS, order_by="size"),
        stats=replace(
            V6_PARTITION_STATS, columns={**V6_PARTITION_STATS.columns, "modularity": "modularity"}
        ),
        properties=dict.fromkeys(["community", "iteration", "level"], pa.int64())
        | {"modularity": pa.float64()},
        fixed=fixed,
        page=f"community-detection/{name}",
    )


LOUVAIN = Algorithm(
    description="Finds communities of high modularity, whichever way the edges point.",
    compute=_louvain,
    params=Schedule,
    columns=PARTITION_COLUMNS | _FIGURES,
    stats=PARTITION_STATS | _FIGURES,
    bytes_per_node=80,
    bytes_per_edge=96,
    more_bytes=accumulator_bytes,
    dialects={
        **_older_spellings("louvain"),
        V6: _v6_spelling(
            "louvain",
            replace(_SWEEPS, name="phase1MaxIterations"),
            replace(_GAIN, name="minImprovement", default=0.0001),
        ),
    },
)

LEIDEN = Algorithm(
    description="Finds connected communities of high modularity, whichever way the edges point.",
    compute=_leiden,
    params=LeidenParams,
    columns=LOUVAIN.columns,
    stats=LOUVAIN.stats,
    bytes_per_node=128,
    bytes_per_edge=LOUVAIN.bytes_per_edge,
    more_bytes=accumulator_bytes,
    dialects={
        **_older_spellings("leiden", _GAMMA, _THETA),
        V6: _v6_spelling(
            "leiden", replace(_GAMMA, name="resolution"), _THETA, max_sweeps=20, min_gain=0.0001
        ),
    },
)
