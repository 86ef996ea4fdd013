"""Link prediction: how likely an edge between two nodes is, by their neighbours."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import V4, V5, V6, Algorithm, Spelling, summary
from hdc_server.algorithms.framework.parameters import LIMIT, NODE_BY_ID, RETURN_ID_UUID, Parameter
from hdc_server.algorithms.framework.result import ArrayTable, Result, chosen_nodes, is_named
from hdc_server.algorithms.similarity.neighbour_measure import NeighbourMeasure, scoring_bytes
from hdc_server.algorithms.similarity.pairs import (
    GROUP_PARAMETERS,
    PAIR_COLUMNS,
    PAIRS,
    Measure,
    PairTable,
    pairs_as,
)
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.options import one_of
from hdc_server.graphs.simple import BYTES_PER_EDGE, simple_graph
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.csr import Doubles, Positions
from hdc_server.kernels.similarity.scored_pairs import ScoredPairs
from hdc_server.kernels.similarity.shared_neighbours import BY_NOTHING


class Predictor(StrEnum):
    ADAMIC_ADAR = "Adamic_Adar"
    COMMON_NEIGHBOURS = "Common_Neighbors"
    PREFERENTIAL_ATTACHMENT = "Preferential_Attachment"
    RESOURCE_ALLOCATION = "Resource_Allocation"
    TOTAL_NEIGHBOURS = "Total_Neighbors"


@dataclass(frozen=True)
class GroupParams:
    type: Predictor
    log_base: float
    sources: Positions | None = None
    targets: Positions | None = None
    needs_groups: bool = False


@dataclass(frozen=True)
class PairParams:
    type: Predictor
    source: int
    target: int


class _Prediction(Measure):
    def __init__(
        self,
        type: Predictor,
        log_base: float,
        graph: GraphView,
        targets: Positions,
        context: Context,
    ) -> None:
        self.targets, self._type = targets, type
        self._degrees = degrees = simple_graph(graph.projection, context.parallel).degrees.astype(
            float
        )
        factors = None
        if type is Predictor.RESOURCE_ALLOCATION:
            factors = 1 / np.maximum(degrees, 1)
        elif type is Predictor.ADAMIC_ADAR:  # Only a node and itself share a neighbour of degree 1.
            factors = (degrees > 1) * math.log(log_base) / np.log(np.maximum(degrees, 2))
        self._shared = NeighbourMeasure(graph, targets, context, BY_NOTHING, factors)

    def matrix(self, sources: Positions) -> Doubles:
        if self._type is Predictor.PREFERENTIAL_ATTACHMENT:
            return np.outer(self._degrees[sources], self._degrees[self.targets])
        scores = self._shared.matrix(sources)
        if self._type is Predictor.TOTAL_NEIGHBOURS:
            scores = self._degrees[sources, None] + self._degrees[self.targets] - scores
        return scores


def _validate(_graph: GraphView, params: GroupParams, _context: Context) -> None:
    for nodes, names in (
        (params.sources, "'ids' or 'uuids'"),
        (params.targets, "'ids2' or 'uuids2'"),
    ):
        if params.needs_groups and not is_named(nodes):
            raise InvalidArgumentError(f"{_V4_SPELLING.name} needs some nodes, in either {names}")


def _score_groups(graph: GraphView, params: GroupParams, context: Context) -> Result:
    sources, targets = (
        chosen_nodes(each, graph.node_count) for each in (params.sources, params.targets)
    )
    measure = _Prediction(params.type, params.log_base, graph, targets, context)
    return Result({PAIRS: PairTable(measure, sources, context)})


def _score_pair(graph: GraphView, params: PairParams, context: Context) -> Result:
    source, target = np.array([[params.source], [params.target]], np.uint32)
    (scores,) = _Prediction(params.type, math.e, graph, target, context).matrix(source)
    table = ArrayTable(ScoredPairs(source, target, scores)._asdict)
    return Result({PAIRS: table}, lambda: {"score": scores[0]})


_V4_SPELLING = Spelling(
    "topological_link_prediction",
    (*GROUP_PARAMETERS, Parameter("type", one_of(*Predictor), "The score.", "Adamic_Adar"), LIMIT),
    rows=pairs_as("node1", "node2", "num"),
    fixed={"log_base": 10, "needs_groups": True},
    note="It needs both groups. Adamic-Adar's logarithm has base 10.",
    page="topological-link-prediction/adamic-adar",
)

LINK_PREDICTION = Algorithm(
    description="Scores each node of one group with each other node of a second.",
    compute=_score_groups,
    params=GroupParams,
    columns=PAIR_COLUMNS,
    validate=_validate,
    bytes_per_node=96,
    bytes_per_edge=BYTES_PER_EDGE + 48,
    more_bytes=scoring_bytes,
    dialects={
        V4: _V4_SPELLING,
        V5: replace(
            _V4_SPELLING.taking(RETURN_ID_UUID),
            rows=pairs_as("_{id}1", "_{id}2", "result"),
            fixed={"log_base": 10},
            note="An unset group is all nodes. Adamic-Adar's logarithm has base 10.",
        ),
    },
)


def _of_one_pair(type: Predictor, description: str) -> Algorithm[PairParams]:
    spelling = Spelling(
        type.lower().replace("_", ""),
        (
            Parameter("node1", NODE_BY_ID, "The first node.", required=True, field="source"),
            Parameter("node2", NODE_BY_ID, "The second node.", required=True, field="target"),
        ),
        rows=pairs_as("node1", "node2", "score"),
        stats=summary(score="score"),
        fixed={"type": type},
        page=f"link-prediction/{type.lower().replace('_', '-')}",
    )
    return Algorithm(
        description=description,
        compute=_score_pair,
        params=PairParams,
        columns=PAIR_COLUMNS,
        stats={"score": pa.float64()},
        bytes_per_node=96,
        bytes_per_edge=BYTES_PER_EDGE,
        dialects={V6: spelling},
    )


ADAMIC_ADAR = _of_one_pair(
    Predictor.ADAMIC_ADAR, "The sum, over two nodes' shared neighbours, of 1 / ln(degree)."
)
COMMON_NEIGHBOURS = _of_one_pair(
    Predictor.COMMON_NEIGHBOURS, "The number of neighbours that two nodes share."
)
PREFERENTIAL_ATTACHMENT = _of_one_pair(
    Predictor.PREFERENTIAL_ATTACHMENT, "The product of two nodes' numbers of neighbours."
)
RESOURCE_ALLOCATION = _of_one_pair(
    Predictor.RESOURCE_ALLOCATION, "The sum, over two nodes' shared neighbours, of 1 / degree."
)
TOTAL_NEIGHBOURS = _of_one_pair(
    Predictor.TOTAL_NEIGHBOURS, "The number of nodes that neighbour either of two nodes."
)
