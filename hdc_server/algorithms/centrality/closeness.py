"""Closeness and harmonic centrality."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hdc_server.algorithms.centrality.distances import (
    BYTES_PER_EDGE,
    BYTES_PER_NODE,
    V6_PARAMETERS,
    DistanceParams,
    measure_reach,
    older_spellings,
    ratio,
)
from hdc_server.algorithms.centrality.sampling import V6_SAMPLING_SIZE, validate_sampling
from hdc_server.algorithms.centrality.scores import (
    SCORE_COLUMNS,
    SCORE_STATS,
    V6_RANKED_PROPERTIES,
    V6_RANKED_SCORES,
    V6_SCORE_STATS,
    score_result,
)
from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import V6, Algorithm, Spelling
from hdc_server.algorithms.framework.parameters import LIMIT, Parameter, order_by
from hdc_server.algorithms.framework.result import Result
from hdc_server.core.options import BOOLEAN
from hdc_server.graphs.view import GraphView


def _closeness(graph: GraphView, params: DistanceParams, context: Context) -> Result:
    reach = measure_reach(graph, params, context)
    scores = ratio(reach.count, reach.total)
    if params.is_normalised:  # An estimate of the count may pass n - 1.
        scores *= np.minimum(1, reach.count / max(1, graph.node_count - 1))
    return score_result(scores, params.nodes)


def _harmonic(graph: GraphView, params: DistanceParams, context: Context) -> Result:
    others = np.full(graph.node_count, graph.node_count - 1.0)
    scores = ratio(measure_reach(graph, params, context).inverse_total, others)
    return score_result(scores, params.nodes)


def _v6_spelling(name: str, *parameters: Parameter) -> Spelling:
    return Spelling(
        name,
        (*V6_PARAMETERS, *parameters, order_by("score"), LIMIT),
        rows=V6_RANKED_SCORES,
        stats=V6_SCORE_STATS,
        properties=V6_RANKED_PROPERTIES,
        page=f"centrality/{name}-centrality",
    )


_NORMALIZED = Parameter(
    "normalized",
    BOOLEAN,
    "Multiply by the share of the other nodes that are reached (Wasserman and Faust).",
    False,
    field="is_normalised",
)

CLOSENESS = Algorithm(
    description="The inverse of each node's mean distance to the nodes that it reaches.",
    compute=_closeness,
    params=DistanceParams,
    columns=SCORE_COLUMNS,
    stats=SCORE_STATS,
    validate=validate_sampling,
    bytes_per_node=BYTES_PER_NODE,
    bytes_per_edge=BYTES_PER_EDGE,
    dialects={
        **older_spellings("closeness_centrality"),
        V6: _v6_spelling("closeness", _NORMALIZED, V6_SAMPLING_SIZE),
    },
)

HARMONIC = replace(
    CLOSENESS,
    description="The mean of the inverses of each node's distances to all other nodes.",
    compute=_harmonic,
    dialects={**older_spellings("harmonic_centrality"), V6: _v6_spelling("harmonic")},
)
