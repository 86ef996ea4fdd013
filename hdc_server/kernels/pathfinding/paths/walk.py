"""Every simple path along tight arcs, by a resumable depth-first walk from each target back.

Every tight arc leads back to the source, so the walk is stuck only where zero-weight cycles bring
it up against its own stack. A node that it leaves without having found a path is marked with the
current epoch and is not tried again: all its ways to the source pass through the stack. The epoch
moves on when a node of a finished path leaves the stack, since that may open a way. So the time
between two paths is polynomial, and without such cycles nothing is wasted.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.pathfinding.paths.buffer import (
    Doubles,
    Integers,
    PathBuffer,
    Positions,
    append_path,
    is_full,
)
from hdc_server.kernels.runtime.intrinsics import prefetch
from hdc_server.kernels.runtime.jit import inline, kernel

#: Indexes of `Walk.state`: the target in hand, the nodes stacked, how many of those are part of
#: a finished path, the epoch, and the paths found for this target and for all.
TARGET, HEIGHT, FRUITFUL, EPOCH, FOUND, TOTAL = range(6)

SCOUTS = 32
_SCOUTED_HOPS = 24
_STACKED = 1 << 62
_UNSEEN, _OPEN, _COUNTED = range(3)


class Ways(NamedTuple):
    """Slots `offsets[v]:offsets[v + 1]` hold the tight arcs into node `v`."""

    offsets: Integers
    tails: Positions
    edges: Positions


class Walk(NamedTuple):
    """A stack, and a mark for each node. `marks` and `state` start as zeros."""

    nodes: Positions
    edges: Positions
    cursors: Integers
    marks: Integers
    state: Integers
    scouts: Positions


class Tally(NamedTuple):
    """For each node: its paths from the source, and the hops of the longest. All start as zeros."""

    paths: Doubles
    longest: Integers
    stages: NDArray[np.uint8]


@kernel
def walk_paths(
    ways: Ways,
    costs: Doubles,
    source: int,
    targets: Positions,
    per_target: int,
    limit: int,
    walk: Walk,
    out: PathBuffer,
    steps: int,
) -> bool:
    """Go on until `out` is full or `steps` are taken. Return whether there is more to do."""
    nodes, edges, cursors, marks, state, scouts = walk
    for _ in range(steps):
        if state[TARGET] == len(targets) or state[TOTAL] == limit:
            return False
        if is_full(out):
            break
        top = state[HEIGHT] - 1
        if top < 0:
            if state[TARGET] % SCOUTS == 0:
                _scout(ways, targets, state[TARGET], marks, scouts)
            node = targets[state[TARGET]]
            state[EPOCH] += 1
            state[FOUND] = 0
        else:
            slot = cursors[top]
            if slot == ways.offsets[nodes[top] + 1] or state[FOUND] == per_target:
                _retreat(nodes[top], marks, state)
                continue
            cursors[top] = slot + 1
            node, edges[top] = ways.tails[slot], ways.edges[slot]
            if marks[node] >= state[EPOCH]:
                continue
        top += 1
        nodes[top], cursors[top], marks[node] = node, ways.offsets[node], _STACKED
        state[HEIGHT] = top + 1
        if node == source:
            append_path(out, nodes, edges, top, costs[nodes[0]])
            cursors[top] = ways.offsets[node + 1]
            state[FRUITFUL] = top + 1
            state[FOUND] += 1
            state[TOTAL] += 1
    return True


@inline
def _scout(ways: Ways, targets: Positions, first: int, marks: Integers, scouts: Positions) -> None:
    """Warm the cache for the next targets. One walk waits for each miss; many overlap theirs."""
    count = min(SCOUTS, len(targets) - first)
    for index in range(count):
        scouts[index] = targets[first + index]
    for _ in range(_SCOUTED_HOPS):
        for index in range(count):
            prefetch(marks, scouts[index])
            prefetch(ways.offsets, scouts[index])
        for index in range(count):
            prefetch(ways.tails, ways.offsets[scouts[index]])
            prefetch(ways.edges, ways.offsets[scouts[index]])
        for index in range(count):
            slot = ways.offsets[scouts[index]]
            if slot < ways.offsets[scouts[index] + 1]:
                scouts[index] = ways.tails[slot]


@inline
def _retreat(node: int, marks: Integers, state: Integers) -> None:
    marks[node] = state[EPOCH]
    state[HEIGHT] -= 1
    if state[HEIGHT] < state[FRUITFUL]:
        state[FRUITFUL] = state[HEIGHT]
        state[EPOCH] += 1
    if state[HEIGHT] == 0:
        state[TARGET] += 1


@kernel
def count_paths(
    ways: Ways, source: int, targets: Positions, nodes: Positions, cursors: Integers, tally: Tally
) -> bool:
    """Fill `tally` without listing a path, and return whether it is exact.

    An arc that closes a cycle is passed over, which leaves the figures too low.
    """
    paths, longest, stages = tally
    paths[source], stages[source] = 1.0, _COUNTED
    is_exact = True
    for index in range(len(targets)):
        nodes[0], cursors[0] = targets[index], ways.offsets[targets[index]]
        top = 0 if stages[nodes[0]] == _UNSEEN else -1
        while top >= 0:
            node, slot = nodes[top], cursors[top]
            stages[node] = _OPEN
            if slot == ways.offsets[node + 1]:
                stages[node] = _COUNTED
                top -= 1
                continue
            tail = ways.tails[slot]
            if stages[tail] == _UNSEEN:
                top += 1
                nodes[top], cursors[top] = tail, ways.offsets[tail]
                continue
            cursors[top] = slot + 1
            if stages[tail] == _OPEN:
                is_exact = False
            else:
                paths[node] += paths[tail]
                if longest[tail] >= longest[node]:
                    longest[node] = longest[tail] + 1
    return is_exact
