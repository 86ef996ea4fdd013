"""The cheapest way to each node for each number of hops: Bellman-Ford, a round at a time.

A fare says that a node can be reached at some cost in some hops. One is kept only if it is
cheaper than all the node's fares of fewer hops, to which it is chained.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdc_server.kernels.pathfinding.paths.breadth import fewest_hops
from hdc_server.kernels.pathfinding.paths.buffer import Doubles, Integers, Positions
from hdc_server.kernels.pathfinding.paths.labels import Labels, Region, is_open, label
from hdc_server.kernels.runtime.jit import inline, kernel


class Fares(NamedTuple):
    """Fares in order of hops. `earlier` is the node's fare before this one, or -1."""

    nodes: Positions
    hops: Positions
    costs: Doubles
    earlier: Integers


@kernel
def add_round(
    ahead: Region,
    weights: Doubles,
    fares: Fares,
    newest: Labels,
    first: int,
    stop: int,
    goal: Labels,
    hops_left: int,
) -> int:
    """Extend the fares `first:stop` by a hop, and return how many there are then.

    `newest` has each node's last fare. Nodes further than `hops_left` from the `goal` get none.
    """
    count = stop
    for fare in range(first, stop):
        tail = fares.nodes[fare]
        if fare and not is_open(ahead.open_nodes, tail):
            continue
        for slot in range(ahead.offsets[tail], ahead.offsets[tail + 1]):
            head, edge = ahead.neighbours[slot], ahead.edges[slot]
            if fewest_hops(goal, head) > hops_left or not is_open(ahead.open_edges, edge):
                continue
            reach = fares.costs[fare] + weights[edge]
            last = _last_fare(newest.values, head)
            if not reach < (fares.costs[last] if last >= 0 else np.inf):
                continue
            if last < stop:
                fares.nodes[count], fares.hops[count] = head, fares.hops[fare] + 1
                fares.earlier[count] = last
                label(newest, head, float(count))
                last, count = count, count + 1
            fares.costs[last] = reach
    return count


@inline
def cheapest_within(fares: Fares, newest: Doubles, node: int, hops: int) -> float:
    fare = _last_fare(newest, node)
    while fare >= 0 and fares.hops[fare] > hops:
        fare = fares.earlier[fare]
    return fares.costs[fare] if fare >= 0 else np.inf


@inline
def _last_fare(newest: Doubles, node: int) -> int:
    return int(newest[node]) if newest[node] < np.inf else -1
