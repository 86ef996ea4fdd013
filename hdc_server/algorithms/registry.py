"""Every algorithm that the server runs."""

from __future__ import annotations

from collections.abc import Collection
from pkgutil import resolve_name
from typing import Any

from hdc_server.algorithms.framework.declaration import Algorithm
from hdc_server.core.enums import Dialect
from hdc_server.core.errors import UnsupportedError, brief, nearest

#: In the order of the listings and the reference page.
_DECLARATIONS = (
    "pathfinding.sssp:SSSP",
    "pathfinding.spfa:SPFA",
    "pathfinding.pair_paths:PAIR_PATHS",
    "pathfinding.one_path:SHORTESTPATH",
    "pathfinding.one_path:SHORTEST_BFS",
    "centrality.pagerank:PAGERANK",
    "community.louvain:LOUVAIN",
)

ALGORITHMS: tuple[Algorithm[Any], ...] = tuple(
    resolve_name(f"hdc_server.algorithms.{name}") for name in _DECLARATIONS
)


def algorithms(dialect: Dialect) -> dict[str, Algorithm[Any]]:
    """Those that a dialect has, by its names for them."""
    return {each.dialects[dialect].name: each for each in ALGORITHMS if dialect in each.dialects}


def find(name: str, dialect: Dialect) -> Algorithm[Any]:
    known = algorithms(dialect)
    if name not in known:
        advice = f"{dialect} has {', '.join(known)}{nearest(name, known)}"
        raise UnsupportedError(f"the algorithm {brief(name)}", advice)
    return known[name]


def dialect_for(name: str, parameters: Collection[str]) -> Dialect:
    """The dialect of a call that states none: v6, unless only v5 has its name or parameters."""
    spelt = [dialect for dialect in (Dialect.V6, Dialect.V5) if name in algorithms(dialect)]

    def unknown_parameters(dialect: Dialect) -> int:
        declared = find(name, dialect).dialects[dialect].parameters
        return len({*parameters} - {known for each in declared for known in each.names})

    return min(spelt, key=unknown_parameters, default=Dialect.V6)
