"""Cutting the shortest paths to a few targets out of a search, without touching other nodes."""

from __future__ import annotations

import numpy as np

from hdc_server.kernels.pathfinding.paths.buffer import Doubles, Positions
from hdc_server.kernels.pathfinding.paths.labels import SIZE, Labels, Region, clear, is_open, label
from hdc_server.kernels.pathfinding.paths.walk import Ways
from hdc_server.kernels.runtime.jit import inline, kernel


@kernel
def gather(
    behind: Region, weights: Doubles, costs: Labels, targets: Positions, numbers: Labels, ways: Ways
) -> int:
    """Follow tight arcs back from `targets`, and number the nodes met. The source is number 0.

    Return how many arcs there are. `ways` is complete only if it has room for them, and for two
    more offsets than arcs. No weights means hops.
    """
    source = costs.order[0]
    clear(numbers)
    _number(numbers, source)
    for index in range(len(targets)):
        _number(numbers, targets[index])
    ways.offsets[0] = ways.offsets[1] = count = 0
    number = 1
    while number < numbers.state[SIZE]:
        head = numbers.order[number]
        number += 1
        for slot in range(behind.offsets[head], behind.offsets[head + 1]):
            tail, edge = behind.neighbours[slot], behind.edges[slot]
            if costs.values[tail] == np.inf or tail == head:
                continue
            reach = costs.values[tail] + (weights[edge] if len(weights) else 1.0)
            may_leave = tail == source or is_open(behind.open_nodes, tail)
            if reach == costs.values[head] and may_leave and is_open(behind.open_edges, edge):
                _number(numbers, tail)
                if count < len(ways.tails):
                    ways.tails[count], ways.edges[count] = numbers.values[tail], edge
                count += 1
        if number < len(ways.offsets):
            ways.offsets[number] = count
    return count


@inline
def _number(numbers: Labels, node: int) -> None:
    if numbers.values[node] == np.inf:
        label(numbers, node, float(numbers.state[SIZE]))
