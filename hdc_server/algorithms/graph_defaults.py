"""What a `hdc_client.Graph` adds to each `run`: its weight, and whether it is undirected."""

from __future__ import annotations

from collections.abc import Mapping

from hdc_server.algorithms.framework.declaration import Spelling
from hdc_server.core.enums import Direction


def with_graph_defaults(
    spelling: Spelling, given: Mapping[str, object], *, weight: str | None, is_directed: bool
) -> dict[str, object]:
    """The parameters of a call. A weight that it gives, even None, stands before the graph's."""
    parameters = dict(given)
    weights = [each for each in spelling.parameters if each.canonical_name == "weight"]
    if weights and not any(name in given for each in weights for name in each.names):
        parameters[weights[0].name] = weight
    for each in spelling.parameters:
        if each.canonical_name == "direction" and not is_directed:
            parameters[each.name] = each.domain.read(Direction.BOTH)  # In v4 and v5 that is unset.
    return parameters
