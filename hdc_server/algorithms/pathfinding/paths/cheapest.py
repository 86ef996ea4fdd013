"""The cheapest paths that Dijkstra's search cannot find: within a hop limit, sloping or closed."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hdc_server.algorithms.pathfinding.paths.batches import UNLIMITED, PathBatch
from hdc_server.algorithms.pathfinding.paths.corridor import labelled_among
from hdc_server.algorithms.pathfinding.paths.hunts import hunt_paths, new_fares
from hdc_server.algorithms.pathfinding.paths.terrain import Terrain
from hdc_server.core.limits import exceeded
from hdc_server.kernels.pathfinding.paths.breadth import FAR, grow_within
from hdc_server.kernels.pathfinding.paths.buffer import Positions
from hdc_server.kernels.pathfinding.paths.fares import Fares, add_round
from hdc_server.kernels.pathfinding.paths.hunt import Prices, Rules
from hdc_server.kernels.pathfinding.paths.labels import Labels

_FARE_BYTES = 24

#: The part of the server's memory limit that the fares of one search may take.
_MEMORY_SHARE = 8


def cheapest_paths(
    terrain: Terrain,
    source: int,
    targets: Positions,
    most_hops: int,
    per_target: int,
    *,
    cycles: bool = False,
) -> Iterator[PathBatch]:
    """The cheapest simple paths within `most_hops`. With `cycles`, the target is `source`."""
    origin = np.array([source], np.uint32)
    rules = Rules(
        least_hops=int(cycles),
        most_hops=most_hops,
        repeats_edges=False,
        repeats_nodes=False,
        may_close=cycles,
        has_one_goal=True,
        deepens=False,
        most_paths=per_target,
        most_groups=UNLIMITED,
        probe_slack=0 if cycles else FAR,
    )
    with terrain.scratch.labels(origin) as newest, terrain.scratch.labels(origin) as ball:
        fares = _find_fares(terrain, newest, targets, most_hops)
        targets = labelled_among(newest, targets)
        ceilings = fares.costs[newest.values[targets].astype(np.int64)]
        are_exact = not (cycles or terrain.has_slopes)  # Fares know of neither.
        prices = Prices(terrain.weights, fares, newest.values, ceilings, are_exact)
        if not are_exact:
            _haggle(terrain, ball, targets, rules, prices)
            is_reached = ceilings < np.inf
            targets, prices = targets[is_reached], prices._replace(ceilings=ceilings[is_reached])
        yield from hunt_paths(terrain, ball, targets, rules, prices)


def _haggle(
    terrain: Terrain, ball: Labels, targets: Positions, rules: Rules, prices: Prices
) -> None:
    """Set each ceiling to its target's least cost. Short paths go first, to prune the long ones."""
    prices.ceilings.fill(np.inf)
    prices = prices._replace(haggling=True)
    for halvings in reversed(range(rules.most_hops.bit_length() or 1)):
        shorter = rules._replace(most_hops=rules.most_hops >> halvings)
        list(hunt_paths(terrain, ball, targets, shorter, prices))  # Haggling yields no path.


def _find_fares(terrain: Terrain, newest: Labels, targets: Positions, most_hops: int) -> Fares:
    """A ball around the targets grows at the same pace, and rules out nodes too far from them."""
    ahead = terrain.ahead
    fares = new_fares(1)
    fares.nodes[0], fares.hops[0], fares.costs[0], fares.earlier[0] = newest.order[0], 0, 0.0, -1
    first, stop, credit = 0, 1, 0
    with terrain.scratch.labels(targets) as goal:
        for hops_left in reversed(range(most_hops)):
            if first == stop:
                break
            terrain.run.cancellation.check()
            tails = fares.nodes[first:stop]
            steps = int((ahead.offsets[tails + 1] - ahead.offsets[tails]).sum())
            credit = grow_within(terrain.behind, goal, hops_left, credit + steps)
            fares = _with_room(terrain, fares, stop + min(steps, terrain.node_count))
            count = add_round(ahead, terrain.weights, fares, newest, first, stop, goal, hops_left)
            first, stop = stop, count
    return fares


def _with_room(terrain: Terrain, fares: Fares, needed: int) -> Fares:
    if needed <= len(fares.nodes):
        return fares
    allowed = terrain.run.runtime.limits.memory_bytes
    if 2 * needed * _FARE_BYTES * _MEMORY_SHARE > allowed:
        what = "the memory for cheapest paths within this many hops"
        raise exceeded("memory_bytes", allowed, what, "lower the depth, or lift it altogether")
    return Fares._make(np.resize(np.asarray(column), 2 * needed) for column in fares)
