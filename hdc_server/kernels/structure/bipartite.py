"""Two-colouring by breadth-first search, from the lowest node of each component.

Invariant: a node's side is the parity of its hops from that node. So a component has an odd cycle
exactly if one of its arcs, which may be a loop, stays on one side.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Csr, Positions
from hdc_server.kernels.runtime.jit import kernel
from hdc_server.kernels.runtime.parallel import Parallel, Progress
from hdc_server.kernels.structure.slices import run_in_slices

_UNSEEN = 2


class Sides(NamedTuple):
    """Each node's side, 0 or 1, and its component's lowest node, at which `is_odd` is set."""

    sides: NDArray[np.int8]
    roots: Positions
    is_odd: NDArray[np.bool_]


def two_colour(graph: Csr, parallel: Parallel, progress: Progress, *, stops_early: bool) -> Sides:
    """If it `stops_early`, at an odd cycle, only `is_odd.any()` means anything."""
    count = graph.node_count
    found = Sides(
        np.full(count, _UNSEEN, np.int8), np.zeros(count, np.uint32), np.zeros(count, bool)
    )
    queue, state = np.empty(count, np.uint32), np.zeros(3, np.int64)
    advance = partial(_advance, graph, found, queue, state, stops_early)
    run_in_slices(advance, count, parallel, progress)
    return found


@kernel(allocates=False)
def _advance(
    graph: Csr,
    found: Sides,
    queue: Positions,
    state: NDArray[np.int64],
    stops_early: bool,
    steps: int,
) -> int:
    """Search on, and return how many nodes are done."""
    sides, roots, is_odd = found
    root, front, back = state[0], state[1], state[2]
    while front < len(queue) and steps > 0:
        if front == back:
            while sides[root] != _UNSEEN:
                root += 1
            sides[root], queue[back] = 0, root
            back += 1
        node = queue[front]
        side, roots[node] = sides[node], root
        for arc in range(graph.offsets[node], graph.offsets[node + 1]):
            head = graph.heads[arc]
            if sides[head] == _UNSEEN:
                sides[head], queue[back] = 1 - side, head
                back += 1
            elif sides[head] == side:
                is_odd[root] = True
            steps -= 1
        if stops_early and is_odd[root]:
            return len(queue)
        front, steps = front + 1, steps - 1
    state[0], state[1], state[2] = root, front, back
    return int(front)
