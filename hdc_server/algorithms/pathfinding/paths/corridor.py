"""TEMPORARY: now `one_to_many.first_shortest_path`."""

from types import SimpleNamespace
from typing import Any

from hdc_server.algorithms.pathfinding.paths.one_to_many import _search


def find_corridor(graph: Any, source: int, targets: Any, hops: int, *, both_ends: bool) -> Any:
    ties, reached, explored = _search(graph, source, targets, hops, both_ends)
    return SimpleNamespace(ties=ties, targets=reached, nodes_explored=explored)
