"""The paths between two sets of nodes: what `ab()` and GQL's quantified edges ask for.

This module only chooses the search:

    all paths within some hops                   `dfs`, once for all the pairs
    the k shortest, or shortest with a minimum   `dfs` with iterative deepening, for each source
    all that tie for shortest or cheapest        `one_to_many`, for each source
    the cheapest cycles                          `hop_limited`
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.pathfinding.paths.batches import UNLIMITED, PathBatch, coalesced
from hdc_server.algorithms.pathfinding.paths.dfs import dfs_paths
from hdc_server.algorithms.pathfinding.paths.filtered_graph import FilteredGraph
from hdc_server.algorithms.pathfinding.paths.formatting import PathFormat, path_rows
from hdc_server.algorithms.pathfinding.paths.hop_limited import cheapest_paths
from hdc_server.algorithms.pathfinding.paths.one_to_many import shortest_paths
from hdc_server.core.enums import Direction, PathMode, PropertyRef, Shortest
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError
from hdc_server.core.rows import Rows
from hdc_server.graphs.projection import Projection
from hdc_server.graphs.view import GraphView
from hdc_server.graphs.weights import weight_columns
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.paths.bidirectional_bfs import INFINITE_HOPS, bfs_to_targets
from hdc_server.kernels.pathfinding.paths.buffer import Doubles, Mask
from hdc_server.kernels.pathfinding.paths.dfs import PathConstraints
from hdc_server.kernels.pathfinding.paths.search_state import keys_among

#: Up to this many targets, each gets a bidirectional search. More share one from the source.
_FEW_TARGETS = 8

#: With fewer hops to spare than this, a dead end costs less than the probe that would reveal it.
_PROBE_SLACK = 3

#: Nothing but its quantifier bounds a WALK, and the DFS stack is allocated at that height.
_MAX_WALK_HOPS = 1_000_000


@dataclass(frozen=True)
class PathQuery:
    """Which paths are wanted between each pair of nodes.

    `hops` is (min, max). The masks are by position; a path's ends need not pass `node_mask`.
    With a `weight`, or `costs` by position, the shortest paths are the cheapest of the simple
    ones within `hops`.
    `ascending` and `descending` are strict, and leave out edges that lack the property.
    """

    hops: tuple[int, int | None]
    direction: Direction
    mode: PathMode
    shortest: Shortest | None = None
    weight: PropertyRef | None = None
    node_mask: Mask | None = None
    edge_mask: Mask | None = None
    ascending: PropertyRef | None = None
    descending: PropertyRef | None = None
    limit_per_pair: int | None = None
    costs: Doubles | None = None


def find_paths(
    projection: Projection,
    sources: Positions,
    targets: Positions,
    query: PathQuery,
    context: Context,
) -> Rows:
    """The paths from every source to every target, lazily, in the one column "path".

    A wrong query raises at once. The order of the rows is fixed, but is not by pair.
    """
    batches = path_batches(projection, sources, targets, query, context)
    return path_rows(projection, batches, {"path": PathFormat.POSITIONS})


def path_batches(
    projection: Projection,
    sources: Positions,
    targets: Positions,
    query: PathQuery,
    context: Context,
) -> Iterator[PathBatch]:
    """The paths of `find_paths`, as arrays."""
    direction = projection.direction if query.direction is Direction.BOTH else query.direction
    columns = weight_columns(projection, [query.weight] if query.weight else [])
    graph = FilteredGraph.of(
        GraphView(projection, direction, columns, context.runtime.thread_pool),
        context,
        node_mask=query.node_mask,
        edge_mask=query.edge_mask,
        ascending=query.ascending,
        descending=query.descending,
    )
    if query.costs is not None:
        highest = float(np.fmax.reduce(query.costs, initial=0))
        graph = replace(graph, weights=query.costs, max_weight=highest)
    constraints = _constraints(projection, query)
    has_direction = projection.direction in (Direction.BOTH, direction)
    if has_direction and _allows_any_path(constraints) and len(sources) and len(targets):
        return _between(graph, _sorted(sources), _sorted(targets), constraints)
    return iter(())


def _constraints(projection: Projection, query: PathQuery) -> PathConstraints:
    shortest, (min_hops, max_hops) = query.shortest, query.hops
    if query.weight and (min_hops > 1 or (shortest and shortest.count > 1)):
        raise UnsupportedError("a weighted search for any but the cheapest paths")
    mode = query.mode
    if shortest and mode is PathMode.WALK and max_hops is None:
        max_hops = _MAX_WALK_HOPS
    max_paths = UNLIMITED if query.limit_per_pair is None else query.limit_per_pair
    if shortest and not shortest.groups:
        max_paths = min(max_paths, shortest.count)
    shortest_first = shortest is not None or query.limit_per_pair is not None
    return PathConstraints(
        min_hops=min(min_hops, INFINITE_HOPS),
        max_hops=_max_hops(projection, mode, max_hops),
        may_repeat_edges=mode is PathMode.WALK,
        may_repeat_nodes=mode in (PathMode.WALK, PathMode.TRAIL),
        may_be_cycle=mode is not PathMode.ACYCLIC,
        has_one_source=True,
        shortest_first=shortest_first,
        max_paths=min(max_paths, UNLIMITED),
        max_lengths=min(shortest.count, UNLIMITED) if shortest else UNLIMITED,
        probe_slack=0 if shortest_first else _PROBE_SLACK,
    )


def walk_bound(max_hops: int | None) -> int:
    """The upper bound of a quantifier in a WALK, once it has been checked."""
    if max_hops is None or max_hops > _MAX_WALK_HOPS:
        raise InvalidArgumentError(
            f"a WALK needs a quantifier with an upper bound, of at most {_MAX_WALK_HOPS:,}"
        )
    return max_hops


def _max_hops(projection: Projection, mode: PathMode, asked: int | None) -> int:
    if mode is PathMode.WALK:
        return walk_bound(asked)
    longest = projection.edge_count if mode is PathMode.TRAIL else projection.node_count
    return longest if asked is None else min(asked, longest)


def _allows_any_path(constraints: PathConstraints) -> bool:
    wants_some = constraints.max_paths and constraints.max_lengths
    return bool(wants_some) and constraints.min_hops <= constraints.max_hops


def _sorted(nodes: Positions) -> Positions:
    return np.sort(nodes).astype(np.uint32, copy=False)


def _between(
    graph: FilteredGraph, sources: Positions, targets: Positions, constraints: PathConstraints
) -> Iterator[PathBatch]:
    # Loop over the smaller set, unless there are costs: those must be summed from the sources.
    if len(sources) > len(targets) and not graph.is_weighted:
        return map(PathBatch.reversed, _between(graph.reversed(), targets, sources, constraints))
    if not constraints.shortest_first and not graph.is_weighted:
        return _all_paths(graph, sources, targets, constraints)
    bfs_suffices = (
        constraints.max_lengths == 1 and constraints.min_hops <= 1 and not graph.is_monotonic
    )
    search = _tied_for_shortest if bfs_suffices or graph.is_weighted else _in_order_of_length
    return coalesced(
        batch for source in sources for batch in search(graph, int(source), targets, constraints)
    )


def _all_paths(
    graph: FilteredGraph, sources: Positions, targets: Positions, constraints: PathConstraints
) -> Iterator[PathBatch]:
    """One DFS from each source serves all the targets. It runs backwards, so reverse the graph."""
    if len(targets) > 1:
        constraints = constraints._replace(has_one_source=False, probe_slack=INFINITE_HOPS)
    with graph.scratch.node_map(targets) as from_targets:
        batches = dfs_paths(graph.reversed(), from_targets, sources, constraints)
        yield from map(PathBatch.reversed, batches)


def _in_order_of_length(
    graph: FilteredGraph, source: int, targets: Positions, constraints: PathConstraints
) -> Iterator[PathBatch]:
    """For each target, paths of more and more edges until there are enough."""
    cancellation = graph.context.cancellation
    with graph.scratch.node_map(np.array([source], np.uint32)) as bfs:
        if len(targets) > _FEW_TARGETS:  # Drop those that are out of reach.
            bfs_to_targets(graph.forward, bfs, targets, constraints.max_hops, cancellation.flag)
            cancellation.check()
            targets = keys_among(bfs, targets)
        yield from dfs_paths(graph, bfs, targets, constraints)


def _tied_for_shortest(
    graph: FilteredGraph, source: int, targets: Positions, constraints: PathConstraints
) -> Iterator[PathBatch]:
    """For each target, the paths that tie for shortest. The source's own may have to be cycles."""
    index = int(targets.searchsorted(np.uint32(source)))
    if constraints.min_hops and index < len(targets) and targets[index] == source:
        yield from _shortest_cycles(graph, source, constraints)
        targets = np.delete(targets, index)
    groups = [targets] if len(targets) > _FEW_TARGETS else list(targets.reshape(-1, 1))
    for group in groups:
        yield from shortest_paths(
            graph,
            source,
            group,
            max_hops=constraints.max_hops,
            per_target=constraints.max_paths,
            bidirectional=len(group) == 1,
        )


def _shortest_cycles(
    graph: FilteredGraph, node: int, constraints: PathConstraints
) -> Iterator[PathBatch]:
    itself = np.array([node], np.uint32)
    if not constraints.may_be_cycle:
        return iter(())
    if not graph.is_weighted:
        return _in_order_of_length(graph, node, itself, constraints)
    max_hops = min(constraints.max_hops, graph.node_count)
    graph.require_finite_costs(
        lambda scaled: cheapest_paths(scaled, node, itself, max_hops, 1, cycles=True)
    )
    return cheapest_paths(graph, node, itself, max_hops, constraints.max_paths, cycles=True)
