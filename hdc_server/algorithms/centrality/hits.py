"""HITS: hubs and authorities."""

from __future__ import annotations

import pyarrow as pa

from hdc_server.algorithms.centrality.scores import (
    SCORE_STATS,
    score_stats,
    v5_stop_rule,
    v6_stop_rule,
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
    order_by,
)
from hdc_server.algorithms.framework.result import (
    NODES,
    Holds,
    Result,
    TableValues,
    per_node,
)
from hdc_server.core.enums import Direction
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.centrality.hits import hits
from hdc_server.kernels.centrality.power_iteration import Change, StopRule


def _compute(graph: GraphView, params: StopRule, context: Context) -> Result:
    authority, hub = hits(graph.forward, graph.reverse, params, context.parallel, context.progress)

    def stats() -> TableValues:
        hubs = score_stats(hub)
        return {**score_stats(authority), "min_hub": hubs["min"], "max_hub": hubs["max"]}

    return Result({NODES: per_node(graph.node_count, authority=authority, hub=hub)}, stats)


_V4_SPELLING = Spelling(
    "hits_centrality",
    (*v5_stop_rule("sum", 0.0001), LIMIT),
    rows=Output({"_{id}": "node", "authority": "authority", "hub": "hub"}),
    properties=dict.fromkeys(["authority", "hub"], pa.float64()),
    fixed={"change": Change.SUM},
    note="The page gives `tolerance` a default of 0.001, but its numbers need 0.0001.",
    page="centrality/hits",
)

HITS = Algorithm(
    description="Scores authorities by the hubs that point to them, and hubs by their authorities.",
    compute=_compute,
    params=StopRule,
    direction=Direction.OUT,
    columns={"node": Holds.NODE, "authority": pa.float64(), "hub": pa.float64()},
    stats=SCORE_STATS | dict.fromkeys(["min_hub", "max_hub"], pa.float64()),
    bytes_per_node=88,
    bytes_per_edge=8,
    dialects={
        V4: _V4_SPELLING,
        V5: _V4_SPELLING.taking(RETURN_ID_UUID),
        V6: Spelling(
            "hits",
            (*v6_stop_rule(20, 0.000001), order_by("authScore"), LIMIT),
            rows=Output(
                {"nodeId": "node", "hubScore": "hub", "authScore": "authority"},
                order_by="authority",
            ),
            stats=summary(
                nodeCount="count",
                minHubScore="min_hub",
                maxHubScore="max_hub",
                minAuthScore="min",
                maxAuthScore="max",
            ),
            properties=dict.fromkeys(["authScore", "hubScore"], pa.float64()),
            page="centrality/hits",
        ),
    },
)
