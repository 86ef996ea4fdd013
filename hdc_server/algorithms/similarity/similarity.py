"""Similarity: Jaccard and overlap of neighbours; cosine, Pearson and Euclidean of properties."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum, StrEnum, auto

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import (
    V4,
    V5,
    V6,
    Algorithm,
    Spelling,
    require_non_negative_weights,
    summary,
)
from hdc_server.algorithms.framework.parameters import (
    LIMIT,
    NODE_PROPERTY,
    RETURN_ID_UUID,
    WEIGHTS,
    Parameter,
    order_by,
)
from hdc_server.algorithms.framework.result import (
    NODES,
    ArrayTable,
    Holds,
    Result,
    chosen_nodes,
    is_named,
)
from hdc_server.algorithms.similarity.neighbour_measure import NeighbourMeasure, scoring_bytes
from hdc_server.algorithms.similarity.pairs import (
    GROUP_PARAMETERS,
    PAIR_COLUMNS,
    PAIRS,
    Measure,
    PairTable,
    pairs_as,
)
from hdc_server.algorithms.similarity.vector_measures import Cosine, Euclidean
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.options import integer, one_of, several
from hdc_server.graphs.node_values import NodeValues
from hdc_server.graphs.simple import BYTES_PER_EDGE, simple_graph
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.csr import Doubles, Positions
from hdc_server.kernels.similarity.shared_neighbours import BY_SMALLER, BY_UNION


class Similarity(StrEnum):
    JACCARD = "jaccard"
    OVERLAP = "overlap"
    COSINE = "cosine"
    PEARSON = "pearson"
    EUCLIDEAN = "euclidean"
    DISTANCE = "euclideanDistance"


class WithoutIds(Enum):
    """What a call means that names no first group."""

    ERROR = auto()
    SELECTION = auto()  # From every node; but there are no rows if it names a second group.
    PAIRING = auto()  # Of every node with the second group, or else with every other.


_DIVISORS = {Similarity.JACCARD: BY_UNION, Similarity.OVERLAP: BY_SMALLER}


@dataclass(frozen=True)
class SimilarityParams:
    type: Similarity
    without_ids: WithoutIds
    top_limit: int
    sources: Positions | None = None
    targets: Positions | None = None
    coordinates: tuple[NodeValues, ...] = ()
    min_degree: int = 0


def _validate(graph: GraphView, params: SimilarityParams, context: Context) -> None:
    if params.without_ids is WithoutIds.ERROR and not is_named(params.sources):
        raise InvalidArgumentError("similarity needs some nodes, in either 'ids' or 'uuids'")
    if params.type in _DIVISORS:
        require_non_negative_weights(graph, params, context)
        return
    if not params.coordinates:
        raise InvalidArgumentError(
            f"similarity of type '{params.type}' needs the properties that make a node's vector, "
            "in 'node_schema_property' (v4, v5) or 'node_property' (v6)"
        )
    for each in params.coordinates:
        is_large = np.abs(each.numbers()) > Euclidean.MAX_COORDINATE
        if params.type in (Similarity.EUCLIDEAN, Similarity.DISTANCE) and is_large.any():
            node = graph.projection.describe_node(int(is_large.argmax()))
            raise InvalidArgumentError(
                f"the property {each.ref} of node {node} is too large to square"
            )


def _compute(graph: GraphView, params: SimilarityParams, context: Context) -> Result:
    count = graph.node_count
    vectors, takes_part = np.empty((count, 0)), np.ones(count, bool)
    if params.type not in _DIVISORS:
        vectors = np.column_stack([each.numbers() for each in params.coordinates])
        takes_part &= ~np.isnan(vectors).any(axis=1)
        vectors[~takes_part] = 0
    if params.min_degree:
        takes_part &= simple_graph(graph.projection, context.parallel).degrees >= params.min_degree
    sources, targets = chosen_nodes(params.sources, count), chosen_nodes(params.targets, count)
    sources, targets = sources[takes_part[sources]], targets[takes_part[targets]]

    is_selection = not is_named(params.targets)
    if not is_named(params.sources):
        if params.without_ids is WithoutIds.PAIRING:
            is_selection = False
        elif not is_selection:
            sources = sources[:0]
    top_limit = count if params.top_limit == -1 else params.top_limit
    measure = _measure(params.type, graph, vectors, targets, context)
    table = PairTable(measure, sources, context, top_limit if is_selection else None)
    return Result({PAIRS: table, NODES: ArrayTable(table.best_of_sources)}, table.stats)


def _measure(
    type: Similarity, graph: GraphView, vectors: Doubles, targets: Positions, context: Context
) -> Measure:
    if type in _DIVISORS:
        return NeighbourMeasure(graph, targets, context, _DIVISORS[type])
    if type in (Similarity.COSINE, Similarity.PEARSON):
        return Cosine(vectors, targets, is_centred=type is Similarity.PEARSON)
    return Euclidean(vectors, targets, is_inverted=type is Similarity.EUCLIDEAN)


def _more_bytes(graph: GraphView, params: SimilarityParams) -> int:
    """Vectors need the edges only for their degrees."""
    has_edges = params.type in _DIVISORS or params.min_degree
    edge_bytes = (BYTES_PER_EDGE + 48) * graph.projection.edge_count if has_edges else 0
    return (
        scoring_bytes(graph, params) + edge_bytes + 40 * graph.node_count * len(params.coordinates)
    )


_TYPE = Parameter("type", one_of(*Similarity), "The measure.", "cosine")
_VECTOR = Parameter(
    "node_schema_property",
    several(NODE_PROPERTY),
    "The numeric properties of a node's vector, for every type but jaccard and overlap.",
    field="coordinates",
)
_WEIGHTS = replace(
    WEIGHTS, description="For jaccard and overlap: the properties whose sum is an edge's weight."
)
_TOP_LIMIT = Parameter(
    "top_limit", integer(-1), "In a selection, the most rows for each node; -1 is all.", -1
)
_ORDER = replace(order_by("similarity"), description="Sort all the rows by similarity.")
_V4_SPELLING = Spelling(
    "similarity",
    (
        *GROUP_PARAMETERS,
        _TYPE,
        replace(_WEIGHTS, name="edge_weight_property", field="weight"),
        _VECTOR,
        _TOP_LIMIT,
        LIMIT,
    ),
    rows=pairs_as("node1", "node2", "similarity"),
    fixed={"without_ids": WithoutIds.ERROR},
    note="It needs `ids` or `uuids`.",
    page="similarity/jaccard-similarity",
)

SIMILARITY = Algorithm(
    description="How alike two nodes are, in their neighbours or their properties.",
    compute=_compute,
    params=SimilarityParams,
    columns=PAIR_COLUMNS | {"node": Holds.NODE},
    stats={"count": pa.int64()} | dict.fromkeys(["min", "max", "mean"], pa.float64()),
    validate=_validate,
    bytes_per_node=96,
    more_bytes=_more_bytes,
    dialects={
        V4: _V4_SPELLING,
        V5: replace(
            _V4_SPELLING.taking(_ORDER, RETURN_ID_UUID),
            rows=pairs_as("_{id}1", "_{id}2", "similarity"),
            fixed={"without_ids": WithoutIds.SELECTION},
            note="With neither group it selects for every node; with only `ids2` it has no rows.",
        ),
        V6: Spelling(
            "similarity",
            (
                *(each for each in GROUP_PARAMETERS if each.name.startswith("ids")),
                replace(
                    _TYPE,
                    domain=one_of(
                        *(each for each in Similarity if each is not Similarity.DISTANCE)
                    ),
                    default="jaccard",
                ),
                _WEIGHTS,
                replace(_VECTOR, name="node_property"),
                Parameter(
                    "degreeCutoff",
                    integer(0),
                    "Pair only nodes with this many neighbours.",
                    0,
                    field="min_degree",
                ),
                _TOP_LIMIT,
                _ORDER,
                LIMIT,
            ),
            rows=pairs_as("node1", "node2", "similarity"),
            stats=summary(
                pairCount="count", minSimilarity="min", maxSimilarity="max", avgSimilarity="mean"
            ),
            properties={"similarity": pa.float64()},
            property_table=NODES,
            fixed={"without_ids": WithoutIds.PAIRING},
            note="With no `ids` it pairs every node. A first node's property is its highest score.",
            page="similarity/jaccard-similarity",
        ),
    },
)
