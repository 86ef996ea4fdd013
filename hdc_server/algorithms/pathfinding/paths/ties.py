"""TEMPORARY: now `subgraph`."""

from types import SimpleNamespace
from typing import Any

from hdc_server.algorithms.pathfinding.paths.subgraph import ShortestPathSubgraph

tied_paths = ShortestPathSubgraph.paths


def tight_arcs(projection: Any, direction: Any, weights: Any, _: Any) -> Any:
    view = SimpleNamespace(projection=projection, direction=direction)
    view.is_weighted = weights is not None
    view.edge_weights = lambda: SimpleNamespace(values=weights)
    return view


class Ties:
    of = ShortestPathSubgraph.from_distances
