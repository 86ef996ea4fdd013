"""The shortest paths from one source to some targets, without searching the whole graph.

BFS or Dijkstra's search finds the distances, and the tight edges are then followed back from the
targets. Where those paths may break a hop limit or a monotonic constraint, `hop_limited` is used.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from hdc_server.algorithms.pathfinding.paths.batches import UNLIMITED, PathBatch, check_path_limit
from hdc_server.algorithms.pathfinding.paths.filtered_graph import FilteredGraph
from hdc_server.algorithms.pathfinding.paths.hop_limited import cheapest_paths
from hdc_server.algorithms.pathfinding.paths.subgraph import ShortestPathSubgraph
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.paths.bidirectional_bfs import (
    bfs_to_targets,
    bidirectional_bfs,
    extend_to_target,
)
from hdc_server.kernels.pathfinding.paths.bidirectional_dijkstra import (
    DijkstraState,
    bidirectional_dijkstra,
    settle_targets,
)
from hdc_server.kernels.pathfinding.paths.predecessors import Predecessors, collect_predecessors
from hdc_server.kernels.pathfinding.paths.search_state import FRONTIER, SIZE, NodeMap, keys_among

#: Dijkstra's search cannot stop at a hop limit. Towards many targets it would cover the graph,
#: which costs more than this many rounds of Bellman-Ford do near the source.
_FEW_HOPS = 8

#: Enough for the edges of most subgraphs. A larger one is collected a second time.
_INITIAL_CAPACITY = 1024


class _SearchResult(NamedTuple):
    subgraph: ShortestPathSubgraph
    targets: Positions  # Those that were reached, as the subgraph numbers them.
    nodes_explored: int  # The nodes that a BFS expanded. It is 0 with weights.


def shortest_paths(
    graph: FilteredGraph,
    source: int,
    targets: Positions,
    *,
    max_hops: int | None,
    per_target: int = UNLIMITED,
    bidirectional: bool,
    whole: bool = False,
) -> Iterator[PathBatch]:
    """Every shortest path to each target, among the paths of at most `max_hops` edges.

    The path from the source to itself has no edges. `targets` must be sorted, and a `bidirectional`
    search takes only one. `whole` is as in `ShortestPathSubgraph.paths`.
    """
    graph.require_finite_costs(
        lambda scaled: shortest_paths(
            scaled, source, targets, max_hops=max_hops, per_target=1, bidirectional=bidirectional
        )
    )
    context, longest = graph.context, graph.node_count - 1
    max_hops = longest if max_hops is None else min(max_hops, longest)
    may_exceed_hops = graph.is_weighted and max_hops < longest
    prefers_bellman_ford = may_exceed_hops and len(targets) > 1 and max_hops <= _FEW_HOPS
    if not graph.is_monotonic and not prefers_bellman_ford:
        subgraph, reached, _ = _search(graph, source, targets, max_hops, bidirectional)
        if not may_exceed_hops or subgraph.is_known_within(max_hops, reached, context):
            return subgraph.paths(reached, context, per_target=per_target, whole=whole)
    paths = partial(cheapest_paths, graph, source, targets, max_hops, per_target)
    if whole and per_target * len(targets) > context.runtime.limits.result_paths:
        check_path_limit(paths(), context)
    return paths()


def first_shortest_path(
    graph: FilteredGraph, source: int, target: int, max_hops: int
) -> tuple[PathBatch | None, int]:
    """A batch of one shortest path, or None; and how many nodes a BFS expanded to find it.

    `max_hops` applies only to a graph without weights.
    """
    targets = np.array([target], np.uint32)
    graph.require_finite_costs(
        lambda scaled: shortest_paths(
            scaled, source, targets, max_hops=None, per_target=1, bidirectional=True
        )
    )
    subgraph, reached, explored = _search(graph, source, targets, max_hops, bidirectional=True)
    return next(subgraph.paths(reached, graph.context, limit=1), None), explored


def _search(
    graph: FilteredGraph, source: int, targets: Positions, max_hops: int, bidirectional: bool
) -> _SearchResult:
    """Find the shortest-path subgraph to the targets. `max_hops` bounds only a BFS."""
    with (
        graph.scratch.node_map(np.array([source], np.uint32)) as from_source,
        graph.scratch.node_map(targets if bidirectional else targets[:0]) as from_target,
    ):
        if graph.is_weighted:
            _dijkstra(graph, from_source, from_target, targets)
        else:
            _bfs(graph, from_source, from_target, targets, max_hops)
        graph.context.cancellation.check()
        explored = int(from_source.state[FRONTIER] + from_target.state[FRONTIER])
        reached = keys_among(from_source, targets)
        local_ids = from_target  # The reverse search is over, so its map is free.
        subgraph = _subgraph(graph, from_source, reached, local_ids)
        return _SearchResult(subgraph, local_ids.values[reached].astype(np.uint32), explored)


def _bfs(
    graph: FilteredGraph,
    from_source: NodeMap,
    from_target: NodeMap,
    targets: Positions,
    max_hops: int,
) -> None:
    """Fill `from_source`, searching from the target too unless `from_target` is empty."""
    forward, cancelled = graph.forward, graph.context.cancellation.flag
    if not from_target.state[SIZE]:
        bfs_to_targets(forward, from_source, targets, max_hops, cancelled)
        return
    hops = bidirectional_bfs(forward, graph.reverse, from_source, from_target, max_hops, cancelled)
    if hops <= max_hops:
        extend_to_target(forward, from_source, from_target)


def _dijkstra(
    graph: FilteredGraph, from_source: NodeMap, from_target: NodeMap, targets: Positions
) -> None:
    """Fill `from_source`, searching from the target too unless `from_target` is empty."""
    weights, cancelled = graph.weights, graph.context.cancellation.flag
    best, reverse_radius = np.inf, 0.0
    with graph.scratch.heap(from_source.nodes[0]) as heap:
        forward = DijkstraState(graph.forward, from_source, heap)
        if from_target.state[SIZE]:
            with graph.scratch.heap(from_target.nodes[0]) as reverse_heap:
                reverse = DijkstraState(graph.reverse, from_target, reverse_heap)
                best, reverse_radius = bidirectional_dijkstra(forward, reverse, weights, cancelled)
            if best == np.inf:
                return
        settle_targets(forward, from_target, reverse_radius, best, weights, targets, cancelled)


def _subgraph(
    graph: FilteredGraph, distances: NodeMap, targets: Positions, local_ids: NodeMap
) -> ShortestPathSubgraph:
    """The part of the shortest-path subgraph that leads to `targets`, numbered in `local_ids`."""
    capacity, needed = 0, _INITIAL_CAPACITY + 2 * len(targets)
    while needed > capacity:
        capacity = needed
        out = Predecessors(np.empty(capacity + 2, np.uint32), *np.empty((2, capacity), np.uint32))
        needed = collect_predecessors(
            graph.reverse, graph.weights, distances, targets, local_ids, out
        )
    positions = local_ids.nodes[: local_ids.state[SIZE]].copy()
    predecessors = Predecessors(out.offsets[: len(positions) + 1], out.tails, out.edges)
    return ShortestPathSubgraph(predecessors, 0, distances.values[positions], positions)
