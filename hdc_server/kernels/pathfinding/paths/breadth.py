"""Breadth-first searches, from one end of a pair or from both.

A ball is the labels of one search: the exact hops to every node within its radius. It grows by
whole levels, so when two balls first share a node, their radii add up to the distance. That holds
for an odd distance too, since the last level carries one ball across the middle edge.
"""

from __future__ import annotations

import numpy as np

from hdc_server.kernels.pathfinding.paths.buffer import Integers, Positions
from hdc_server.kernels.pathfinding.paths.labels import (
    FRONTIER,
    RADIUS,
    SIZE,
    Labels,
    Region,
    is_open,
    label,
)
from hdc_server.kernels.runtime.intrinsics import atomic_load, prefetch
from hdc_server.kernels.runtime.jit import inline, kernel

#: More hops than any path has.
FAR = 1 << 40

_LOOK_AHEAD = 4


@kernel
def reach(region: Region, ball: Labels, targets: Positions, most_hops: int, stop: Integers) -> None:
    """Grow `ball` until it holds all of `targets` that are within `most_hops`."""
    for index in range(len(targets)):
        while ball.values[targets[index]] == np.inf:
            if _is_complete(ball) or ball.state[RADIUS] >= most_hops or atomic_load(stop, 0):
                return
            _grow(region, ball)


@kernel
def grow_within(region: Region, ball: Labels, most_hops: int, credit: int) -> int:
    """Grow `ball` by the levels that `credit` steps pay for, and return what is left of it."""
    while not _is_complete(ball) and ball.state[RADIUS] < most_hops:
        price = _frontier_steps(region, ball)
        if price > credit:
            break
        credit -= price
        _grow(region, ball)
    return credit


@kernel
def meet(
    ahead: Region, behind: Region, forward: Labels, backward: Labels, most_hops: int, stop: Integers
) -> int:
    """Grow the cheaper of two one-node balls until they meet, and return the hops between them.

    Above `most_hops` the answer is only a lower bound, and it is `FAR` if there is no path.
    """
    if forward.order[0] == backward.order[0]:
        return 0
    forward_price = _frontier_steps(ahead, forward)
    backward_price = _frontier_steps(behind, backward)
    for hops in range(1, most_hops + 1):
        is_forward = forward_price <= backward_price
        region, ball, other = (
            (ahead, forward, backward) if is_forward else (behind, backward, forward)
        )
        _grow(region, ball)
        if _is_complete(ball) or atomic_load(stop, 0):
            return FAR
        if _touches(region, ball, other):
            return hops
        if is_forward:
            forward_price = _frontier_steps(region, ball)
        else:
            backward_price = _frontier_steps(region, ball)
    return most_hops + 1


@kernel
def carry_on(ahead: Region, forward: Labels, backward: Labels) -> None:
    """Once the balls have met, extend the forward labels along shortest paths to the target."""
    index = forward.state[FRONTIER]
    while index < forward.state[SIZE]:
        node = forward.order[index]
        index += 1
        left = backward.values[node]
        if left == np.inf or left == 0 or not _may_leave(ahead, forward, node):
            continue
        for slot in range(ahead.offsets[node], ahead.offsets[node + 1]):
            head = ahead.neighbours[slot]
            if backward.values[head] == left - 1 and is_open(ahead.open_edges, ahead.edges[slot]):
                label(forward, head, forward.values[node] + 1)


@inline
def fewest_hops(ball: Labels, node: int) -> int:
    """A lower bound on the hops between `node` and the ball's origins: exact within the ball."""
    if ball.values[node] < np.inf:
        return int(ball.values[node])
    return FAR if _is_complete(ball) else ball.state[RADIUS] + 1


@inline
def _is_complete(ball: Labels) -> bool:
    return bool(ball.state[FRONTIER] == ball.state[SIZE])


@inline
def _may_leave(region: Region, ball: Labels, node: int) -> bool:
    return is_open(region.open_nodes, node) or ball.values[node] == 0


@inline
def _grow(region: Region, ball: Labels) -> None:
    first, stop = ball.state[FRONTIER], ball.state[SIZE]
    hops = float(ball.state[RADIUS] + 1)
    size = stop
    for index in range(first, stop):
        node = ball.order[index]
        if index + _LOOK_AHEAD < stop:
            prefetch(region.neighbours, region.offsets[ball.order[index + _LOOK_AHEAD]])
        if not _may_leave(region, ball, node):
            continue
        for slot in range(region.offsets[node], region.offsets[node + 1]):
            head = region.neighbours[slot]
            if ball.values[head] == np.inf and is_open(region.open_edges, region.edges[slot]):
                ball.values[head], ball.order[size] = hops, head
                size += 1
    ball.state[FRONTIER], ball.state[SIZE] = stop, size
    ball.state[RADIUS] += 1


@inline
def _frontier_steps(region: Region, ball: Labels) -> int:
    """What the next level costs."""
    steps = 0
    for index in range(ball.state[FRONTIER], ball.state[SIZE]):
        node = ball.order[index]
        steps += 1 + region.offsets[node + 1] - region.offsets[node]
    return steps


@inline
def _touches(region: Region, ball: Labels, other: Labels) -> bool:
    for index in range(ball.state[FRONTIER], ball.state[SIZE]):
        node = ball.order[index]
        if other.values[node] < np.inf and _may_leave(region, other, node):
            return True
    return False
