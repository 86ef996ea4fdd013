"""The parameters that several pathfinding algorithms spell alike."""

from __future__ import annotations

from hdc_server.algorithms.framework.parameters import NODE_BY_ID, Parameter

SOURCE = Parameter("source", NODE_BY_ID, "Where paths start.", required=True)
TARGET = Parameter("target", NODE_BY_ID, "Where paths end.", required=True)
