"""Every shortest path from one source: first the tight arcs, then a lazy walk along them.

An arc is tight if its tail's distance plus its weight equals its head's distance, as doubles.
The paths to a target come in the order of their edges, compared from the target back.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.pathfinding.paths.batches import (
    SLICE_STEPS,
    UNLIMITED,
    PathBatch,
    drain,
    new_buffer,
    require_few,
    too_many_paths,
)
from hdc_server.core.enums import Direction
from hdc_server.graph.projection import Projection
from hdc_server.kernels.pathfinding.paths.buffer import Doubles, Positions
from hdc_server.kernels.pathfinding.paths.tight import find_tight
from hdc_server.kernels.pathfinding.paths.walk import (
    SCOUTS,
    TOTAL,
    Tally,
    Walk,
    Ways,
    count_paths,
    walk_paths,
)

#: What kernels take for an edge property that is not in use. Like the real ones, it is read-only.
NO_VALUES: Doubles = np.frombuffer(b"")

_FEW_PATHS = 10_000


class Arcs(NamedTuple):
    """Edges as a search follows them, in any order: `tails` are the ends nearer its source."""

    tails: Positions
    heads: Positions
    edges: Positions


@dataclass(frozen=True)
class Ties:
    """The tight arcs of one search, and each node's distance.

    Nodes are numbered by position, or else `positions` gives the position of each.
    """

    ways: Ways
    source: int
    costs: Doubles
    positions: Positions | None = None

    @classmethod
    def of(cls, arcs: Arcs, source: int, distances: Doubles) -> Ties:
        order = np.argsort(arcs.heads.astype(np.uint64) << np.uint64(32) | arcs.edges)
        offsets = np.zeros(len(distances) + 1, np.int64)
        np.cumsum(np.bincount(arcs.heads, minlength=len(distances)), out=offsets[1:])
        ways = Ways(offsets, arcs.tails[order], arcs.edges[order])
        return cls(ways, int(source), _plain(distances))


def tight_arcs(
    projection: Projection, direction: Direction, weights: Doubles | None, distances: Doubles
) -> Arcs:
    """Find the arcs of all shortest paths. `weights` are by edge position; None counts hops.

    A search that stopped early may leave upper bounds among the `distances`.
    """
    tails, heads = projection.tails, projection.heads
    along, against = np.empty((2, projection.edge_count), np.uint32)
    weights = NO_VALUES if weights is None else weights
    counts = find_tight(tails, heads, weights, _plain(distances), along, against)
    along = along[: 0 if direction is Direction.IN else counts[0]]
    against = against[: 0 if direction is Direction.OUT else counts[1]]
    return Arcs(
        tails=np.concatenate([tails[along], heads[against]]),
        heads=np.concatenate([heads[along], tails[against]]),
        edges=np.concatenate([along, against]),
    )


def tied_paths(
    ties: Ties,
    targets: Positions,
    run: Context,
    *,
    per_target: int | None = None,
    limit: int | None = None,
    whole: bool = False,
) -> Iterator[PathBatch]:
    """The shortest paths to each of `targets`, which the search must have reached, lazily.

    With `whole`, more paths than `Limits.result_paths` are refused here, before the first.
    """
    targets = np.require(targets, np.uint32, ("C", "W"))
    per_target = UNLIMITED if per_target is None else per_target
    limit = UNLIMITED if limit is None else limit
    if per_target == 0:
        return iter(())
    if whole and min(limit, per_target * len(targets)) > run.runtime.limits.result_paths:
        _require_few(ties, targets, run, per_target)
    return _walk(ties, targets, run, per_target, limit)


def surely_within(ties: Ties, targets: Positions, hops: int, run: Context) -> bool:
    """Whether it is quick to see that no path to any of `targets` has more than `hops` edges."""
    if len(ties.costs) - 1 <= hops:
        return True
    tally, is_exact = _tally(ties, targets)
    if is_exact:
        return bool(tally.longest[targets].max(initial=0) <= hops)
    count = 0
    for batch in _walk(ties, targets, run, UNLIMITED, _FEW_PATHS):
        if np.diff(batch.edge_starts).max() > hops:
            return False
        count += len(batch)
    return count < _FEW_PATHS


def _walk(
    ties: Ties, targets: Positions, run: Context, per_target: int, limit: int
) -> Iterator[PathBatch]:
    count = len(ties.costs)
    walk = Walk(
        nodes=np.empty(count, np.uint32),
        edges=np.empty(count, np.uint32),
        cursors=np.empty(count, np.int64),
        marks=np.zeros(count, np.int64),
        state=np.zeros(TOTAL + 1, np.int64),
        scouts=np.empty(SCOUTS, np.uint32),
    )
    out = new_buffer(count)
    has_more = True
    while has_more:
        run.cancellation.check()
        has_more = walk_paths(
            ties.ways, ties.costs, ties.source, targets, per_target, limit, walk, out, SLICE_STEPS
        )
        if out.size[0]:
            batch = drain(out)
            if ties.positions is not None:
                batch = replace(batch, nodes=ties.positions[batch.nodes])
            yield batch


def _require_few(ties: Ties, targets: Positions, run: Context, per_target: int) -> None:
    allowed = run.runtime.limits.result_paths
    if min(per_target, _ceiling_on_ties(ties)) * len(targets) <= allowed:
        return
    tally, is_exact = _tally(ties, targets)
    if np.minimum(tally.paths[targets], per_target).sum() > allowed:
        raise too_many_paths(run)
    if not is_exact:  # Simple paths through cycles can be counted only by walking them.
        require_few(_walk(ties, targets, run, per_target, UNLIMITED), run)


def _ceiling_on_ties(ties: Ties) -> float:
    """A path picks one arc into each of its nodes, so there are at most this many to a target."""
    choices = np.diff(ties.ways.offsets)
    forks = choices[choices > 1]
    return math.prod(forks.tolist()) if len(forks) < 64 else math.inf


def _tally(ties: Ties, targets: Positions) -> tuple[Tally, bool]:
    count = len(ties.costs)
    tally = Tally(np.zeros(count), np.zeros(count, np.int64), np.zeros(count, np.uint8))
    nodes, cursors = np.empty(count, np.uint32), np.empty(count, np.int64)
    return tally, count_paths(ties.ways, ties.source, targets, nodes, cursors, tally)


def _plain(distances: Doubles) -> Doubles:
    """numba compiles again for each sort of array, so kernels are always given the same."""
    return np.require(distances, np.float64, ("C", "W"))
