"""One level of a breadth-first search (Moore, 1959) that may advance several frontiers at once.

Each frontier that is expanded gets the next `stamp`, and `level_stamp` is the first of its level.

Invariants:
- A node whose value is below `level_stamp` belongs to an earlier level, and is not reached again.
- A node whose value is `stamp` is already in `out`. So `out` needs a cell for each node at most.
"""

from __future__ import annotations

from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.paths.search_state import FilteredCsr, NodeMap, put
from hdc_server.kernels.runtime.intrinsics import prefetch
from hdc_server.kernels.runtime.jit import inline, kernel

_PREFETCH_DISTANCE = 4


@kernel(allocates=False)
def reach_neighbors(
    csr: FilteredCsr,
    frontier: Positions,
    stamps: NodeMap,
    level_stamp: int,
    stamp: int,
    out: Positions,
) -> int:
    """Write the frontier's new neighbours to `out`, and return how many they are."""
    count = 0
    for index in range(len(frontier)):
        if index + 2 * _PREFETCH_DISTANCE < len(frontier):
            prefetch(csr.heads, csr.offsets[frontier[index + 2 * _PREFETCH_DISTANCE]])
        if index + _PREFETCH_DISTANCE < len(frontier):
            soon = frontier[index + _PREFETCH_DISTANCE]
            for slot in range(csr.offsets[soon], csr.offsets[soon + 1]):
                prefetch(stamps.values, csr.heads[slot])
        node = frontier[index]
        for slot in range(csr.offsets[node], csr.offsets[node + 1]):
            count = _reach(csr.heads[slot], stamps, level_stamp, stamp, out, count)
    return count


@kernel(allocates=False)
def reach_nodes(
    nodes: Positions, stamps: NodeMap, level_stamp: int, stamp: int, out: Positions
) -> int:
    """As `reach_neighbors`, given the heads of the arcs that passed a filter."""
    count = 0
    for index in range(len(nodes)):
        count = _reach(nodes[index], stamps, level_stamp, stamp, out, count)
    return count


@inline
def _reach(
    node: int, stamps: NodeMap, level_stamp: int, stamp: int, out: Positions, count: int
) -> int:
    if stamps.values[node] < level_stamp or stamps.values[node] == stamp:
        return count
    put(stamps, node, float(stamp))
    out[count] = node
    return count + 1
