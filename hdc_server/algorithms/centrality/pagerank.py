"""PageRank, and its variants ArticleRank and TextRank."""

from __future__ import annotations

from dataclasses import dataclass, replace

import pyarrow as pa

from hdc_server.algorithms.centrality.scores import (
    FRACTION,
    SCORE_COLUMNS,
    SCORE_STATS,
    V6_RANKED_PROPERTIES,
    V6_RANKED_SCORES,
    V6_SCORE_STATS,
    V6_SCORES,
    score_result,
    scores_as,
    v6_stop_rule,
)
from hdc_server.algorithms.distributed import (
    for_checking_weights,
    out_weights,
    page_ranks,
    v5_spelling,
)
from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import (
    V4,
    V5,
    V6,
    Algorithm,
    Spelling,
    require_non_negative_weights,
)
from hdc_server.algorithms.framework.parameters import (
    EDGE_SCHEMA_PROPERTY,
    LIMIT,
    RETURN_ID_UUID,
    WEIGHTS,
    Parameter,
    coded,
    order_by,
)
from hdc_server.algorithms.framework.result import (
    Result,
)
from hdc_server.core.enums import Direction
from hdc_server.core.options import NON_NEGATIVE_NUMBER, POSITIVE_NUMBER, integer
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.centrality.pagerank import Formula
from hdc_server.kernels.centrality.power_iteration import StopRule


@dataclass(frozen=True, kw_only=True)
class PageRankParams(StopRule):
    damping: float
    #: Every node's first rank; unset, 1 / n.
    start: float | None = None
    #: The base amount is divided by n, and a dangling node's rank is spread instead of lost.
    is_normalised: bool = False
    #: ArticleRank adds the mean out-degree, or else `min_offset`, to every node's own.
    article_rank: bool = False
    min_offset: float = 0.0


def _compute(graph: GraphView, params: PageRankParams, context: Context) -> Result:
    share = 1 / max(graph.node_count, 1)
    offset = 0.0
    if params.article_rank:  # The arcs are counted, since an undirected edge is two.
        arc_count = float(out_weights(graph.unweighted(), context).sum())
        offset = max(arc_count * share, params.min_offset)
    formula = Formula(
        stop=StopRule(max_iterations=params.max_iterations, tolerance=params.tolerance),
        node_count=graph.node_count,
        damping=params.damping,
        initial=params.start or share,
        teleport=(1 - params.damping) * (share if params.is_normalised else 1),
        offset=offset,
        spreads_dangling=params.is_normalised,
    )
    return score_result(page_ranks(graph, formula, context))


def _validate(graph: GraphView, params: PageRankParams, context: Context) -> None:
    require_non_negative_weights(for_checking_weights(graph, context), params, context)


def _rounds(default: int = 5) -> tuple[Parameter, ...]:
    return (
        Parameter("init_value", POSITIVE_NUMBER, "Every node's first rank.", 0.2, field="start"),
        Parameter("loop_num", integer(1), "The number of rounds.", default, field="max_iterations"),
        Parameter("damping", FRACTION, "The share of a rank that follows edges.", 0.8),
    )


_WEAKEN = Parameter(
    "weaken", coded({1: False, 2: True}), "2 is ArticleRank.", 1, field="article_rank"
)
_V4_SPELLING = Spelling(
    "page_rank",
    (*_rounds(), _WEAKEN, order_by("rank"), LIMIT),
    rows=scores_as("rank"),
    properties={"rank": pa.float32()},
    note="The ranks are not normalised.",
    page="centrality/pagerank",
)
_V5_SPELLING = v5_spelling(
    _V4_SPELLING,
    replace(
        _V4_SPELLING,
        parameters=(*_rounds(10), _WEAKEN, order_by("rank"), LIMIT),
        properties={"rank": pa.float64()},
    ),
)
_V6_PARAMETERS = (
    Parameter("damping", FRACTION, "The share of a score that follows edges.", 0.85),
    *v6_stop_rule(20, 0.0001),
    order_by("score"),
    LIMIT,
)
_V6_SPELLING = Spelling(
    "pagerank",
    (*_V6_PARAMETERS, WEIGHTS),
    rows=V6_SCORES,
    stats=V6_SCORE_STATS,
    properties={"score": pa.float64()},
    fixed={"is_normalised": True},
    note="The scores sum to 1.",
    page="centrality/pagerank",
)

PAGERANK = Algorithm(
    description="Ranks each node by the ranks of the nodes that have edges to it.",
    compute=_compute,
    params=PageRankParams,
    direction=Direction.OUT,
    columns=SCORE_COLUMNS,
    stats=SCORE_STATS,
    validate=_validate,
    is_distributable=True,
    bytes_per_node=56,
    bytes_per_edge=24,
    dialects={V4: _V4_SPELLING, V5: _V5_SPELLING, V6: _V6_SPELLING},
)

ARTICLERANK = replace(
    PAGERANK,
    description="PageRank in which a node with few outgoing edges passes on less.",
    dialects={
        V6: replace(
            _V6_SPELLING,
            name="articlerank",
            parameters=_V6_PARAMETERS,
            # The page's graph has a mean out-degree of 6/7, but its numbers need 1.
            fixed={"is_normalised": True, "article_rank": True, "min_offset": 1.0},
            note="The scores sum to less than 1, whatever the page says.",
            page="centrality/articlerank",
        )
    },
)

_MAX_CHANGE = Parameter(
    "max_change",
    NON_NEGATIVE_NUMBER,
    "Stop early once every rank changes by less than this.",
    0,
    field="tolerance",
)
_REQUIRED_WEIGHT = replace(
    EDGE_SCHEMA_PROPERTY,
    description="The numeric properties whose sum is an edge's weight.",
    required=True,
)

TEXTRANK = replace(
    PAGERANK,
    description="PageRank that shares a rank by the edges' weights, and is not normalised.",
    dialects={
        V5: Spelling(
            "text_rank",
            (*_rounds(), _MAX_CHANGE, _REQUIRED_WEIGHT, order_by("rank"), LIMIT, RETURN_ID_UUID),
            rows=scores_as("text_rank"),
            properties={"text_rank": pa.float64()},
            page="centrality/textrank",
        ),
        V6: replace(
            _V6_SPELLING,
            name="textrank",
            rows=V6_RANKED_SCORES,
            properties=V6_RANKED_PROPERTIES,
            fixed={"direction": Direction.BOTH},
            note="It ignores direction, and starts at 1 / n, so 20 rounds end short of the limit.",
            page="centrality/textrank",
        ),
    },
)
