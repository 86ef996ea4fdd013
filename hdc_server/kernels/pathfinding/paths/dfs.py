"""Enumerating paths under general constraints, by a depth-first search that can be suspended.

The search runs from each target back to a set of sources. Three bounds prune it, and none changes
the paths found or their order:
- A BFS from the sources bounds the hops still needed. The caller may deepen it between calls.
- That bound ignores the stack. Where the stack may be in the way, a *probe* (a bidirectional BFS
  that avoids the stack) finds the true distance.
- With weights, hop-limited Bellman-Ford bounds the cost still to come.

To emit shorter paths first it uses iterative deepening, as in IDA* (Korf, "Depth-first
iterative-deepening", 1985): an *iteration* emits the paths of one length, and the next takes the
least length that it pruned. Otherwise one iteration covers all lengths.

Invariants:
- The stack is a valid end of a path: `nodes[0]` is the target, and `edges[i]` joins `nodes[i]` to
  `nodes[i + 1]`.
- The masks exclude whatever is on the stack and may not repeat. Popping restores them.
- The cost of a path is summed from its source, as in every other search.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.paths.bellman_ford import HopCosts, min_cost_within
from hdc_server.kernels.pathfinding.paths.bidirectional_bfs import (
    INFINITE_HOPS,
    BfsState,
    hops_between,
    hops_lower_bound,
)
from hdc_server.kernels.pathfinding.paths.bidirectional_dijkstra import ROUNDING_MARGIN
from hdc_server.kernels.pathfinding.paths.buffer import (
    Doubles,
    Integers,
    Mask,
    PathBuffer,
    append_path,
    is_full,
)
from hdc_server.kernels.pathfinding.paths.search_state import SIZE, FilteredCsr, allows, clear, put
from hdc_server.kernels.runtime.jit import inline, kernel

#: Indexes of `DfsStack.state`.
TARGET = 0  # The index of the current target.
HEIGHT = 1  # The nodes on the stack.
_MIN_HOPS, _MAX_HOPS = 2, 3  # The lengths that this iteration emits.
_NEXT_HOPS = 4  # The least length that this iteration has pruned.
_PATHS = 5  # The paths emitted for this target.
_EARLIER_PATHS = 6  # How many of those came from earlier iterations.
_LENGTHS = 7  # The iterations that emitted a path for this target.
_STATE_SIZE = 8


class PathConstraints(NamedTuple):
    """Which paths are valid, and how many are wanted for each target."""

    min_hops: int
    max_hops: int
    may_repeat_edges: bool
    may_repeat_nodes: bool
    may_be_cycle: bool  # Whether the first node may also be the last.
    has_one_source: bool
    shortest_first: bool
    max_paths: int
    max_lengths: int  # With `shortest_first`, how many distinct lengths to emit.
    probe_slack: int  # Probe when this many hops are to spare. A probe needs a single source.


class Monotonic(NamedTuple):
    """Edge values that must strictly ascend, or descend, from source to target. Empty if unused."""

    ascending: Doubles
    descending: Doubles


class CostBounds(NamedTuple):
    """Bounds on cost: lower ones from Bellman-Ford, and an upper one for each target.

    `are_exact` says that the lower bounds are attained under the constraints, so that only tight
    edges need be followed. `is_minimising` is branch and bound: a complete path only tightens its
    target's upper bound, and is not emitted.
    """

    weights: Doubles
    entries: HopCosts
    latest: Doubles
    upper: Doubles
    are_exact: bool = True
    is_minimising: bool = False


class DfsStack(NamedTuple):
    """The current partial path, with a cell in each array for each of its nodes."""

    nodes: Positions
    edges: Positions
    next_slots: Integers  # The next edge to try from this node.
    costs: Doubles  # From this node to the target. Kept only if the lower bounds are not exact.
    min_hops_left: Integers  # The least bound on hops to a source, of the nodes pushed so far.
    state: Integers


class DfsState(NamedTuple):
    """What `enumerate_paths` changes as it runs. The CSR's masks are writable."""

    stack: DfsStack
    reverse: FilteredCsr
    node_filter: Mask  # The query's own node mask, without the stack.
    from_sources: BfsState


class Probe(NamedTuple):
    """What a probe works with. Its CSR shares the masks of the DFS."""

    forward: FilteredCsr
    from_top: BfsState
    from_source: BfsState


def new_stack(max_hops: int) -> DfsStack:
    size = max_hops + 1  # Only the pages that are written take memory.
    return DfsStack(
        nodes=np.empty(size, np.uint32),
        edges=np.empty(size, np.uint32),
        next_slots=np.empty(size, np.int64),
        costs=np.empty(size),
        min_hops_left=np.empty(size, np.int64),
        state=np.zeros(_STATE_SIZE, np.int64),
    )


@kernel(allocates=False)
def enumerate_paths(
    dfs: DfsState,
    constraints: PathConstraints,
    monotonic: Monotonic,
    bounds: CostBounds | None,
    probe: Probe | None,
    targets: Positions,
    out: PathBuffer,
    max_steps: int,
    cancelled: Integers,
) -> int:
    """Run until the targets are done, `out` is full or `max_steps` are taken. Return the steps.

    Where `bounds` or `probe` is None, numba does not compile the code that would use it.
    """
    stack, csr = dfs.stack, dfs.reverse
    state = stack.state
    steps = 0
    while steps < max_steps and state[TARGET] < len(targets) and not is_full(out):
        steps += 1
        top = state[HEIGHT] - 1
        if top < 0:
            target = targets[state[TARGET]]
            is_source = dfs.from_sources.values[target] == 0
            _begin_iteration(csr, constraints, stack, target, is_source)
            if is_source and state[_MIN_HOPS] == 0:
                _complete_path(bounds, stack, top + 1, out)  # The path of no edges.
        elif _has_edges_left(csr, stack, top) and state[_PATHS] < constraints.max_paths:
            steps += _try_next_edge(dfs, constraints, monotonic, bounds, probe, out, cancelled)
        else:
            _pop(csr, dfs.node_filter, stack)
            if top == 0:
                _end_iteration(constraints, state)
    return steps


@inline
def _try_next_edge(
    dfs: DfsState,
    constraints: PathConstraints,
    monotonic: Monotonic,
    bounds: CostBounds | None,
    probe: Probe | None,
    out: PathBuffer,
    cancelled: Integers,
) -> int:
    """Extend the path by the top node's next edge, if it may. Return the nodes that were probed."""
    stack, csr = dfs.stack, dfs.reverse
    state = stack.state
    top, hops = state[HEIGHT] - 1, state[HEIGHT]
    node, edge = csr.heads[stack.next_slots[top]], csr.edges[stack.next_slots[top]]
    stack.next_slots[top] += 1

    # May a path use this edge? It is written above the top, but not yet pushed.
    hops_left = hops_lower_bound(dfs.from_sources, node)
    if not _admit_length(state, hops + hops_left) or not csr.edge_mask[edge]:
        return 0
    stack.nodes[hops], stack.edges[top] = node, edge
    if not _is_monotonic(monotonic, stack.edges, top):
        return 0
    if bounds is not None and not _is_within_cost(bounds, stack, hops):
        return 0

    # May a path start at this node?
    is_source = hops_left == 0
    if is_source and hops >= state[_MIN_HOPS] and _may_start_at(dfs, constraints, node):
        _complete_path(bounds, stack, hops, out)

    # May a longer path pass through it?
    uses_up_source = is_source and constraints.has_one_source and not constraints.may_repeat_nodes
    if uses_up_source or not csr.node_mask[node]:
        return 0
    if not _admit_length(state, hops + max(hops_left, 1)):
        return 0
    _push(csr, constraints, stack, hops_left)
    if probe is None:
        return 0

    # A shortest path from a node that is nearer than the whole stack cannot run into the stack.
    is_nearest = hops_left < stack.min_hops_left[top] and dfs.from_sources.values[node] < np.inf
    if is_source or is_nearest or state[_MAX_HOPS] - hops - hops_left < constraints.probe_slack:
        return 0
    true_hops_left = _probe(dfs, probe, node, state[_MAX_HOPS] - hops, cancelled)
    if not _admit_length(state, hops + true_hops_left):
        _skip_edges(csr, stack, hops)
    return int(probe.from_top.state[SIZE] + probe.from_source.state[SIZE])


@inline
def _begin_iteration(
    csr: FilteredCsr, constraints: PathConstraints, stack: DfsStack, target: int, is_source: bool
) -> None:
    state = stack.state
    state[_MIN_HOPS] = max(constraints.min_hops, state[_NEXT_HOPS])
    state[_MAX_HOPS] = state[_MIN_HOPS] if constraints.shortest_first else constraints.max_hops
    state[_NEXT_HOPS], state[_EARLIER_PATHS], state[HEIGHT] = INFINITE_HOPS, state[_PATHS], 1
    stack.nodes[0], stack.next_slots[0] = target, csr.offsets[target]
    stack.costs[0], stack.min_hops_left[0] = 0.0, INFINITE_HOPS
    if not constraints.may_repeat_nodes:
        csr.node_mask[target] = False
    if is_source and constraints.has_one_source and not constraints.may_be_cycle:
        _skip_edges(csr, stack, state[HEIGHT] - 1)


@inline
def _end_iteration(constraints: PathConstraints, state: Integers) -> None:
    """Move on to the next target, unless this one needs longer paths."""
    state[_LENGTHS] += state[_PATHS] > state[_EARLIER_PATHS]
    is_done = state[_PATHS] == constraints.max_paths or state[_LENGTHS] == constraints.max_lengths
    if is_done or state[_NEXT_HOPS] > constraints.max_hops:
        state[TARGET] += 1
        state[_NEXT_HOPS] = state[_PATHS] = state[_LENGTHS] = 0


@inline
def _push(csr: FilteredCsr, constraints: PathConstraints, stack: DfsStack, hops_left: int) -> None:
    """Push the node and edge that have been written just above the top."""
    top = stack.state[HEIGHT]
    stack.state[HEIGHT] = top + 1
    stack.next_slots[top] = csr.offsets[stack.nodes[top]]
    stack.min_hops_left[top] = min(stack.min_hops_left[top - 1], hops_left)
    csr.node_mask[stack.nodes[top]] = constraints.may_repeat_nodes
    csr.edge_mask[stack.edges[top - 1]] = constraints.may_repeat_edges


@inline
def _pop(csr: FilteredCsr, node_filter: Mask, stack: DfsStack) -> None:
    top = stack.state[HEIGHT] - 1
    stack.state[HEIGHT] = top
    csr.node_mask[stack.nodes[top]] = allows(node_filter, stack.nodes[top])
    if top:
        csr.edge_mask[stack.edges[top - 1]] = True


@inline
def _has_edges_left(csr: FilteredCsr, stack: DfsStack, top: int) -> bool:
    return bool(stack.next_slots[top] < csr.offsets[stack.nodes[top] + 1])


@inline
def _skip_edges(csr: FilteredCsr, stack: DfsStack, top: int) -> None:
    stack.next_slots[top] = csr.offsets[stack.nodes[top] + 1]


@inline
def _admit_length(state: Integers, hops: int) -> bool:
    """Whether this iteration allows a path of `hops` edges. If not, note it for the next one."""
    if hops > state[_MAX_HOPS]:
        state[_NEXT_HOPS] = min(state[_NEXT_HOPS], hops)
    return bool(hops <= state[_MAX_HOPS])


@inline
def _is_monotonic(monotonic: Monotonic, edges: Positions, top: int) -> bool:
    """Compare an edge with the one after it on the path. NaN, a missing value, always fails."""
    up, down = monotonic
    if len(down) and not down[edges[top]] > (down[edges[top - 1]] if top else -np.inf):
        return False
    return not len(up) or up[edges[top]] < (up[edges[top - 1]] if top else np.inf)


@inline
def _is_within_cost(bounds: CostBounds, stack: DfsStack, hops: int) -> bool:
    """Whether a cheapest path may end with the `hops` edges on the stack."""
    weight, hops_left = bounds.weights[stack.edges[hops - 1]], stack.state[_MAX_HOPS] - hops
    at_tail = min_cost_within(bounds.entries, bounds.latest, stack.nodes[hops], hops_left)
    if bounds.are_exact:
        head = stack.nodes[hops - 1]
        at_head = min_cost_within(bounds.entries, bounds.latest, head, hops_left + 1)
        return bool(at_tail + weight == at_head)
    stack.costs[hops] = stack.costs[hops - 1] + weight
    estimate, upper = at_tail + stack.costs[hops], bounds.upper[stack.state[TARGET]]
    if not estimate <= upper * ROUNDING_MARGIN:
        return False
    if not bounds.is_minimising or estimate * ROUNDING_MARGIN < upper:
        return True
    # The estimate was summed from the target, and is too close to call. Ties must be pruned, as
    # there may be exponentially many, but a path that is cheaper by one rounding must not be.
    return bool(_cost_at_target(bounds.weights, stack, hops, at_tail) < upper)


@inline
def _cost_at_target(weights: Doubles, stack: DfsStack, hops: int, cost: float) -> float:
    """Add the stack's weights to `cost` in the order of the path, which decides the rounding."""
    for index in range(hops - 1, -1, -1):
        cost += weights[stack.edges[index]]
    return cost


@inline
def _may_start_at(dfs: DfsState, constraints: PathConstraints, source: int) -> bool:
    if source == dfs.stack.nodes[0]:
        return constraints.may_be_cycle
    # The ends are exempt from the node filter, so only being on the stack rules a source out.
    return dfs.reverse.node_mask[source] or not allows(dfs.node_filter, source)


@inline
def _complete_path(bounds: CostBounds | None, stack: DfsStack, hops: int, out: PathBuffer) -> None:
    cost = float(hops)
    if bounds is not None:
        cost = _cost_at_target(bounds.weights, stack, hops, 0.0)
        if cost > bounds.upper[stack.state[TARGET]]:
            return
        if bounds.is_minimising:
            bounds.upper[stack.state[TARGET]] = cost
            return
    append_path(out, stack.nodes, stack.edges, hops, cost)
    stack.state[_PATHS] += 1


@inline
def _probe(dfs: DfsState, probe: Probe, node: int, max_hops: int, cancelled: Integers) -> int:
    """The hops from the only source to `node`, avoiding the stack, as `hops_between` gives."""
    forward, from_top, from_source = probe
    for bfs, origin in ((from_top, node), (from_source, dfs.from_sources.nodes[0])):
        clear(bfs)
        put(bfs, origin, 0.0)
    return hops_between(dfs.reverse, forward, from_top, from_source, max_hops, cancelled)
