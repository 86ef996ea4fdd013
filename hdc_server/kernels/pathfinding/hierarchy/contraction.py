"""Node contraction (Geisberger and others, 2008), of an independent set at a time (Vetter, 2009).

To contract a node is to remove it, and to join each neighbour before it to each one after it by a
*shortcut*, unless a *witness* shows that some other path is as cheap. A witness search that is cut
short only adds a shortcut that is not needed.

Priorities are updated lazily. The *candidates* of a round are the nodes that come before all their
neighbours. Finding a candidate's shortcuts gives its true priority, and it is contracted if it
still comes first.

Invariants:

- The graph that remains has the same distances between its nodes as the original.
- No two candidates are neighbours. A witness may pass through an earlier candidate only if it is
  strictly cheaper, so two candidates never each count on the other.
- A candidate writes only its own cells, so the result does not depend on the threads.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Csr, Positions
from hdc_server.kernels.pathfinding.single_source.near_far import REACHED, Workspace, forget
from hdc_server.kernels.runtime.heap import heap_clear, heap_pop, heap_push
from hdc_server.kernels.runtime.intrinsics import atomic_load
from hdc_server.kernels.runtime.jit import inline, kernel

_MAX_SETTLED = 100  # By one witness search.
_SHORTCUT_WEIGHT = 4.0  # What one shortcut for each arc removed adds to a priority, in levels.
_MARGIN = 2.0**-30  # Of a path's cost: more than any rounding.
_TINY = 1e-300


class Remainder(NamedTuple):
    """The nodes not yet contracted, numbered from 0, and the arcs between them.

    The CSRs have no loops or parallel arcs, and their `edges` hold arc ids. A node's level is one
    more than that of its highest contracted neighbour.
    """

    forward: Csr
    reverse: Csr
    levels: NDArray[np.float64]
    priorities: NDArray[np.float64]


class Candidates(NamedTuple):
    """The candidates of a round. The shortcuts of the i-th are in slots `starts[i]:ends[i]`."""

    is_candidate: NDArray[np.bool_]
    nodes: Positions
    starts: NDArray[np.int64]
    ends: NDArray[np.int64]


class Shortcuts(NamedTuple):
    """New arcs. Each stands for the two whose ids are in its row of `halves`."""

    tails: Positions
    heads: Positions
    weights: NDArray[np.float64]
    halves: Positions


@kernel(allocates=False)
def keep_foremost(graph: Remainder, is_chosen: NDArray[np.bool_]) -> None:
    """Of the chosen nodes, keep those that come before all their neighbours."""
    priorities = graph.priorities
    for node in range(len(priorities)):
        if is_chosen[node]:
            is_first, own = True, priorities[node]
            for csr in (graph.forward, graph.reverse):
                for arc in range(csr.offsets[node], csr.offsets[node + 1]):
                    other = priorities[csr.heads[arc]]
                    is_first &= (own < other) | ((own == other) & (node < csr.heads[arc]))
            is_chosen[node] = is_first


@kernel(allocates=False)
def find_shortcuts(
    start: int,
    end: int,
    graph: Remainder,
    candidates: Candidates,
    shortcuts: Shortcuts,
    cancelled: NDArray[np.int64],
    space: Workspace,
    reaches: NDArray[np.float64],
) -> int:
    """List the shortcuts of some candidates, update their priorities, and return the arcs read.

    `reaches` is scratch, as long as the longest row.
    """
    forward, reverse = graph.forward, graph.reverse
    work = 0
    for index in range(start, end):
        node, slot = candidates.nodes[index], candidates.starts[index]
        first_out, end_out = forward.offsets[node], forward.offsets[node + 1]
        first_in, end_in = reverse.offsets[node], reverse.offsets[node + 1]
        _find_reaches(graph, node, reaches)
        for arc_in in range(first_in, end_in):
            if atomic_load(cancelled, 0):
                return work
            tail, cost_in = reverse.heads[arc_in], reverse.weights[arc_in]
            work += _witness_search(forward, candidates, tail, node, cost_in, reaches, space)
            for arc_out in range(first_out, end_out):
                head, cost = forward.heads[arc_out], cost_in + forward.weights[arc_out]
                if cost < space.distances[head]:
                    shortcuts.tails[slot], shortcuts.heads[slot] = tail, head
                    shortcuts.weights[slot] = cost
                    shortcuts.halves[slot, 0] = reverse.edges[arc_in]
                    shortcuts.halves[slot, 1] = forward.edges[arc_out]
                    slot += 1
        candidates.ends[index] = slot
        added, removed = slot - candidates.starts[index], end_out - first_out + end_in - first_in
        graph.priorities[node] = graph.levels[node] + _SHORTCUT_WEIGHT * added / max(removed, 1)
    return work


@inline
def _find_reaches(graph: Remainder, node: int, reaches: NDArray[np.float64]) -> None:
    """For each arc out of `node`, how much further than `node` a witness's last step may start."""
    forward, reverse = graph.forward, graph.reverse
    for arc in range(forward.offsets[node], forward.offsets[node + 1]):
        head, lightest = forward.heads[arc], np.inf
        for other in range(reverse.offsets[head], reverse.offsets[head + 1]):
            weight = reverse.weights[other]
            lightest = min(lightest, weight if reverse.heads[other] != node else np.inf)
        reaches[arc - forward.offsets[node]] = forward.weights[arc] - lightest


@inline
def _witness_search(
    csr: Csr,
    candidates: Candidates,
    tail: int,
    node: int,
    cost_in: float,
    reaches: NDArray[np.float64],
    space: Workspace,
) -> int:
    """Dijkstra's search from `tail` that avoids `node`. Return the arcs read."""
    distances, heap = space.distances, space.heap
    forget(space)
    heap_clear(heap)
    distances[tail], distances[node] = 0.0, -1.0
    space.reached[0], space.reached[1] = tail, node
    reached, work = 2, 1
    target, cost_via, radius = _hardest_target(csr, node, cost_in, reaches, distances)
    margin = _TINY
    for arc in range(csr.offsets[node], csr.offsets[node + 1]):
        margin = max(margin, (cost_in + csr.weights[arc]) * _MARGIN)
    settled, distance = int(np.int64(tail)), 0.0
    for _ in range(_MAX_SETTLED):
        if distance > radius:
            break
        if candidates.is_candidate[settled] and settled < node:
            distance += margin
        first, end = csr.offsets[settled], csr.offsets[settled + 1]
        work += int(np.int64(end - first))
        for arc in range(first, end):
            head, cost = csr.heads[arc], distance + csr.weights[arc]
            if cost < distances[head]:
                space.reached[np.uint64(reached)] = head
                reached += distances[head] == np.inf
                distances[head] = cost
                if cost <= radius:
                    heap_push(heap, head, cost)
        if distances[target] <= cost_via:
            target, cost_via, radius = _hardest_target(csr, node, cost_in, reaches, distances)
        if not heap.size[0]:
            break
        settled, distance = heap_pop(heap)
    space.counts[REACHED] = reached
    return work


@inline
def _hardest_target(
    csr: Csr,
    node: int,
    cost_in: float,
    reaches: NDArray[np.float64],
    distances: NDArray[np.float64],
) -> tuple[int, float, float]:
    """Of the heads with no witness yet, the one that needs the widest search.

    Return it, its cost by way of `node`, and the radius of that search.
    """
    target, cost_via, reach = int(np.int64(node)), 0.0, -np.inf
    for arc in range(csr.offsets[node], csr.offsets[node + 1]):
        cost = cost_in + csr.weights[arc]
        if distances[csr.heads[arc]] > cost and reaches[arc - csr.offsets[node]] > reach:
            target, cost_via = int(np.int64(csr.heads[arc])), cost
            reach = reaches[arc - csr.offsets[node]]
    return target, cost_via, cost_in + reach
