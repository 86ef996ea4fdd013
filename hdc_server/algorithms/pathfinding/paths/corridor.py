"""The tight arcs between one source and some targets, found without searching the whole graph."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hdc_server.algorithms.pathfinding.paths.terrain import Terrain
from hdc_server.algorithms.pathfinding.paths.ties import Ties
from hdc_server.kernels.pathfinding.paths import breadth, dijkstra
from hdc_server.kernels.pathfinding.paths.buffer import Positions
from hdc_server.kernels.pathfinding.paths.corridor import gather
from hdc_server.kernels.pathfinding.paths.dijkstra import Side
from hdc_server.kernels.pathfinding.paths.labels import FRONTIER, SIZE, Labels
from hdc_server.kernels.pathfinding.paths.walk import Ways

#: Room for the arcs of most corridors. A wider one is gathered twice.
_USUAL_ARCS = 1024


@dataclass(frozen=True)
class Corridor:
    """`targets` are those that were reached, as `ties` numbers them.

    `nodes_explored` is how many had their edges followed by a search without weights.
    """

    ties: Ties
    targets: Positions
    nodes_explored: int


def find_corridor(
    terrain: Terrain, source: int, targets: Positions, most_hops: int, *, both_ends: bool
) -> Corridor:
    """Search from `source`, and with `both_ends` from the only target too. `targets` ascend.

    `most_hops` does not bind a search with weights.
    """
    scratch = terrain.scratch
    far_end = targets if both_ends else targets[:0]
    with scratch.labels(np.array([source], np.uint32)) as forward, scratch.labels(far_end) as back:
        if terrain.is_weighted:
            _by_cost(terrain, forward, back, targets)
        else:
            _by_hops(terrain, forward, back, targets, most_hops)
        terrain.run.cancellation.check()
        explored = int(forward.state[FRONTIER] + back.state[FRONTIER])
        reached = labelled_among(forward, targets)
        ties = _gather(terrain, forward, reached, numbers=back)
        return Corridor(ties, back.values[reached].astype(np.uint32), explored)


def labelled_among(labels: Labels, ascending: Positions) -> Positions:
    """Those of some nodes that have a label, in time that goes by the smaller of the two sets."""
    labelled = labels.order[: labels.state[SIZE]]
    if len(ascending) <= len(labelled):
        return ascending[labels.values[ascending] < np.inf]
    is_wanted = ascending.take(ascending.searchsorted(labelled), mode="clip") == labelled
    return np.sort(labelled[is_wanted])


def _by_hops(
    terrain: Terrain, forward: Labels, backward: Labels, targets: Positions, most_hops: int
) -> None:
    ahead, stop = terrain.ahead, terrain.run.cancellation.flag
    if not backward.state[SIZE]:
        breadth.reach(ahead, forward, targets, most_hops, stop)
    elif breadth.meet(ahead, terrain.behind, forward, backward, most_hops, stop) <= most_hops:
        breadth.carry_on(ahead, forward, backward)


def _by_cost(terrain: Terrain, forward: Labels, backward: Labels, targets: Positions) -> None:
    weights, stop = terrain.weights, terrain.run.cancellation.flag
    best, beyond = np.inf, 0.0
    with terrain.scratch.heap(forward.order[0]) as heap:
        near = Side(terrain.ahead, forward, heap)
        if backward.state[SIZE]:
            with terrain.scratch.heap(backward.order[0]) as far_heap:
                far = Side(terrain.behind, backward, far_heap)
                best, beyond = dijkstra.converge(near, far, weights, stop)
            if best == np.inf:
                return
        dijkstra.settle(near, backward, beyond, best, weights, targets, stop)


def _gather(terrain: Terrain, costs: Labels, targets: Positions, numbers: Labels) -> Ties:
    room, needed = 0, _USUAL_ARCS + 2 * len(targets)
    while needed > room:
        room = needed
        ways = Ways(np.empty(room + 2, np.int64), *np.empty((2, room), np.uint32))
        needed = gather(terrain.behind, terrain.weights, costs, targets, numbers, ways)
    positions = numbers.order[: numbers.state[SIZE]].copy()
    ways = Ways(ways.offsets[: len(positions) + 1], ways.tails, ways.edges)
    return Ties(ways, 0, costs.values[positions], positions)
