"""Running the depth-first path enumeration in slices, between which batches are yielded."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from hdc_server.algorithms.pathfinding.paths.batches import (
    SLICE_STEPS,
    PathBatch,
    drain,
    new_buffer,
)
from hdc_server.algorithms.pathfinding.paths.filtered_graph import FilteredGraph
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.paths.bidirectional_bfs import (
    INFINITE_HOPS,
    BfsState,
    bfs_within_budget,
)
from hdc_server.kernels.pathfinding.paths.dfs import (
    HEIGHT,
    TARGET,
    CostBounds,
    DfsState,
    PathConstraints,
    Probe,
    enumerate_paths,
    new_stack,
)

#: The first slice is short, so that the BFS starts to prune early. Later ones double.
_FIRST_SLICE_STEPS = 1024


def dfs_paths(
    graph: FilteredGraph,
    from_sources: BfsState,
    targets: Positions,
    constraints: PathConstraints,
    bounds: CostBounds | None = None,
) -> Iterator[PathBatch]:
    """The valid paths to each of `targets` in turn, from the origins of `from_sources`.

    That BFS, which prunes the DFS, is given as much work as the DFS has done. So a near pair never
    pays for the whole graph, and a long search soon has exact bounds.
    """
    cancellation = graph.context.cancellation
    out = new_buffer(constraints.max_hops)
    steps = budget = _FIRST_SLICE_STEPS
    with _dfs_state(graph, from_sources, constraints.max_hops) as (dfs, probe):
        may_probe = constraints.probe_slack < INFINITE_HOPS
        pruning = graph.monotonic, bounds, probe if may_probe else None
        while dfs.stack.state[TARGET] < len(targets):
            budget = bfs_within_budget(graph.forward, from_sources, constraints.max_hops, budget)
            budget += enumerate_paths(
                dfs, constraints, *pruning, targets, out, steps, cancellation.flag
            )
            cancellation.check()
            steps = min(2 * steps, SLICE_STEPS)
            if out.size[0]:
                yield drain(out)


@contextmanager
def _dfs_state(
    graph: FilteredGraph, from_sources: BfsState, max_hops: int
) -> Iterator[tuple[DfsState, Probe]]:
    """The DFS writes to its masks, so it gets copies of the filters, or else borrowed masks."""
    stack, no_nodes = new_stack(max_hops), np.empty(0, np.uint32)
    node_filter, edge_filter = graph.forward.node_mask, graph.forward.edge_mask
    with (
        graph.scratch.masks() as (all_nodes, all_edges),
        graph.scratch.node_map(no_nodes) as from_top,
        graph.scratch.node_map(no_nodes) as from_source,
    ):
        nodes = node_filter.copy() if len(node_filter) else all_nodes
        edges = edge_filter.copy() if len(edge_filter) else all_edges
        forward = graph.forward._replace(node_mask=nodes, edge_mask=edges)
        reverse = graph.reverse._replace(node_mask=nodes, edge_mask=edges)
        probe = Probe(forward, from_top, from_source)
        try:
            yield DfsState(stack, reverse, node_filter, from_sources), probe
        finally:  # An abandoned search still has its stack masked out.
            height = stack.state[HEIGHT]
            all_nodes[stack.nodes[:height]] = True
            all_edges[stack.edges[: max(height - 1, 0)]] = True
