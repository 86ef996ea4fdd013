"""GQL's selectors `SHORTEST` and `CHEAPEST`, on any pattern."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hdc_server.algorithms.pathfinding.paths.filtered_graph import FilteredGraph
from hdc_server.algorithms.pathfinding.paths.partial import PartialPaths, Wanted, all_wanted
from hdc_server.algorithms.pathfinding.paths.selection import (
    best_matches,
    best_matches_of_pair,
    distances,
    signed_distances,
)
from hdc_server.core.enums import Direction, PathMode, Shortest
from hdc_server.graphs.csr import read_only
from hdc_server.graphs.projection import Positions
from hdc_server.kernels.pathfinding.paths.buffer import Doubles
from hdc_server.query.expressions.bound import Variable
from hdc_server.query.operators.element_sets import ElementSet
from hdc_server.query.operators.traversal.matcher import NOWHERE, Matcher
from hdc_server.query.operators.traversal.steps import (
    Hop,
    Matches,
    MatchStep,
    Repeat,
    Steps,
    follow,
    steps_in,
)

#: To more ends than this, listing the matches of a bounded pattern once beats a search for each.
_FEW_TARGETS = 8


@dataclass(frozen=True)
class KeepBest(MatchStep):
    """Of the matches of `body` from each start to each `end`, keep the cheapest.

    `searched` gives the same by Dijkstra's search, where the costs allow. It is empty if the
    pattern does not.
    """

    body: Steps
    shortest: Shortest
    end: Variable | ElementSet
    searched: Steps = ()

    def apply(self, matcher: Matcher, paths: PartialPaths) -> Matches:
        weights = matcher.once((id(self), "weights"), lambda: self._least_costs(matcher))
        lowest = matcher.once((id(self), "lowest"), lambda: np.fmin.reduce(weights, initial=np.inf))
        # Dijkstra's search finds no path that repeats a node, as one may for nothing.
        may_loop = self.shortest.groups and matcher.mode in (PathMode.WALK, PathMode.TRAIL)
        if self.searched and (lowest > 0 or (lowest == 0 and not may_loop)):
            yield from follow(self.searched, matcher, paths)
            return
        matcher, budget = (
            replace(matcher, wanted=all_wanted),
            matcher.context.runtime.limits.memory_bytes,
        )
        is_bounded = all(
            step.most is not None for step in steps_in(self.body) if isinstance(step, Repeat)
        )
        has_many = (
            isinstance(self.end, ElementSet) and len(matcher.members(self.end)) > _FEW_TARGETS
        )
        for row in range(len(paths)):
            start = paths.take(np.array([row]))
            if is_bounded and has_many and lowest >= 0:
                yield from best_matches(follow(self.body, matcher, start), self.shortest, budget)
                continue

            def match(wanted: Wanted, start: PartialPaths = start) -> Matches:
                return follow(self.body, replace(matcher, wanted=wanted), start)

            source, targets = int(start.ends[0]), self._targets(matcher, start)
            for target, remaining in self._bounds(matcher, source, targets, weights, lowest < 0):
                yield from best_matches_of_pair(
                    match, source, target, remaining, self.shortest, budget
                )

    @property
    def _hops(self) -> list[Hop]:
        return [step for step in steps_in(self.body) if isinstance(step, Hop)]

    def _least_costs(self, matcher: Matcher) -> Doubles:
        """What each edge costs at least, in any step. NaN if none may follow it."""
        least = np.full(matcher.projection.edge_count, np.nan)
        for hop in self._hops:
            if hop.cost:
                np.fmin(least, hop.cost.by_position(matcher), out=least)
            else:
                mask = matcher.mask(hop.edges)
                least[slice(None) if mask is None else mask] = 1.0
        return read_only(least)

    def _targets(self, matcher: Matcher, start: PartialPaths) -> Positions:
        if isinstance(self.end, ElementSet):
            return matcher.members(self.end)
        bound = start.bindings[self.end]
        return np.empty(0, np.uint32) if bound is None else bound[bound != NOWHERE]

    def _bounds(
        self, matcher: Matcher, source: int, targets: Positions, weights: Doubles, is_signed: bool
    ) -> Iterator[tuple[int, Doubles]]:
        """Each target that may be within reach, with a lower bound on every node's cost to it."""
        directions = {hop.direction for hop in self._hops}
        view = matcher.view(directions.pop() if len(directions) == 1 else Direction.BOTH)
        view = view or matcher.view(Direction.BOTH)
        assert view is not None
        graph = FilteredGraph.of(view, matcher.context)
        if is_signed or len(targets) > 1:
            reached = distances(graph, graph.forward, source, read_only(weights * 0)) < np.inf
            targets = targets[reached[targets]]
        for target in targets.tolist():
            if is_signed:
                yield target, signed_distances(graph, target, weights, reached)
            else:
                yield target, distances(graph, graph.reverse, target, weights)
