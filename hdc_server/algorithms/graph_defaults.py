"""What a `hdc_client.Graph` adds to each `run`: its weight, its direction, and ids for uuids."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from hdc_server.algorithms.framework.declaration import Algorithm, Spelling
from hdc_server.algorithms.framework.parameters import RETURN_ID_UUID
from hdc_server.core.enums import Dialect, Direction
from hdc_server.core.errors import UnsupportedError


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


def require_two_way(algorithm: Algorithm[Any], dialect: Dialect) -> None:
    """Refuse an algorithm that no statement can have follow edges both ways."""
    spelling = algorithm.dialects[dialect]
    has_parameter = any(each.canonical_name == "direction" for each in spelling.parameters)
    direction = spelling.fixed.get("direction", algorithm.direction)
    if not has_parameter and direction is not Direction.BOTH:
        advice = "it follows edges one way, so load each edge in both directions"
        raise UnsupportedError(f"{spelling.name} with directed=False on a server", advice)
