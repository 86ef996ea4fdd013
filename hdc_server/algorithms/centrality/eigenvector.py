"""Eigenvector centrality, and Katz centrality, which has the same matrix."""

from __future__ import annotations

from dataclasses import dataclass, replace

import pyarrow as pa

from hdc_server.algorithms.centrality.scores import (
    SCORE_COLUMNS,
    SCORE_STATS,
    V6_RANKED_PROPERTIES,
    V6_RANKED_SCORES,
    V6_SCORE_STATS,
    score_result,
    scores_as,
    v5_stop_rule,
    v6_stop_rule,
)
from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import (
    V4,
    V5,
    V6,
    Algorithm,
    Spelling,
)
from hdc_server.algorithms.framework.parameters import (
    EDGE_SCHEMA_PROPERTY,
    EDGE_WEIGHT_PROPERTY,
    IDS,
    LIMIT,
    RETURN_ID_UUID,
    V5_DIRECTION,
    V6_DIRECTION,
    WEIGHTS,
    Parameter,
    order_by,
)
from hdc_server.algorithms.framework.result import (
    Result,
)
from hdc_server.core.enums import Direction
from hdc_server.core.options import POSITIVE_NUMBER
from hdc_server.graphs.csr import CsrOptions
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.centrality.eigenvector import eigenvector
from hdc_server.kernels.centrality.katz import katz
from hdc_server.kernels.centrality.power_iteration import Change, StopRule
from hdc_server.kernels.csr import Csr, Positions


@dataclass(frozen=True, kw_only=True)
class _MatrixParams(StopRule):
    nodes: Positions | None = None
    #: With neither a weight nor a direction, each neighbour counts once, however it is joined.
    distinct_neighbours: bool = False

    def matrix(self, graph: GraphView) -> tuple[Csr, int]:
        """The adjacency matrix, and how often a loop counts. Both ways, it is A + its transpose."""
        if graph.direction is not Direction.BOTH:
            return graph.forward, 1
        if self.distinct_neighbours and not graph.is_weighted:
            return graph.csr(CsrOptions(without_repeats=True)), 1
        return graph.forward, 2


@dataclass(frozen=True, kw_only=True)
class EigenvectorParams(_MatrixParams):
    is_shifted: bool = False


@dataclass(frozen=True, kw_only=True)
class KatzParams(_MatrixParams):
    alpha: float
    beta: float
    #: Every score starts at this, divided by n.
    start: float = 0.0


def _eigenvector(graph: GraphView, params: EigenvectorParams, context: Context) -> Result:
    matrix, loops = params.matrix(graph)
    scores = eigenvector(
        matrix,
        params,
        context.parallel,
        context.progress,
        loops=loops,
        is_shifted=params.is_shifted,
    )
    return score_result(scores, params.nodes)


def _katz(graph: GraphView, params: KatzParams, context: Context) -> Result:
    matrix, loops = params.matrix(graph)
    scores = katz(
        matrix,
        params,
        context.parallel,
        context.progress,
        loops=loops,
        alpha=params.alpha,
        beta=params.beta,
        initial=params.start / max(graph.node_count, 1),
    )
    return score_result(scores, params.nodes)


def _v5_spelling(name: str, page: str, *own: Parameter, **fixed: object) -> Spelling:
    """The pages say that every change must be below `tolerance`, but their numbers fit the mean."""
    shared = *v5_stop_rule("mean", 0.001), EDGE_WEIGHT_PROPERTY, V5_DIRECTION, order_by("score")
    return Spelling(
        name,
        (*own, *shared, LIMIT, RETURN_ID_UUID),
        rows=scores_as(name),
        properties={name: pa.float64()},
        fixed={"change": Change.MEAN, **fixed},
        page=page,
    )


def _v6_spelling(name: str, page: str, direction: str, *own: Parameter) -> Spelling:
    shared = IDS, replace(V6_DIRECTION, default=direction), WEIGHTS, order_by("score"), LIMIT
    return Spelling(
        name,
        (*own, *shared),
        rows=V6_RANKED_SCORES,
        stats=V6_SCORE_STATS,
        properties=V6_RANKED_PROPERTIES,
        fixed={"distinct_neighbours": True},
        page=page,
    )


_PAGE = "centrality/eigenvector-centrality"
_V5_SPELLING = _v5_spelling("eigenvector_centrality", _PAGE, is_shifted=True)
_V4_SPELLING = replace(
    _V5_SPELLING,
    parameters=(
        *v5_stop_rule("mean", 0.001),
        replace(EDGE_SCHEMA_PROPERTY, name="edge_weight_property"),
        V5_DIRECTION,
        order_by("rank"),
        LIMIT,
    ),
    rows=scores_as("rank"),
    properties={"rank": pa.float32()},
    note="It gives v5's numbers: those on its own page come from a start that is not stated.",
)

EIGENVECTOR = Algorithm(
    description="Scores each node by the sum of its neighbours' scores.",
    compute=_eigenvector,
    params=EigenvectorParams,
    columns=SCORE_COLUMNS,
    stats=SCORE_STATS,
    bytes_per_node=56,
    bytes_per_edge=24,
    dialects={
        V4: _V4_SPELLING,
        V5: _V5_SPELLING,
        V6: _v6_spelling("eigenvector", _PAGE, "both", *v6_stop_rule(100, 0.000001)),
    },
)

_KATZ_PAGE = "centrality/katz-centrality"
_ALPHA = Parameter("alpha", POSITIVE_NUMBER, "What each further edge multiplies a walk by.", 0.25)
_BETA = Parameter("beta", POSITIVE_NUMBER, "The score that every node gets for itself.", 1)
_V6_KATZ = replace(_ALPHA, default=0.1), _BETA, *v6_stop_rule(20, 0.0001)

KATZ = Algorithm(
    description="Scores each node by the walks that reach it, of which longer ones count less.",
    compute=_katz,
    params=KatzParams,
    columns=SCORE_COLUMNS,
    stats=SCORE_STATS,
    bytes_per_node=56,
    bytes_per_edge=24,
    dialects={
        V5: _v5_spelling("katz_centrality", _KATZ_PAGE, _ALPHA, _BETA, start=1.0),
        V6: _v6_spelling("katz", _KATZ_PAGE, "in", *_V6_KATZ),
    },
)
