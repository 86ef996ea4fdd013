"""Paths under any rules, by a resumable depth-first search from each start to a set of goals.

Three things keep it out of dead ends, and none changes the paths found or their order:
- `goal` is a ball around the goals. It bounds the hops still needed, and may grow between calls.
- That bound ignores the stack. Where the stack may be in the way, a probe (a search from both
  ends, around the stack) tells the truth.
- With weights, fares bound the cost still to pay.

To list the shortest paths first, the search deepens: each round lists the paths of one length,
and notes the least length for which a branch that it cut would have had room.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdc_server.kernels.pathfinding.paths.breadth import FAR, fewest_hops, meet
from hdc_server.kernels.pathfinding.paths.buffer import (
    Doubles,
    Integers,
    Mask,
    PathBuffer,
    Positions,
    append_path,
    is_full,
)
from hdc_server.kernels.pathfinding.paths.dijkstra import ROUNDING
from hdc_server.kernels.pathfinding.paths.fares import Fares, cheapest_within
from hdc_server.kernels.pathfinding.paths.labels import SIZE, Labels, Region, clear, is_open, label
from hdc_server.kernels.runtime.jit import inline, kernel

#: Indexes of `Stack.state`: the start in hand and the nodes stacked; the round's least and most
#: hops, and the next round's; the start's paths, its paths before this round, and its lengths.
START, HEIGHT, LEAST, MOST, NEXT, FOUND, FOUND_BEFORE, GROUPS = range(8)


class Rules(NamedTuple):
    """What a path must be like, and how many are wanted from each start.

    A probe needs a single goal. It is sent when `probe_slack` or more hops are to spare.
    """

    least_hops: int
    most_hops: int
    repeats_edges: bool
    repeats_nodes: bool
    may_close: bool
    has_one_goal: bool
    deepens: bool
    most_paths: int
    most_groups: int
    probe_slack: int


class Slopes(NamedTuple):
    """Edge values that must strictly rise, or fall, up the stack. Each may be empty."""

    rising: Doubles
    falling: Doubles


class Prices(NamedTuple):
    """A path may cost no more than its start's ceiling. No weights means that nothing has a cost.

    If the fares `are_exact`, not just lower bounds, every step must be tight between two of them.
    While `haggling`, a path lowers the ceiling instead of being written out.
    """

    weights: Doubles
    fares: Fares
    newest: Doubles
    ceilings: Doubles
    are_exact: bool = True
    haggling: bool = False


class Stack(NamedTuple):
    """Each stacked node has the cost up to it, and the fewest hops to a goal seen up to it."""

    nodes: Positions
    edges: Positions
    cursors: Integers
    costs: Doubles
    nearest: Integers
    state: Integers


class Ground(NamedTuple):
    """The masks of `outward` and `inward` are one pair, in which the stack closes what it holds.

    `passable` is the mask of nodes as it was. `here` and `there` are the probe's two balls.
    """

    outward: Region
    inward: Region
    passable: Mask
    goal: Labels
    here: Labels
    there: Labels


@kernel
def hunt(
    ground: Ground,
    rules: Rules,
    slopes: Slopes,
    prices: Prices,
    starts: Positions,
    stack: Stack,
    out: PathBuffer,
    steps: int,
    stop: Integers,
) -> int:
    """Go on until the starts are done, `out` is full or `steps` are taken. Return the steps."""
    region, state = ground.outward, stack.state
    taken = 0
    while taken < steps and state[START] < len(starts) and not is_full(out):
        taken += 1
        top = state[HEIGHT] - 1
        if top < 0:
            is_goal = ground.goal.values[starts[state[START]]] == 0
            _begin_round(region, rules, stack, starts[state[START]], is_goal)
            if is_goal and state[LEAST] == 0:
                _arrive(prices, stack, top + 1, out)
        elif _has_step(region, stack, top) and state[FOUND] < rules.most_paths:
            taken += _try_step(ground, rules, slopes, prices, stack, out, stop)
        else:
            _pop(region, ground.passable, stack)
            if top == 0:
                _end_round(rules, state)
    return taken


@inline
def _try_step(
    ground: Ground,
    rules: Rules,
    slopes: Slopes,
    prices: Prices,
    stack: Stack,
    out: PathBuffer,
    stop: Integers,
) -> int:
    """Follow the top node's next edge, if a path may. Return the steps spent on a probe."""
    region, state = ground.outward, stack.state
    top, hops = state[HEIGHT] - 1, state[HEIGHT]
    node, edge = region.neighbours[stack.cursors[top]], region.edges[stack.cursors[top]]
    stack.cursors[top] += 1
    to_go = fewest_hops(ground.goal, node)
    if not _fits(state, hops + to_go) or not region.open_edges[edge]:
        return 0
    stack.nodes[hops], stack.edges[top] = node, edge
    if not _keeps_slopes(slopes, stack.edges, top) or not _is_affordable(prices, stack, hops):
        return 0
    if to_go == 0 and hops >= state[LEAST] and _may_end(ground, rules, stack.nodes[0], node):
        _arrive(prices, stack, hops, out)
    is_spent = to_go == 0 and rules.has_one_goal and not rules.repeats_nodes
    if is_spent or not region.open_nodes[node] or not _fits(state, hops + max(to_go, 1)):
        return 0
    _push(region, rules, stack, to_go)
    # Downhill from a node nearer than all on the stack, nothing can be in the way.
    is_sure = to_go == 0 or (to_go < stack.nearest[top] and ground.goal.values[node] < np.inf)
    if is_sure or state[MOST] - hops - to_go < rules.probe_slack:
        return 0
    if not _fits(state, hops + _probe(ground, node, state[MOST] - hops, stop)):
        _give_up(region, stack, hops)
    return int(ground.here.state[SIZE] + ground.there.state[SIZE])


@inline
def _begin_round(region: Region, rules: Rules, stack: Stack, start: int, is_goal: bool) -> None:
    state = stack.state
    state[LEAST] = max(rules.least_hops, state[NEXT])
    state[MOST] = state[LEAST] if rules.deepens else rules.most_hops
    state[NEXT], state[FOUND_BEFORE], state[HEIGHT] = FAR, state[FOUND], 1
    stack.nodes[0], stack.cursors[0] = start, region.offsets[start]
    stack.costs[0], stack.nearest[0] = 0.0, FAR
    if not rules.repeats_nodes:
        region.open_nodes[start] = False
    if is_goal and rules.has_one_goal and not rules.may_close:
        _give_up(region, stack, state[HEIGHT] - 1)


@inline
def _end_round(rules: Rules, state: Integers) -> None:
    state[GROUPS] += state[FOUND] > state[FOUND_BEFORE]
    has_enough = state[FOUND] == rules.most_paths or state[GROUPS] == rules.most_groups
    if has_enough or state[NEXT] > rules.most_hops:
        state[START] += 1
        state[NEXT] = state[FOUND] = state[GROUPS] = 0


@inline
def _push(region: Region, rules: Rules, stack: Stack, to_go: int) -> None:
    """Take the step that has been written just above the top."""
    top = stack.state[HEIGHT]
    stack.state[HEIGHT] = top + 1
    stack.cursors[top] = region.offsets[stack.nodes[top]]
    stack.nearest[top] = min(stack.nearest[top - 1], to_go)
    region.open_nodes[stack.nodes[top]] = rules.repeats_nodes
    region.open_edges[stack.edges[top - 1]] = rules.repeats_edges


@inline
def _pop(region: Region, passable: Mask, stack: Stack) -> None:
    top = stack.state[HEIGHT] - 1
    stack.state[HEIGHT] = top
    region.open_nodes[stack.nodes[top]] = is_open(passable, stack.nodes[top])
    if top:
        region.open_edges[stack.edges[top - 1]] = True


@inline
def _has_step(region: Region, stack: Stack, top: int) -> bool:
    return bool(stack.cursors[top] < region.offsets[stack.nodes[top] + 1])


@inline
def _give_up(region: Region, stack: Stack, top: int) -> None:
    stack.cursors[top] = region.offsets[stack.nodes[top] + 1]


@inline
def _fits(state: Integers, hops: int) -> bool:
    """Whether this round has room for so many hops. If not, a later one may."""
    if hops > state[MOST]:
        state[NEXT] = min(state[NEXT], hops)
    return bool(hops <= state[MOST])


@inline
def _keeps_slopes(slopes: Slopes, edges: Positions, top: int) -> bool:
    """An edge without the value has NaN, which neither rises nor falls."""
    rising, falling = slopes
    if len(rising) and not rising[edges[top]] > (rising[edges[top - 1]] if top else -np.inf):
        return False
    return not len(falling) or falling[edges[top]] < (falling[edges[top - 1]] if top else np.inf)


@inline
def _is_affordable(prices: Prices, stack: Stack, hops: int) -> bool:
    if not len(prices.weights):
        return True
    weight, hops_left = prices.weights[stack.edges[hops - 1]], stack.state[MOST] - hops
    rest = cheapest_within(prices.fares, prices.newest, stack.nodes[hops], hops_left)
    if prices.are_exact:
        due = cheapest_within(prices.fares, prices.newest, stack.nodes[hops - 1], hops_left + 1)
        return bool(rest + weight == due)
    stack.costs[hops] = stack.costs[hops - 1] + weight
    least, ceiling = stack.costs[hops] + rest, prices.ceilings[stack.state[START]]
    return bool(least < ceiling if prices.haggling else least <= ceiling * ROUNDING)


@inline
def _may_end(ground: Ground, rules: Rules, start: int, node: int) -> bool:
    if node == start:
        return rules.may_close
    return ground.outward.open_nodes[node] or not is_open(ground.passable, node)


@inline
def _arrive(prices: Prices, stack: Stack, hops: int, out: PathBuffer) -> None:
    cost = float(hops)
    if len(prices.weights):
        cost = 0.0
        for index in range(hops - 1, -1, -1):  # From the source, since the order affects rounding.
            cost += prices.weights[stack.edges[index]]
        if cost > prices.ceilings[stack.state[START]]:
            return
        if prices.haggling:
            prices.ceilings[stack.state[START]] = cost
            return
    append_path(out, stack.nodes, stack.edges, hops, cost)
    stack.state[FOUND] += 1


@inline
def _probe(ground: Ground, node: int, most_hops: int, stop: Integers) -> int:
    for ball, origin in ((ground.here, node), (ground.there, ground.goal.order[0])):
        clear(ball)
        label(ball, origin, 0.0)
    return meet(ground.outward, ground.inward, ground.here, ground.there, most_hops, stop)
