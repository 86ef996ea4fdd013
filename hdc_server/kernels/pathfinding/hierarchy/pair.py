"""One shortest path in a contraction hierarchy (Geisberger and others, 2008).

Dijkstra's search goes up from both ends, and the path is through the best node that both reach.
A node is *stalled*, not expanded, if a higher one shows that its distance is not the least.

Arc ids say how to unpack the path. An id below the number of nodes is an arc of the graph, and is
the position of its head. Any other, less that number, is a shortcut: a pair of ids in `halves`.

Invariant: each side's `near` and `frontier` hold the parent and the arc id of the nodes it reached.
"""

from __future__ import annotations

import numpy as np

from hdc_server.kernels.csr import Csr, Positions
from hdc_server.kernels.pathfinding.single_source.near_far import REACHED, Workspace, forget
from hdc_server.kernels.runtime.heap import heap_clear, heap_min, heap_pop, heap_push
from hdc_server.kernels.runtime.intrinsics import prefetch
from hdc_server.kernels.runtime.jit import inline, kernel


@kernel(allocates=False)
def find_path(
    up: Csr,
    down: Csr,
    halves: Positions,
    ranks: Positions,
    source: int,
    target: int,
    forward: Workspace,
    reverse: Workspace,
    stack: Positions,
) -> tuple[float, int]:
    """Return the cost, and the number of the path's nodes, which are left in `forward.near`.

    `stack` is scratch, with three cells for each level.
    """
    _start(forward, ranks[source])
    _start(reverse, ranks[target])
    best, top = np.inf, 0
    while min(heap_min(forward.heap), heap_min(reverse.heap)) < best:
        if heap_min(forward.heap) <= heap_min(reverse.heap):
            node = _settle_next(up, down, forward)
        else:
            node = _settle_next(down, up, reverse)
        if forward.distances[node] + reverse.distances[node] < best:
            best, top = forward.distances[node] + reverse.distances[node], node
    if best == np.inf:
        return best, 0

    size, node = 0, top  # The arcs go on the stack last first.
    while node != ranks[target]:
        stack[size], node = reverse.frontier[node], reverse.near[node]
        size += 1
    for index in range(size // 2):
        stack[index], stack[size - 1 - index] = stack[size - 1 - index], stack[index]
    node = top
    while node != ranks[source]:
        stack[size], node = forward.frontier[node], forward.near[node]
        size += 1
    return best, _unpack(halves, stack, size, source, forward.near[: len(ranks)], forward.frontier)


@inline
def _start(side: Workspace, node: int) -> None:
    forget(side)
    heap_clear(side.heap)
    side.distances[node], side.reached[0], side.counts[REACHED] = 0.0, node, 1
    heap_push(side.heap, node, 0.0)


@inline
def _settle_next(csr: Csr, opposite: Csr, side: Workspace) -> int:
    distances = side.distances
    node, distance = heap_pop(side.heap)
    for arc in range(opposite.offsets[node], opposite.offsets[node + 1]):
        if distances[opposite.heads[arc]] + opposite.weights[arc] < distance:
            return node
    for arc in range(csr.offsets[node], csr.offsets[node + 1]):
        head, cost = csr.heads[arc], distance + csr.weights[arc]
        if cost < distances[head]:
            prefetch(csr.heads, csr.offsets[head])
            prefetch(opposite.heads, opposite.offsets[head])
            side.reached[side.counts[REACHED]] = head
            side.counts[REACHED] += distances[head] == np.inf
            distances[head], side.near[head], side.frontier[head] = cost, node, csr.edges[arc]
            heap_push(side.heap, head, cost)
    return node


@inline
def _unpack(
    halves: Positions, stack: Positions, size: int, source: int, path: Positions, places: Positions
) -> int:
    """Write out the nodes of the stacked arcs, cutting out cycles, which zero weights can make.

    `places` is where each node stands in the path. It is not cleared, so it is checked.
    """
    node_count = len(path)
    path[0], places[source], count = source, 0, 1
    while size:
        size -= 1
        arc = np.int64(stack[size])
        while arc >= node_count:
            row = 2 * (arc - node_count)
            arc, stack[size] = np.int64(halves[row]), halves[row + 1]
            prefetch(halves, 2 * max(stack[size] - node_count, 0))
            size += 1
        if places[arc] < count and path[places[arc]] == arc:
            count = places[arc] + 1
        else:
            path[count], places[arc] = arc, count
            count += 1
    return count
