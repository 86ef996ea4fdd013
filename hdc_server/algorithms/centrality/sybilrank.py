"""SybilRank: the trust that reaches each node from some trusted ones."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.centrality.scores import (
    SCORE_COLUMNS,
    SCORE_STATS,
    score_result,
    score_stats,
    scores_as,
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
    NODE_BY_UUID,
    NODES_BY_COMMAS,
    RETURN_ID_UUID,
    Order,
    Parameter,
    order_by,
)
from hdc_server.algorithms.framework.result import (
    Result,
)
from hdc_server.core.options import POSITIVE_NUMBER, integer, several
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.centrality.power_iteration import StopRule
from hdc_server.kernels.centrality.sybilrank import sybilrank
from hdc_server.kernels.csr import Positions


@dataclass(frozen=True)
class SybilRankParams:
    #: 0 stands for log2(n), rounded up.
    rounds: int
    #: With none, every node is one.
    seeds: Positions | tuple[()] = ()
    total_trust: float = 1.0
    #: The seeds share the total in proportion to their degrees, and not equally.
    by_degree: bool = False


def _compute(graph: GraphView, params: SybilRankParams, context: Context) -> Result:
    seeds = np.zeros(graph.node_count)
    seeds[params.seeds if len(params.seeds) else slice(None)] = 1
    trust = sybilrank(
        graph.forward,
        seeds,
        StopRule(max_iterations=params.rounds or (graph.node_count - 1).bit_length()),
        context.parallel,
        context.progress,
        total_trust=params.total_trust,
        by_degree=params.by_degree,
    )
    return replace(score_result(trust), stats=lambda: {**score_stats(trust), "seeds": seeds.sum()})


_PAGE = "centrality/sybil-rank"
_V4_SPELLING = Spelling(
    "sybil_rank",
    (
        Parameter("total_trust", POSITIVE_NUMBER, "What the seeds share equally.", required=True),
        Parameter(
            "trust_seeds", several(NODE_BY_UUID), "The trusted nodes; unset, all.", field="seeds"
        ),
        Parameter("loop_num", integer(1), "The number of rounds.", 5, field="rounds"),
        LIMIT,
    ),
    rows=scores_as("rank"),
    properties={"rank": pa.float32()},
    fixed={"order": Order.ASC},
    note="The least trusted come first.",
    page=_PAGE,
)
_V6_PARAMETERS = (
    Parameter("trustedNodes", NODES_BY_COMMAS, "The seeds.", required=True, field="seeds"),
    Parameter("iterations", integer(0), "The rounds; 0 is log2(n), rounded up.", 0, field="rounds"),
    order_by("trust"),
    LIMIT,
)

SYBILRANK = Algorithm(
    description="Spreads trust from some seeds for a few rounds, whichever way the edges point.",
    compute=_compute,
    params=SybilRankParams,
    columns=SCORE_COLUMNS,
    stats=SCORE_STATS | {"seeds": pa.int64()},
    bytes_per_node=64,
    bytes_per_edge=8,
    dialects={
        V4: _V4_SPELLING,
        V5: replace(
            _V4_SPELLING.taking(RETURN_ID_UUID),
            rows=scores_as("sybil_rank"),
            properties={"sybil_rank": pa.float32()},
        ),
        V6: Spelling(
            "sybilrank",
            _V6_PARAMETERS,
            rows=Output({"nodeId": "node", "trust": "score", "rank": "rank"}, order_by="score"),
            stats=summary(
                nodeCount="count",
                trustedCount="seeds",
                minTrust="min",
                maxTrust="max",
                avgTrust="mean",
            ),
            properties={"trust": pa.float64(), "rank": pa.int64()},
            fixed={"by_degree": True},
            note="The seeds share a total of 1 by degree, although the page says equally.",
            page=_PAGE,
        ),
    },
)
