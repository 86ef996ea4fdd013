"""The parameters that several pathfinding algorithms spell alike."""

from __future__ import annotations

from hdc_server.algorithms.framework.parameters import NODE_BY_ID, Parameter
from hdc_server.core.enums import Direction
from hdc_server.core.options import one_of

SOURCE = Parameter("source", NODE_BY_ID, "Where paths start.", required=True)
TARGET = Parameter("target", NODE_BY_ID, "Where paths end.", required=True)
V5_DIRECTION = Parameter(
    "direction",
    one_of(Direction.IN, Direction.OUT),
    "Follow only incoming or only outgoing edges; unset, follow both.",
)
V6_DIRECTION = Parameter("direction", one_of(*Direction), "The edges to follow.", "out")
