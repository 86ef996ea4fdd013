"""What a `hdc_client.Graph` adds to each `run`: its weight, its direction, and ids for uuids."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from hdc_server.algorithms.framework.declaration import Spelling
from hdc_server.algorithms.framework.invocation import Computation
from hdc_server.algorithms.framework.parameters import RETURN_ID_UUID
from hdc_server.core.enums import Direction


def with_graph_defaults(
    spelling: Spelling, given: Mapping[str, object], *, weight: str | None, is_directed: bool
) -> dict[str, object]:
    """The parameters of a call. A weight that it gives, even None, stands before the graph's."""
    parameters = dict(given)
    if RETURN_ID_UUID in spelling.parameters:  # Uuids would pass for the caller's integer ids.
        parameters.setdefault(RETURN_ID_UUID.name, "id")
    weights = [each for each in spelling.parameters if each.canonical_name == "weight"]
    if weight and weights and not any(name in given for each in weights for name in each.names):
        parameters[weights[0].name] = weight
    for each in spelling.parameters:
        if each.canonical_name in ("direction", "stored_direction") and not is_directed:
            parameters[each.name] = each.domain.read(Direction.BOTH)  # In v4 and v5 that is unset.
    return parameters


def both_ways(computation: Computation) -> Computation:
    """The same on an undirected graph, even if its algorithm has no parameter for that."""
    direction = computation.graph.projection.followed(Direction.BOTH)
    return replace(computation, graph=replace(computation.graph, direction=direction))
