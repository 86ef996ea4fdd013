"""GQL's selectors `SHORTEST` and `CHEAPEST`, on any pattern."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hdc_server.algorithms.pathfinding.paths.filtered_graph import FilteredGraph
from hdc_server.algorithms.pathfinding.paths.partial import (
    PartialPaths,
    Wanted,
    all_wanted,
    rows_per_batch,
)
from hdc_server.algorithms.pathfinding.paths.selection import (
    Selector,
    distances,
    signed_distances,
)
from hdc_server.core.enums import Direction, PathMode, Shortest
from hdc_server.graphs.csr import read_only
from hdc_server.graphs.projection import Positions
from hdc_server.kernels.pathfinding.paths.buffer import Doubles, Mask
from hdc_server.query.expressions.bound import Variable, variables_in
from hdc_server.query.operators.element_sets import ElementSet
from hdc_server.query.operators.traversal.matcher import NOWHERE, Matcher
from hdc_server.query.operators.traversal.steps import (
    Among,
    Bind,
    Hop,
    Matches,
    MatchStep,
    Repeat,
    Steps,
    Where,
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
        for hop, steps in _hops_with_tests(self.body):
            mask = matcher.mask(hop.edges) if len(steps) == 1 else _followed(matcher, steps)
            costs = hop.cost.by_position(matcher) if hop.cost else 1.0
            np.fmin(least, costs, out=least, where=True if mask is None else mask)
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


def _hops_with_tests(steps: Steps) -> Iterator[tuple[Hop, Steps]]:
    """Each hop, with the steps that it must pass on any path: at least itself.

    A repeated part of one edge adds its own tests. Without them the bounds would lead the search
    into every dead end that those tests make.
    """
    for step in steps:
        if isinstance(step, Hop):
            yield step, (step,)
        elif isinstance(step, Repeat):
            match [each for each in step.body if isinstance(each, Hop | Repeat)]:
                case [Hop() as hop]:
                    yield hop, _self_contained(step.body)
                case _:
                    yield from _hops_with_tests(step.body)


def _self_contained(steps: Steps) -> Steps:
    """The steps, without the tests that use anything outside them; just the hop if none is left."""
    own = {step.variable for step in steps if isinstance(step, Bind)}
    kept: list[MatchStep] = []
    for step in steps:
        if isinstance(step, Hop | Among | Bind):
            kept.append(step)
        elif isinstance(step, Where) and not step.previous:
            conditions = tuple(each for each in step.conditions if variables_in(each) <= own)
            kept += [Where(conditions)] if conditions else []
    has_tests = any(isinstance(step, Among | Where) for step in kept)
    return tuple(step for step in kept if has_tests or isinstance(step, Hop))


def _followed(matcher: Matcher, steps: Steps) -> Mask:
    """The edges that the steps follow from any node."""
    count, size = matcher.projection.node_count, rows_per_batch(1)
    matcher = replace(matcher, wanted=all_wanted)
    followed = np.zeros(matcher.projection.edge_count, np.bool_)
    for first in range(0, count, size):
        nodes = np.arange(first, min(first + size, count), dtype=np.uint32)
        for paths in follow(steps, matcher, PartialPaths.at(nodes, np.zeros(len(nodes), np.int64))):
            followed[paths.edges] = True
    return followed


def _min_hops(steps: Steps) -> int:
    repeated = sum(s.least * _min_hops(s.body) for s in steps if isinstance(s, Repeat))
    return repeated + sum(isinstance(step, Hop) for step in steps)
