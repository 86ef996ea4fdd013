"""GQL's selectors `SHORTEST` and `CHEAPEST`, on any pattern."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hdc_server.algorithms.pathfinding.paths.filtered_graph import FilteredGraph
from hdc_server.algorithms.pathfinding.paths.partial import PartialPaths, Wanted, all_wanted
from hdc_server.algorithms.pathfinding.paths.selection import (
    Selector,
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


@dataclass(frozen=True, eq=False)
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
        weights = matcher.once(self, lambda: self._least_costs(matcher))
        lowest = float(np.fmin.reduce(weights, initial=np.inf))
        # Dijkstra's search finds no path that repeats a node, as one may at no cost.
        may_loop = self.shortest.groups and matcher.mode is not PathMode.ACYCLIC
        if self.searched and (lowest > 0 or (lowest == 0 and not may_loop)):
            yield from follow(self.searched, matcher, paths)
            return
        matcher = replace(matcher, wanted=all_wanted)
        selector = Selector(self.shortest, matcher.context.runtime.limits.memory_bytes)
        lists_all = lowest >= 0 and self._is_bounded and self._has_many_ends(matcher)
        floor = lowest * _min_hops(self.body) if 0 <= lowest < np.inf else -np.inf
        for start in paths.one_by_one():
            match, source = partial(self._match, matcher, start), int(start.ends[0])
            if lists_all:
                yield from selector.best(match(all_wanted))
                continue
            targets = self._targets(matcher, start)
            for target, remaining in self._bounds(matcher, source, targets, weights, lowest < 0):
                least = max(floor, remaining[source])
                yield from selector.best_to(match, target, remaining, least)

    def _match(self, matcher: Matcher, start: PartialPaths, wanted: Wanted) -> Matches:
        return follow(self.body, replace(matcher, wanted=wanted), start)

    def _has_many_ends(self, matcher: Matcher) -> bool:
        return isinstance(self.end, ElementSet) and len(matcher.members(self.end)) > _FEW_TARGETS

    @property
    def _is_bounded(self) -> bool:
        return all(s.most is not None for s in steps_in(self.body) if isinstance(s, Repeat))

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


def _min_hops(steps: Steps) -> int:
    repeated = sum(s.least * _min_hops(s.body) for s in steps if isinstance(s, Repeat))
    return repeated + sum(isinstance(step, Hop) for step in steps)
