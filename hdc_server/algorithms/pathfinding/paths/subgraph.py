"""The shortest-path subgraph of one source, from which every tied path is enumerated lazily."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.pathfinding.paths.batches import (
    SLICE_STEPS,
    UNLIMITED,
    PathBatch,
    check_path_limit,
    drain,
    new_buffer,
    too_many_paths,
)
from hdc_server.graphs.csr import CsrOptions, build_csr
from hdc_server.graphs.view import GraphView
from hdc_server.kernels.csr import Positions
from hdc_server.kernels.pathfinding.paths.buffer import NO_VALUES, Doubles
from hdc_server.kernels.pathfinding.paths.enumerate_shortest import (
    count_paths,
    enumerate_shortest,
    new_enumeration,
)
from hdc_server.kernels.pathfinding.paths.predecessors import Predecessors, tight_arcs

#: The most paths that are enumerated only to see how many hops they have.
_MAX_INSPECTED_PATHS = 10_000


@dataclass(frozen=True)
class ShortestPathSubgraph:
    """Each node's distance from `source`, and its predecessors on all shortest paths.

    Nodes are numbered by their position in the projection. If the subgraph holds only some of them,
    it numbers them from 0 instead, in its arguments too, and `positions` maps those numbers back.
    """

    predecessors: Predecessors
    source: int
    distances: Doubles
    positions: Positions | None = None

    @classmethod
    def from_distances(
        cls, view: GraphView, source: int, distances: Doubles
    ) -> ShortestPathSubgraph:
        """Scan every edge for the tight ones. `distances` has a value for each node.

        A search that stopped early may leave upper bounds among the `distances`.
        """
        # numba compiles again for a read-only or strided array.
        distances = np.require(distances, np.float64, ("C", "W"))
        weights = view.edge_weights().values if view.is_weighted else NO_VALUES
        tails, heads, edges = tight_arcs(
            view.projection.tails, view.projection.heads, view.direction, weights, distances
        )
        reverse = build_csr(len(distances), heads, tails, options=CsrOptions(edge_ids=True))
        predecessors = Predecessors(
            reverse.offsets, reverse.heads, edges[reverse.edges[: reverse.arc_count]]
        )
        return cls(predecessors, int(source), distances)

    def paths(
        self,
        targets: Positions,
        context: Context,
        *,
        per_target: int | None = None,
        limit: int | None = None,
        whole: bool = False,
    ) -> Iterator[PathBatch]:
        """The shortest paths to each of `targets` in turn, which the search must have reached.

        A target's paths come in the order of their edges' positions, compared from the target back.
        `whole` says that the caller will hold them all: then more than `Limits.result_paths` are
        refused by this call, before the first is made.
        """
        targets = np.require(targets, np.uint32, ("C", "W"))
        per_target = UNLIMITED if per_target is None else per_target
        limit = UNLIMITED if limit is None else limit
        if per_target == 0:
            return iter(())
        if whole and min(limit, per_target * len(targets)) > context.runtime.limits.result_paths:
            self._check_path_limit(targets, context, per_target)
        return self._enumerate(targets, context, per_target, limit)

    def is_known_within(self, max_hops: int, targets: Positions, context: Context) -> bool:
        """Whether every path to `targets` has at most `max_hops` edges. False if hard to tell."""
        if len(self.distances) - 1 <= max_hops:
            return True
        counts = count_paths(self.predecessors, self.source, targets)
        if counts.is_exact:
            return bool(counts.max_hops[targets].max(initial=0) <= max_hops)
        inspected = 0
        for batch in self._enumerate(targets, context, UNLIMITED, _MAX_INSPECTED_PATHS):
            if np.diff(batch.edge_starts).max() > max_hops:
                return False
            inspected += len(batch)
        return inspected < _MAX_INSPECTED_PATHS

    def _enumerate(
        self, targets: Positions, context: Context, per_target: int, limit: int
    ) -> Iterator[PathBatch]:
        subgraph = self.predecessors, self.distances, self.source
        state, out = new_enumeration(len(self.distances)), new_buffer(len(self.distances))
        has_more = True
        while has_more:
            context.cancellation.check()
            has_more = enumerate_shortest(
                *subgraph, targets, per_target, limit, state, out, SLICE_STEPS
            )
            if out.size[0]:
                batch = drain(out)
                if self.positions is not None:
                    batch = replace(batch, nodes=self.positions[batch.nodes])
                yield batch

    def _check_path_limit(self, targets: Positions, context: Context, per_target: int) -> None:
        """Try an upper bound first, then a count, and only then an enumeration."""
        allowed = context.runtime.limits.result_paths
        if min(per_target, self._max_paths_per_target()) * len(targets) <= allowed:
            return
        counts = count_paths(self.predecessors, self.source, targets)
        if np.minimum(counts.paths[targets], per_target).sum() > allowed:
            raise too_many_paths(context)
        if not counts.is_exact:
            check_path_limit(self._enumerate(targets, context, per_target, UNLIMITED), context)

    def _max_paths_per_target(self) -> float:
        """An upper bound: a path picks one predecessor at each of its nodes."""
        choices = np.diff(self.predecessors.offsets)
        forks = choices[choices > 1]
        return math.prod(forks.tolist()) if len(forks) < 64 else math.inf
