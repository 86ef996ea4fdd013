"""Eccentricity, and its inverse, graph centrality."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.centrality.distances import (
    BYTES_PER_EDGE,
    BYTES_PER_NODE,
    V6_PARAMETERS,
    DistanceParams,
    measure_reach,
    older_spellings,
    ratio,
)
from hdc_server.algorithms.centrality.sampling import validate_sampling
from hdc_server.algorithms.centrality.scores import SCORE_COLUMNS, score_result
from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import V6, Algorithm, Output, Spelling, summary
from hdc_server.algorithms.framework.parameters import LIMIT, order_by
from hdc_server.algorithms.framework.result import (
    NODES,
    Result,
    TableValues,
    chosen_nodes,
    per_node,
)
from hdc_server.core.enums import Direction
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.structure.weak_components import weak_components


def _graph_centrality(graph: GraphView, params: DistanceParams, context: Context) -> Result:
    return score_result(ratio(1, measure_reach(graph, params, context).maximum), params.nodes)


def _eccentricity(graph: GraphView, params: DistanceParams, context: Context) -> Result:
    """A centre is judged within its component, so all of that is searched."""
    both_ways = replace(graph, direction=Direction.BOTH).forward
    components = weak_components(both_ways, context.parallel, lambda _done, _total: None)
    chosen = chosen_nodes(params.nodes, graph.node_count)
    members = np.flatnonzero(np.isin(components, components[chosen])).astype(np.uint32)
    reach = measure_reach(graph, replace(params, nodes=members), context)
    eccentricity, reaches_others = reach.maximum, reach.count > 0
    radii = np.full(graph.node_count, np.inf)
    np.minimum.at(radii, components[reaches_others], eccentricity[reaches_others])
    is_centre = reaches_others & (eccentricity == radii[components])

    def stats() -> TableValues:
        values = eccentricity[chosen[reaches_others[chosen]]]
        return {
            "count": len(chosen),
            "radius": values.min() if len(values) else 0.0,
            "diameter": values.max(initial=0),
            "centres": is_centre[chosen].sum(),
            "components": len(np.unique(components[chosen])),
        }

    table = per_node(
        graph.node_count,
        score=ratio(1, eccentricity),
        eccentricity=eccentricity,
        is_centre=is_centre,
        component=components,
    )
    return Result({NODES: table}, stats)


GRAPH_CENTRALITY = Algorithm(
    description="The inverse of each node's distance to the farthest node that it reaches.",
    compute=_graph_centrality,
    params=DistanceParams,
    columns=SCORE_COLUMNS,
    validate=validate_sampling,
    bytes_per_node=BYTES_PER_NODE,
    bytes_per_edge=BYTES_PER_EDGE,
    dialects=older_spellings(
        "graph_centrality",
        "The page both offers `direction` and says that it is ignored; here it is followed.",
    ),
)

_V6_COLUMNS = {
    "nodeId": "node",
    "eccentricity": "eccentricity",
    "centrality": "score",
    "isCenter": "is_centre",
    "componentId": "component",
}

ECCENTRICITY = replace(
    GRAPH_CENTRALITY,
    description="Each node's distance to the farthest node that it reaches, and its inverse.",
    compute=_eccentricity,
    columns=SCORE_COLUMNS
    | {"eccentricity": pa.float64(), "is_centre": pa.int64(), "component": pa.int64()},
    stats=dict.fromkeys(["count", "centres", "components"], pa.int64())
    | dict.fromkeys(["radius", "diameter"], pa.float64()),
    bytes_per_edge=2 * BYTES_PER_EDGE,
    dialects={
        V6: Spelling(
            "eccentricity",
            (*V6_PARAMETERS, order_by("centrality"), LIMIT),
            rows=Output(_V6_COLUMNS, order_by="score"),
            stats=summary(
                nodeCount="count",
                radius="radius",
                diameter="diameter",
                centerCount="centres",
                componentCount="components",
            ),
            properties=dict.fromkeys(["centrality", "eccentricity"], pa.float64())
            | {"isCenter": pa.int64()},
            note=(
                "The page says that `order` sorts by eccentricity, but prints rows by centrality. "
                "It stores `eccentricity` as an integer, which would lose a weight's fraction."
            ),
            page="centrality/eccentricity-centrality",
        )
    },
)
