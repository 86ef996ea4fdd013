"""Every algorithm that the server runs."""

from __future__ import annotations

from hdc_server.algorithms.framework.declaration import Algorithm
from hdc_server.algorithms.pathfinding.one_path import SHORTEST_BFS, SHORTESTPATH
from hdc_server.algorithms.pathfinding.pair_paths import PAIR_PATHS
from hdc_server.algorithms.pathfinding.sssp_dialects import DELTASTEPPING, SPFA, SSSP_V4, SSSP_V5
from hdc_server.core.enums import Dialect
from hdc_server.core.errors import UnsupportedError, brief, nearest

_ALGORITHMS: tuple[Algorithm, ...] = (
    SSSP_V4,
    SSSP_V5,
    DELTASTEPPING,
    SPFA,
    PAIR_PATHS,
    SHORTESTPATH,
    SHORTEST_BFS,
)


def algorithms(dialect: Dialect) -> list[Algorithm]:
    return [algorithm for algorithm in _ALGORITHMS if algorithm.dialect is dialect]


def find(name: str, dialect: Dialect) -> Algorithm:
    for algorithm in _ALGORITHMS:
        if algorithm.name == name and algorithm.dialect is dialect:
            return algorithm
    names = [algorithm.name for algorithm in algorithms(dialect)]
    advice = f"{dialect} has {', '.join(names)}{nearest(name, names)}"
    raise UnsupportedError(f"the algorithm {brief(name)}", advice)
