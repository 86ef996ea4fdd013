"""Enumerating and counting the simple paths of a shortest-path subgraph, by depth-first search.

The search runs from each target back to the source, and can be suspended after any step. Every
predecessor leads to the source, so it meets a dead end only where a zero-weight cycle runs into
its own stack. Such nodes are *blocked*, much as in Johnson's search for cycles ("Finding all the
elementary circuits of a directed graph", 1975), but are all unblocked at once by a new epoch.

Invariants:
- A node is skipped if its mark is at least the epoch: it is on the stack, or is blocked.
- Every path from a blocked node to the source passes through the stack.
- The epoch advances whenever a node of an emitted path is popped, since that may open a way.

So the time between two paths is polynomial, and without zero-weight cycles no step is wasted.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.paths.buffer import (
    Doubles,
    Integers,
    PathBuffer,
    append_path,
    is_full,
)
from hdc_server.kernels.pathfinding.paths.predecessors import Predecessors
from hdc_server.kernels.runtime.intrinsics import prefetch
from hdc_server.kernels.runtime.jit import inline, kernel

#: Indexes of `Enumeration.state`.
_TARGET = 0  # The index of the current target.
_HEIGHT = 1  # The nodes on the stack.
_EMITTED_HEIGHT = 2  # How many of those, from the bottom, are part of an emitted path.
_EPOCH = 3
_TARGET_PATHS = 4  # The paths emitted for this target.
_TOTAL_PATHS = 5
_STATE_SIZE = 6

_PREFETCH_TARGETS, _PREFETCH_HOPS = 32, 24
_ON_STACK = 1 << 62  # A mark above every epoch.
_UNSEEN, _IN_PROGRESS, _COUNTED = range(3)


class Enumeration(NamedTuple):
    """What `enumerate_shortest` keeps between calls: its stack, and a mark for each node."""

    nodes: Positions
    edges: Positions
    next_slots: Integers
    marks: Integers
    state: Integers
    prefetched: Positions


class PathCounts(NamedTuple):
    """For each node on the way to a target: its paths from the source, and their greatest hops.

    Edges that close a zero-weight cycle are skipped. Then `is_exact` is false, and the figures are
    lower bounds.
    """

    paths: Doubles
    max_hops: Integers
    is_exact: bool


def new_enumeration(node_count: int) -> Enumeration:
    return Enumeration(
        nodes=np.empty(node_count, np.uint32),
        edges=np.empty(node_count, np.uint32),
        next_slots=np.empty(node_count, np.int64),
        marks=np.zeros(node_count, np.int64),
        state=np.zeros(_STATE_SIZE, np.int64),
        prefetched=np.empty(_PREFETCH_TARGETS, np.uint32),
    )


@kernel(allocates=False)
def enumerate_shortest(
    predecessors: Predecessors,
    distances: Doubles,
    source: int,
    targets: Positions,
    per_target: int,
    limit: int,
    enumeration: Enumeration,
    out: PathBuffer,
    max_steps: int,
) -> bool:
    """Emit paths until `out` is full or `max_steps` are taken. Return whether any work is left."""
    nodes, edges, next_slots, marks, state, prefetched = enumeration
    offsets = predecessors.offsets
    for _ in range(max_steps):
        if state[_TARGET] == len(targets) or state[_TOTAL_PATHS] == limit:
            return False
        if is_full(out):
            break
        top = state[_HEIGHT] - 1
        if top < 0:  # Start on the next target.
            if state[_TARGET] % _PREFETCH_TARGETS == 0:
                _prefetch_paths(predecessors, targets, state[_TARGET], marks, prefetched)
            node = targets[state[_TARGET]]
            state[_EPOCH] += 1
            state[_TARGET_PATHS] = 0
        else:  # Try the top node's next predecessor.
            slot = next_slots[top]
            if slot == offsets[nodes[top] + 1] or state[_TARGET_PATHS] == per_target:
                _backtrack(nodes[top], marks, state)
                continue
            next_slots[top] = slot + 1
            node, edges[top] = predecessors.tails[slot], predecessors.edges[slot]
            if marks[node] >= state[_EPOCH]:
                continue
        top += 1
        nodes[top], next_slots[top], marks[node] = node, offsets[node], _ON_STACK
        state[_HEIGHT] = top + 1
        if node == source:
            append_path(out, nodes, edges, top, distances[nodes[0]])
            next_slots[top] = offsets[node + 1]
            state[_EMITTED_HEIGHT] = top + 1
            state[_TARGET_PATHS] += 1
            state[_TOTAL_PATHS] += 1
    return True


@inline
def _backtrack(node: int, marks: Integers, state: Integers) -> None:
    """Pop `node` and block it. If it was on an emitted path, unblock every node instead."""
    marks[node] = state[_EPOCH]
    state[_HEIGHT] -= 1
    if state[_HEIGHT] < state[_EMITTED_HEIGHT]:
        state[_EMITTED_HEIGHT] = state[_HEIGHT]
        state[_EPOCH] += 1
    if state[_HEIGHT] == 0:
        state[_TARGET] += 1


@inline
def _prefetch_paths(
    predecessors: Predecessors, targets: Positions, first: int, marks: Integers, nodes: Positions
) -> None:
    """Follow the first paths of the next targets in lockstep, so their cache misses overlap."""
    offsets, tails, edges = predecessors
    count = min(_PREFETCH_TARGETS, len(targets) - first)
    for index in range(count):
        nodes[index] = targets[first + index]
    for _ in range(_PREFETCH_HOPS):
        for index in range(count):
            prefetch(marks, nodes[index])
            prefetch(offsets, nodes[index])
        for index in range(count):
            prefetch(tails, offsets[nodes[index]])
            prefetch(edges, offsets[nodes[index]])
        for index in range(count):
            slot = offsets[nodes[index]]
            if slot < offsets[nodes[index] + 1]:
                nodes[index] = tails[slot]


def count_paths(predecessors: Predecessors, source: int, targets: Positions) -> PathCounts:
    """Count the paths to `targets` in linear time, by summing over predecessors in postorder."""
    count = len(predecessors.offsets) - 1
    paths, max_hops = np.zeros(count), np.zeros(count, np.int64)
    stages = np.full(count, _UNSEEN, np.uint8)
    paths[source], stages[source] = 1.0, _COUNTED
    nodes, next_slots = np.empty(count, np.uint32), np.empty(count, np.int64)
    is_exact = _sum_in_postorder(predecessors, targets, paths, max_hops, stages, nodes, next_slots)
    return PathCounts(paths, max_hops, is_exact)


@kernel(allocates=False)
def _sum_in_postorder(
    predecessors: Predecessors,
    targets: Positions,
    paths: Doubles,
    max_hops: Integers,
    stages: NDArray[np.uint8],
    nodes: Positions,
    next_slots: Integers,
) -> bool:
    """A DFS whose stack is `nodes` and `next_slots`. Return whether it met no cycle."""
    offsets, tails, _ = predecessors
    is_exact = True
    for index in range(len(targets)):
        nodes[0], next_slots[0] = targets[index], offsets[targets[index]]
        top = 0 if stages[nodes[0]] == _UNSEEN else -1
        while top >= 0:
            node, slot = nodes[top], next_slots[top]
            stages[node] = _IN_PROGRESS
            if slot == offsets[node + 1]:
                stages[node] = _COUNTED
                top -= 1
                continue
            tail = tails[slot]
            if stages[tail] == _UNSEEN:  # Count it first, and then come back to this slot.
                top += 1
                nodes[top], next_slots[top] = tail, offsets[tail]
                continue
            next_slots[top] = slot + 1
            if stages[tail] == _IN_PROGRESS:
                is_exact = False
            else:
                paths[node] += paths[tail]
                if max_hops[tail] >= max_hops[node]:
                    max_hops[node] = max_hops[tail] + 1
    return is_exact
