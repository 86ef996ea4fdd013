"""The parameters that several pathfinding algorithms spell alike."""

from __future__ import annotations

from hdc_server.algorithms.framework.parameters import (
    EDGE_SCHEMA_PROPERTY,
    NODE_BY_ID,
    V5_DIRECTION,
    V6_DIRECTION,
    WEIGHTS,
    Parameter,
)
from hdc_server.core.enums import Dialect
from hdc_server.core.options import NON_NEGATIVE_NUMBER, several

SOURCE = Parameter("source", NODE_BY_ID, "Where paths start.", required=True)
TARGET = Parameter("target", NODE_BY_ID, "Where paths end.", required=True)
SOURCES = Parameter("sources", several(NODE_BY_ID), "Where paths start.", required=True)
MAX_COST = Parameter(
    "max_cost",
    NON_NEGATIVE_NUMBER,
    "Leave out, and do not search, what costs more than this.",
)

#: How our own algorithms are told which edges to follow: as each dialect's others are.
TRAVERSAL = {Dialect.V5: (V5_DIRECTION, EDGE_SCHEMA_PROPERTY), Dialect.V6: (V6_DIRECTION, WEIGHTS)}
