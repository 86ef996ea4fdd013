"""The conductance and modularity of the communities that a node property holds."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.centrality.scores import (
    SCORE_STATS,
    score_stats,
)
from hdc_server.algorithms.community.partition import (
    COMMUNITIES,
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
    NODE_PROPERTY,
    Parameter,
)
from hdc_server.algorithms.framework.result import (
    ArrayTable,
    Holds,
    Result,
)
from hdc_server.core.options import single
from hdc_server.graphs.node_values import NO_VALUE, NodeValues
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.community.modularity import conductance, modularity
from hdc_server.kernels.csr import Positions


@dataclass(frozen=True)
class QualityParams:
    communities: NodeValues | None = None


def _communities(graph: GraphView, params: QualityParams) -> tuple[Positions, pa.Array]:
    """Each node's community, and the names of the first ones. A node with no value is alone."""
    if params.communities is None:
        return np.arange(graph.node_count, dtype=np.uint32), pa.nulls(0)
    codes, names = params.communities.codes()
    alone = np.flatnonzero(codes == NO_VALUE)
    codes[alone] = len(names) + np.arange(len(alone))
    return codes, names


def _conductance(graph: GraphView, params: QualityParams, context: Context) -> Result:
    codes, names = _communities(graph, params)
    found = conductance(graph.forward, codes, context.parallel)
    scores, volumes, cuts = (each[: len(names)] for each in found)
    rows = {"community": names, "conductance": scores, "volume": volumes, "cut": cuts}
    stats = {**score_stats(scores), "nodes": graph.node_count}
    return Result({COMMUNITIES: ArrayTable(lambda: rows)}, lambda: stats)


def _modularity(graph: GraphView, params: QualityParams, context: Context) -> Result:
    codes, _ = _communities(graph, params)
    stats = {
        "nodes": graph.node_count,
        "communities": int(codes.max()) + 1 if len(codes) else 0,
        "modularity": modularity(graph.forward, codes, context.parallel),
    }
    return Result({}, lambda: stats)


def _rows(**columns: str) -> Output:
    return Output(columns, table=COMMUNITIES)


_PROPERTY = Parameter(
    "community_property",
    NODE_PROPERTY,
    "Each node's community.",
    required=True,
    field="communities",
)
_V6_PROPERTY = replace(_PROPERTY, name="communityProperty")
_PAGE = "community-detection/conductance"

CONDUCTANCE = Algorithm(
    description="The share of each community's edge ends whose edges lead out of it.",
    compute=_conductance,
    params=QualityParams,
    columns={"community": Holds.PROPERTY}
    | dict.fromkeys(["conductance", "volume", "cut"], pa.float64()),
    stats=SCORE_STATS | {"nodes": pa.int64()},
    bytes_per_node=96,
    bytes_per_edge=8,
    dialects={
        V4: Spelling(
            "conductance",
            (replace(_PROPERTY, domain=single(NODE_PROPERTY)),),
            rows=_rows(community_id="community", conductance="conductance"),
            page="community-detection-and-classification/conductance",
        ),
        V5: Spelling(
            "conductance",
            (_PROPERTY,),
            rows=_rows(community="community", conductance="conductance"),
            page=_PAGE,
        ),
        V6: Spelling(
            "conductance",
            (_V6_PROPERTY,),
            rows=_rows(
                community="community", conductance="conductance", volume="volume", cut="cut"
            ),
            stats=summary(
                nodeCount="nodes",
                communityCount="count",
                avgConductance="mean",
                minConductance="min",
                maxConductance="max",
            ),
            page=_PAGE,
        ),
    },
)

MODULARITY = Algorithm(
    description="How many more edges lie within the communities than chance would put there.",
    compute=_modularity,
    params=QualityParams,
    columns={},
    stats={"nodes": pa.int64(), "communities": pa.int64(), "modularity": pa.float64()},
    bytes_per_node=72,
    bytes_per_edge=8,
    dialects={
        V6: Spelling(
            "modularity",
            (replace(_V6_PROPERTY, required=False),),
            rows=summary(modularity="modularity", communityCount="communities"),
            stats=summary(nodeCount="nodes", modularity="modularity", communityCount="communities"),
            note="With no property, each node stands alone.",
            page="community-detection/modularity",
        )
    },
)
