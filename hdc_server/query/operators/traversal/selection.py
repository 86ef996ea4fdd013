"""GQL's selectors `SHORTEST` and `CHEAPEST`, on any pattern."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hdc_server.algorithms.pathfinding.paths.partial import PartialPaths, Wanted, all_wanted
from hdc_server.algorithms.pathfinding.paths.selection import (
    Selector,
)
from hdc_server.core.enums import PathMode, Shortest
from hdc_server.graphs.projection import Positions
from hdc_server.query.expressions.bound import Variable
from hdc_server.query.operators.element_sets import ElementSet
from hdc_server.query.operators.traversal.bounds import CostBounds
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
        lowest = matcher.once((self, "lowest"), lambda: self._lowest_cost(matcher))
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
            bounds = matcher.once((self, "bounds"), lambda: CostBounds.of(matcher, self.body))
            targets = self._targets(matcher, start)
            for target, remaining in bounds.to_each(source, targets, is_signed=lowest < 0):
                least = max(floor, remaining[source])
                yield from selector.best_to(match, target, remaining, least)

    def _match(self, matcher: Matcher, start: PartialPaths, wanted: Wanted) -> Matches:
        return follow(self.body, replace(matcher, wanted=wanted), start)

    def _has_many_ends(self, matcher: Matcher) -> bool:
        return isinstance(self.end, ElementSet) and len(matcher.members(self.end)) > _FEW_TARGETS

    @property
    def _is_bounded(self) -> bool:
        return all(s.most is not None for s in steps_in(self.body) if isinstance(s, Repeat))

    def _lowest_cost(self, matcher: Matcher) -> float:
        """What an edge costs at least, in any step."""
        hops = (step for step in steps_in(self.body) if isinstance(step, Hop))
        costs = (hop.cost.by_position(matcher) if hop.cost else [1.0] for hop in hops)
        return min((float(np.fmin.reduce(each, initial=np.inf)) for each in costs), default=np.inf)

    def _targets(self, matcher: Matcher, start: PartialPaths) -> Positions:
        if isinstance(self.end, ElementSet):
            return matcher.members(self.end)
        bound = start.bindings[self.end]
        return np.empty(0, np.uint32) if bound is None else bound[bound != NOWHERE]


def _min_hops(steps: Steps) -> int:
    repeated = sum(s.least * _min_hops(s.body) for s in steps if isinstance(s, Repeat))
    return repeated + sum(isinstance(step, Hop) for step in steps)
