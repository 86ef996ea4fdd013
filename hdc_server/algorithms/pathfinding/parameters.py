"""The parameters that several pathfinding algorithms spell alike, and a check of their weights."""

from __future__ import annotations

import math

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import require_non_negative_weights
from hdc_server.algorithms.framework.parameters import (
    EDGE_SCHEMA_PROPERTY,
    NODE_BY_ID,
    V5_DIRECTION,
    V6_DIRECTION,
    WEIGHTS,
    Parameter,
)
from hdc_server.core.enums import Dialect
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.options import NON_NEGATIVE_NUMBER, one_of, several
from hdc_server.graphs.view import GraphView

SOURCE = Parameter("source", NODE_BY_ID, "Where paths start.", required=True)
TARGET = Parameter("target", NODE_BY_ID, "Where paths end.", required=True)
START_NODE = Parameter(
    "startNode", NODE_BY_ID, "Where the search starts.", required=True, field="source"
)
SOURCES = Parameter("sources", several(NODE_BY_ID), "Where paths start.", required=True)
MAX_COST = Parameter(
    "max_cost",
    NON_NEGATIVE_NUMBER,
    "Leave out, and do not search, what costs more than this.",
)

#: How our own algorithms are told which edges to follow: as each dialect's others are.
TRAVERSAL = {Dialect.V5: (V5_DIRECTION, EDGE_SCHEMA_PROPERTY), Dialect.V6: (V6_DIRECTION, WEIGHTS)}


def impl_type(default: str, *others: str) -> Parameter:
    """v5's choice of a search, for an algorithm that makes its own."""
    meaning = "The distances are the same for each, so the fastest search runs."
    return Parameter("impl_type", one_of(default, *others), meaning, default)


def require_summable_weights(graph: GraphView, params: object, context: Context) -> None:
    """Refuse negative weights, and those so great that a search might take a path for none."""
    require_non_negative_weights(graph, params, context)
    if graph.is_weighted and math.isinf(2 * graph.node_count * graph.edge_weights().highest):
        raise InvalidArgumentError(
            f"with a weight of {graph.edge_weights().highest:g}, the cost of a path may overflow "
            "a double; scale the weights"
        )
