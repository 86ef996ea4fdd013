"""Strong components by path-based depth-first search (Gabow, 2000), with explicit stacks.

Invariants:
- `pending` holds the visited nodes that have no component yet, in order of visit. A node's place is
  its index there plus 1; it is 0 before its visit, and `_DONE` once it has a component.
- `bounds` cuts `pending` into runs that are known to be strongly connected. An arc back into an
  earlier run merges all the runs after it.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Csr, Positions
from hdc_server.kernels.runtime.jit import inline, kernel
from hdc_server.kernels.runtime.parallel import Parallel, Progress
from hdc_server.kernels.structure.slices import run_in_slices
from hdc_server.kernels.structure.weak_components import number_trees

_DONE = np.iinfo(np.uint32).max


class _Search(NamedTuple):
    """`path` and `next_arcs` are the search's own stack. `lowest` is of each node's component."""

    places: Positions
    pending: Positions
    bounds: Positions
    path: Positions
    next_arcs: Positions
    lowest: Positions


def strong_components(graph: Csr, parallel: Parallel, progress: Progress) -> Positions:
    """Each node's component, numbered as by `number_trees`."""
    search = _Search(*(np.zeros(graph.node_count, np.uint32) for _ in _Search._fields))
    advance = partial(_advance, graph, search, np.zeros(5, np.int64))
    run_in_slices(advance, graph.node_count, parallel, progress)
    number_trees(search.lowest)
    return search.lowest


@kernel(allocates=False)
def _advance(graph: Csr, search: _Search, state: NDArray[np.int64], steps: int) -> int:
    """Search on, and return how many nodes the search has left for good."""
    places, pending, bounds, path, next_arcs, _ = search
    root, depth, pending_count, runs, finished = state[0], state[1], state[2], state[3], state[4]
    while steps > 0 and finished < len(places):
        steps -= 1
        if depth == 0:
            head, root = root, root + 1
        elif next_arcs[depth - 1] < graph.offsets[path[depth - 1] + 1]:
            head = np.int64(graph.heads[next_arcs[depth - 1]])
            next_arcs[depth - 1] += 1
        else:
            depth, finished = depth - 1, finished + 1
            place = np.int64(places[path[depth]])
            if place == bounds[runs - 1]:
                _close_component(search, place - 1, pending_count)
                pending_count, runs = place - 1, runs - 1
            continue
        if places[head] == 0:
            path[depth], next_arcs[depth], pending[pending_count] = head, graph.offsets[head], head
            places[head] = bounds[runs] = pending_count + 1
            depth, pending_count, runs = depth + 1, pending_count + 1, runs + 1
        while runs and bounds[runs - 1] > places[head]:
            runs -= 1
    state[0], state[1], state[2], state[3], state[4] = root, depth, pending_count, runs, finished
    return int(finished)


@inline
def _close_component(search: _Search, first: np.int64, end: np.int64) -> None:
    lowest = search.pending[first]
    for index in range(first, end):
        lowest = min(lowest, search.pending[index])
    for index in range(first, end):
        node = search.pending[index]
        search.places[node], search.lowest[node] = _DONE, lowest
