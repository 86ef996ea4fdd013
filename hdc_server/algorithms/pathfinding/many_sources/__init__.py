"""Many searches of one graph: distance matrices, sums, the nearest source, trees and pairs.

Nodes are positions, which the caller has checked. With weights that are not whole, a cost may
differ from a single search's by rounding. One that overflows a double is infinite.
"""

from hdc_server.algorithms.pathfinding.many_sources.forest import (
    NO_NODE,
    Forest,
    Route,
    shortest_path,
    shortest_path_forest,
)
from hdc_server.algorithms.pathfinding.many_sources.matrix import (
    Pairs,
    Sums,
    distance_blocks,
    distance_matrix,
    distance_sums,
    prepare,
    reached_blocks,
)

__all__ = [
    "NO_NODE",
    "Forest",
    "Pairs",
    "Route",
    "Sums",
    "distance_blocks",
    "distance_matrix",
    "distance_sums",
    "prepare",
    "reached_blocks",
    "shortest_path",
    "shortest_path_forest",
]
