"""PageRank and its variant ArticleRank. The manual has them in `centrality/pagerank`."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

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
    WEIGHTS,
    Parameter,
    coded,
    order_by,
)
from hdc_server.algorithms.framework.result import NODES, Holds, Result, per_node
from hdc_server.core.enums import Direction
from hdc_server.core.options import POSITIVE_NUMBER, integer, number
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.centrality.pagerank import pagerank


@dataclass(frozen=True)
class PageRankParams:
    damping: float
    max_iterations: int
    tolerance: float = 0.0
    #: With a start of its own, the ranks are not scaled, and a node with no out-edges loses its
    #: rank. Unset, they start equal and always sum to 1.
    start: float | None = None
    #: ArticleRank adds the mean out-degree to every node's own.
    article_rank: bool = False


def _compute(graph: GraphView, params: PageRankParams, context: Context) -> Result:
    count = graph.node_count
    share = 1 / max(count, 1)
    mean_degree = graph.projection.edge_count * share
    ranks, _ = pagerank(
        graph.reverse,
        graph.out_weights() + (mean_degree if params.article_rank else 0),
        context.parallel,
        context.progress,
        damping=params.damping,
        initial=params.start or share,
        teleport=(1 - params.damping) * (1 if params.start else share),
        spread_dangling=params.start is None,
        max_iterations=params.max_iterations,
        tolerance=params.tolerance,
    )

    def stats() -> dict[str, float]:
        scores = ranks if count else np.zeros(1)
        return {"count": count, "min": scores.min(), "max": scores.max(), "mean": scores.mean()}

    return Result({NODES: per_node(count, rank=ranks)}, stats)


_DAMPING = number("a number between 0 and 1", lambda value: 0 < value < 1)
_V4_PARAMETERS = (
    Parameter("init_value", POSITIVE_NUMBER, "Every node's first rank.", 0.2, field="start"),
    Parameter("loop_num", integer(1), "The number of rounds.", 5, field="max_iterations"),
    Parameter("damping", _DAMPING, "The share of a rank that follows edges.", 0.8),
    Parameter("weaken", coded({1: False, 2: True}), "2 is ArticleRank.", 1, field="article_rank"),
    order_by("rank"),
    LIMIT,
)
_V4_SPELLING = Spelling(
    "page_rank",
    _V4_PARAMETERS,
    rows=Output({"_{id}": "node", "rank": "rank"}, order_by="rank"),
    properties={"rank": pa.float32()},
    note="The ranks are not normalised.",
)
_V6_PARAMETERS = (
    Parameter("damping", _DAMPING, "The share of a score that follows edges.", 0.85),
    Parameter("maxIterations", integer(1), "The most rounds.", 20, field="max_iterations"),
    Parameter(
        "tolerance",
        number("a number of at least 0", lambda value: value >= 0),
        "Stop once every score changes by less than this.",
        0.0001,
    ),
    WEIGHTS,
    order_by("score"),
    LIMIT,
)

PAGERANK = Algorithm(
    description="Ranks each node by the ranks of the nodes that have edges to it.",
    compute=_compute,
    params=PageRankParams,
    direction=Direction.OUT,
    columns={"node": Holds.NODE, "rank": pa.float64()},
    stats={"count": pa.int64(), "min": pa.float64(), "max": pa.float64(), "mean": pa.float64()},
    bytes_per_node=40,
    bytes_per_edge=24,
    dialects={
        V4: _V4_SPELLING,
        V5: replace(_V4_SPELLING, parameters=(*_V4_PARAMETERS, RETURN_ID_UUID)),
        V6: Spelling(
            "pagerank",
            _V6_PARAMETERS,
            rows=Output({"nodeId": "node", "score": "rank"}, order_by="rank"),
            stats=summary(nodeCount="count", minScore="min", maxScore="max", avgScore="mean"),
            properties={"score": pa.float64()},
            note="The scores sum to 1.",
        ),
    },
)
