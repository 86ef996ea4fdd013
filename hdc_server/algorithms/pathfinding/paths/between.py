"""The paths between two sets of nodes: what `ab()` and GQL's quantified edges ask for."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.pathfinding.paths.batches import UNLIMITED, PathBatch, merged
from hdc_server.algorithms.pathfinding.paths.cheapest import cheapest_paths
from hdc_server.algorithms.pathfinding.paths.columns import Form, path_rows
from hdc_server.algorithms.pathfinding.paths.corridor import labelled_among
from hdc_server.algorithms.pathfinding.paths.hunts import hunt_paths
from hdc_server.algorithms.pathfinding.paths.query import PathQuery
from hdc_server.algorithms.pathfinding.paths.shortest import shortest_paths
from hdc_server.algorithms.pathfinding.paths.terrain import Terrain
from hdc_server.core.enums import Direction, PathMode
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError
from hdc_server.core.rows import Rows
from hdc_server.graph.projection import Positions, Projection
from hdc_server.kernels.pathfinding.paths.breadth import FAR, reach
from hdc_server.kernels.pathfinding.paths.hunt import Rules

__all__ = ["PathQuery", "find_paths"]

#: Up to this many targets, each gets a search from both ends. More share one from the source.
_FEW_TARGETS = 8

#: With fewer hops to spare than this, a dead end costs less than the probe that would reveal it.
_PROBE_SLACK = 3

#: Nothing but its quantifier bounds a walk, and the search's stack is as high as that.
_LONGEST_WALK = 1_000_000


def find_paths(
    projection: Projection, sources: Positions, targets: Positions, query: PathQuery, run: Context
) -> Rows:
    """The paths from every source to every target, lazily, in the one column "path".

    Errors are raised by the call itself. The order of the rows is fixed, but is not by pair.
    """
    direction = projection.direction if query.direction is Direction.BOTH else query.direction
    terrain = Terrain.of(
        projection,
        direction,
        run,
        weights=[query.weight] if query.weight else [],
        node_mask=query.node_mask,
        edge_mask=query.edge_mask,
        ascending=query.ascending,
        descending=query.descending,
    )
    rules = _rules(projection, query)
    is_loaded = projection.direction in (Direction.BOTH, direction)
    is_wanted = rules.most_paths and rules.most_groups and rules.least_hops <= rules.most_hops
    batches: Iterator[PathBatch] = iter(())
    if is_loaded and is_wanted and len(sources) and len(targets):
        batches = _between(terrain, _ascending(sources), _ascending(targets), rules, query)
    return path_rows(projection, batches, {"path": Form.POSITIONS})


def _rules(projection: Projection, query: PathQuery) -> Rules:
    shortest, (least, most) = query.shortest, query.hops
    if query.weight and (least > 1 or (shortest and shortest.count > 1)):
        raise UnsupportedError("a weighted search for any but the cheapest paths")
    # A selector makes a walk a trail: https://www.ultipa.com/docs/gql/shortest-paths
    mode = PathMode.TRAIL if shortest and query.mode is PathMode.WALK else query.mode
    most_paths = UNLIMITED if query.limit_per_pair is None else query.limit_per_pair
    if shortest and not shortest.groups:
        most_paths = min(most_paths, shortest.count)
    deepens = shortest is not None or query.limit_per_pair is not None
    return Rules(
        least_hops=min(least, FAR),
        most_hops=_most_hops(projection, mode, most),
        repeats_edges=mode is PathMode.WALK,
        repeats_nodes=mode in (PathMode.WALK, PathMode.TRAIL),
        may_close=mode is not PathMode.ACYCLIC,
        has_one_goal=True,
        deepens=deepens,
        most_paths=min(most_paths, UNLIMITED),
        most_groups=min(shortest.count, UNLIMITED) if shortest else UNLIMITED,
        probe_slack=0 if deepens else _PROBE_SLACK,
    )


def _most_hops(projection: Projection, mode: PathMode, asked: int | None) -> int:
    if mode is PathMode.WALK:
        if asked is None or asked > _LONGEST_WALK:
            raise InvalidArgumentError(
                f"a WALK needs a quantifier with an upper bound, of at most {_LONGEST_WALK:,}"
            )
        return asked
    longest = projection.edge_count if mode is PathMode.TRAIL else projection.node_count
    return longest if asked is None else min(asked, longest)


def _ascending(nodes: Positions) -> Positions:
    return np.sort(nodes).astype(np.uint32, copy=False)


def _between(
    terrain: Terrain, sources: Positions, targets: Positions, rules: Rules, query: PathQuery
) -> Iterator[PathBatch]:
    """Python loops over the smaller set, unless costs must be summed from the sources."""
    if len(sources) > len(targets) and not terrain.is_weighted:
        return map(PathBatch.turned, _between(terrain.turned(), targets, sources, rules, query))
    if not rules.deepens and not terrain.is_weighted:
        return _all_paths(terrain, sources, targets, rules)
    is_plain = rules.most_groups == 1 and rules.least_hops <= 1 and not terrain.has_slopes
    search = _shortest_from if is_plain or terrain.is_weighted else _shortest_first_from
    return merged(
        batch for source in sources for batch in search(terrain, int(source), targets, rules)
    )


def _all_paths(
    terrain: Terrain, sources: Positions, targets: Positions, rules: Rules
) -> Iterator[PathBatch]:
    """One search from each source serves all the targets."""
    if len(targets) > 1:
        rules = rules._replace(has_one_goal=False, probe_slack=FAR)
    with terrain.scratch.labels(targets) as ball:
        yield from map(PathBatch.turned, hunt_paths(terrain.turned(), ball, sources, rules))


def _shortest_first_from(
    terrain: Terrain, source: int, targets: Positions, rules: Rules
) -> Iterator[PathBatch]:
    """For each target, paths in order of length until there are enough."""
    with terrain.scratch.labels(np.array([source], np.uint32)) as ball:
        if len(targets) > _FEW_TARGETS:
            reach(terrain.ahead, ball, targets, rules.most_hops, terrain.run.cancellation.flag)
            terrain.run.cancellation.check()
            targets = labelled_among(ball, targets)
        yield from hunt_paths(terrain, ball, targets, rules)


def _shortest_from(
    terrain: Terrain, source: int, targets: Positions, rules: Rules
) -> Iterator[PathBatch]:
    """For each target, the paths that tie for shortest."""
    place = int(targets.searchsorted(np.uint32(source)))
    if rules.least_hops and place < len(targets) and targets[place] == source:
        yield from _shortest_cycles(terrain, source, rules)
        targets = np.delete(targets, place)
    groups = [targets] if len(targets) > _FEW_TARGETS else list(targets.reshape(-1, 1))
    for group in groups:
        yield from shortest_paths(
            terrain,
            source,
            group,
            most_hops=rules.most_hops,
            per_target=rules.most_paths,
            both_ends=len(group) == 1,
        )


def _shortest_cycles(terrain: Terrain, node: int, rules: Rules) -> Iterator[PathBatch]:
    itself = np.array([node], np.uint32)
    if not rules.may_close:
        return iter(())
    if not terrain.is_weighted:
        return _shortest_first_from(terrain, node, itself, rules)
    hops = min(rules.most_hops, terrain.node_count)
    return cheapest_paths(terrain, node, itself, hops, rules.most_paths, cycles=True)
