"""All the shortest paths from one source, by the quickest search that gives the right answer."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from hdc_server.algorithms.pathfinding.paths.batches import UNLIMITED, PathBatch, require_few
from hdc_server.algorithms.pathfinding.paths.cheapest import cheapest_paths
from hdc_server.algorithms.pathfinding.paths.corridor import find_corridor
from hdc_server.algorithms.pathfinding.paths.terrain import Terrain
from hdc_server.algorithms.pathfinding.paths.ties import surely_within, tied_paths
from hdc_server.kernels.pathfinding.paths.buffer import Positions

#: Dijkstra's search cannot stop at a hop limit. Towards many targets it would cover the graph,
#: which costs more than this many rounds of Bellman-Ford do near the source.
_FEW_HOPS = 8


def shortest_paths(
    terrain: Terrain,
    source: int,
    targets: Positions,
    *,
    most_hops: int | None,
    per_target: int = UNLIMITED,
    both_ends: bool,
    whole: bool = False,
) -> Iterator[PathBatch]:
    """The shortest or cheapest paths within `most_hops`. The source's own has no edges.

    `targets` ascend. `both_ends` is for a single target. `whole` is as in `tied_paths`.
    """
    run, longest = terrain.run, terrain.node_count - 1
    hops = longest if most_hops is None else min(most_hops, longest)
    is_bound = terrain.is_weighted and hops < longest
    if not (terrain.has_slopes or (is_bound and len(targets) > 1 and hops <= _FEW_HOPS)):
        corridor = find_corridor(terrain, source, targets, hops, both_ends=both_ends)
        if not is_bound or surely_within(corridor.ties, corridor.targets, hops, run):
            return tied_paths(
                corridor.ties, corridor.targets, run, per_target=per_target, whole=whole
            )
    paths = partial(cheapest_paths, terrain, source, targets, hops, per_target)
    if whole and per_target * len(targets) > run.runtime.limits.result_paths:
        require_few(paths(), run)
    return paths()
