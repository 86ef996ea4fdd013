"""The cheapest paths that Dijkstra's search cannot find: hop-limited ones, monotonic ones, cycles.

Hop-limited Bellman-Ford gives each node's least cost for each number of hops, and a DFS back from
the targets follows the edges that attain those costs. Bellman-Ford knows nothing of monotonic
constraints or cycles. For those its costs are only lower bounds, and branch and bound first finds
each target's true least cost.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hdc_server.algorithms.pathfinding.paths.batches import UNLIMITED, PathBatch
from hdc_server.algorithms.pathfinding.paths.dfs import dfs_paths
from hdc_server.algorithms.pathfinding.paths.filtered_graph import FilteredGraph
from hdc_server.core.limits import exceeded
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.paths.bellman_ford import HopCosts, new_hop_costs, relax_round
from hdc_server.kernels.pathfinding.paths.bidirectional_bfs import (
    INFINITE_HOPS,
    BfsState,
    bfs_within_budget,
)
from hdc_server.kernels.pathfinding.paths.dfs import CostBounds, PathConstraints
from hdc_server.kernels.pathfinding.paths.search_state import NodeMap, keys_among

_BYTES_PER_ENTRY = 24

#: The share of the server's memory limit that the Bellman-Ford entries of one search may take.
_MEMORY_SHARE = 1 / 8


def cheapest_paths(
    graph: FilteredGraph,
    source: int,
    targets: Positions,
    max_hops: int,
    per_target: int,
    *,
    cycles: bool = False,
) -> Iterator[PathBatch]:
    """The cheapest simple paths within `max_hops`. With `cycles`, the only target is `source`."""
    constraints = PathConstraints(
        min_hops=int(cycles),
        max_hops=max_hops,
        may_repeat_edges=False,
        may_repeat_nodes=False,
        may_be_cycle=cycles,
        has_one_source=True,
        shortest_first=False,
        max_paths=per_target,
        max_lengths=UNLIMITED,
        probe_slack=0 if cycles else INFINITE_HOPS,
    )
    origin = np.array([source], np.uint32)
    with graph.scratch.node_map(origin) as latest, graph.scratch.node_map(origin) as from_source:
        entries = _bellman_ford(graph, latest, targets, max_hops)
        targets = keys_among(latest, targets)
        upper = entries.costs[latest.values[targets].astype(np.int64)]
        are_exact = not (cycles or graph.is_monotonic)
        bounds = CostBounds(graph.weights, entries, latest.values, upper, are_exact)
        if not are_exact:
            _branch_and_bound(graph, from_source, targets, constraints, bounds)
            has_path = upper < np.inf
            targets, bounds = targets[has_path], bounds._replace(upper=upper[has_path])
        yield from dfs_paths(graph, from_source, targets, constraints, bounds)


def _branch_and_bound(
    graph: FilteredGraph,
    from_source: BfsState,
    targets: Positions,
    constraints: PathConstraints,
    bounds: CostBounds,
) -> None:
    """Set `bounds.upper` to each target's least cost, or to infinity if it has no valid path.

    The hop limit doubles from pass to pass, so that short paths give bounds to prune the long ones.
    """
    bounds.upper.fill(np.inf)
    bounds = bounds._replace(is_minimising=True)
    for halvings in reversed(range(constraints.max_hops.bit_length() or 1)):
        shorter = constraints._replace(max_hops=constraints.max_hops >> halvings)
        list(dfs_paths(graph, from_source, targets, shorter, bounds))  # It yields nothing.


def _bellman_ford(
    graph: FilteredGraph, latest: NodeMap, targets: Positions, max_hops: int
) -> HopCosts:
    """Run up to `max_hops` rounds from the origin of `latest`, which ends up indexing the result.

    A BFS from the targets is given as much work as the rounds, and rules out nodes too far away.
    """
    forward, weights = graph.forward, graph.weights
    entries = new_hop_costs(1)
    entries.nodes[0] = latest.nodes[0]
    first, end, budget = 0, 1, 0
    with graph.scratch.node_map(targets) as from_targets:
        for hops_left in reversed(range(max_hops)):
            if first == end:
                break
            graph.context.cancellation.check()
            tails = entries.nodes[first:end]
            work = int((forward.offsets[tails + 1] - forward.offsets[tails]).sum())
            budget = bfs_within_budget(graph.reverse, from_targets, hops_left, budget + work)
            entries = _reserve(graph, entries, end + min(work, graph.node_count))
            count = relax_round(
                forward, weights, entries, latest, first, end, from_targets, hops_left
            )
            first, end = end, count
    return entries


def _reserve(graph: FilteredGraph, entries: HopCosts, needed: int) -> HopCosts:
    """The same entries, with room for at least `needed`."""
    if needed <= len(entries.nodes):
        return entries
    capacity, allowed = 2 * needed, graph.context.runtime.limits.memory_bytes
    if capacity * _BYTES_PER_ENTRY > allowed * _MEMORY_SHARE:
        what = "the memory for cheapest paths within this many hops"
        raise exceeded("memory_bytes", allowed, what, "lower the depth, or lift it altogether")
    return HopCosts._make(np.resize(np.asarray(column), capacity) for column in entries)
