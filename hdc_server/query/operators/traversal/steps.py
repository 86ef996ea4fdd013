"""The steps of a traversal. Each takes a batch of partial paths, and lazily gives others.

Chained, they make a depth-first search over batches. Its memory goes by the length of the paths,
and not by their number.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import chain, islice
from typing import Any

import numpy as np

from hdc_server.algorithms.pathfinding.paths.batches import PathBatch
from hdc_server.algorithms.pathfinding.paths.between import PathQuery, path_batches
from hdc_server.algorithms.pathfinding.paths.partial import (
    PartialPaths,
    all_wanted,
    concatenations,
    extensions,
)
from hdc_server.core.enums import Direction, Kind, PathMode
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.limits import exceeded
from hdc_server.graphs.projection import Positions
from hdc_server.kernels.pathfinding.paths.buffer import Doubles, Mask
from hdc_server.language.expressions import Between, Binary, Expression, HasSchema, Literal, Node
from hdc_server.language.visitor import Tree, map_children, walk, walk_to_expressions
from hdc_server.query.expressions.bound import SchemaProperty, Variable, variables_in
from hdc_server.query.operators.element_sets import ElementSet
from hdc_server.query.operators.traversal.matcher import NOWHERE, Matcher

Matches = Iterator[PartialPaths]

_COMPARISONS = ("=", "!=", "<", "<=", ">", ">=")

#: No path has so many edges that a sum of such costs overflows.
_MAX_COST = 1e290

#: The batches of a search start small and double, so these hold some 100,000 paths at most.
_MAX_SHARED_BATCHES = 12


class MatchStep(Node, ABC):
    @abstractmethod
    def apply(self, matcher: Matcher, paths: PartialPaths) -> Matches:
        """What becomes of a batch that is not empty."""

    def check(self, matcher: Matcher) -> None:
        """Raise for a mistake in this step itself, before any path reaches it."""


Steps = tuple[MatchStep, ...]


def steps_in(tree: Tree) -> list[MatchStep]:
    """Every step, however deeply nested, but for those of queries within conditions."""
    nodes = walk_to_expressions(tree)
    return [node for node in nodes if isinstance(node, MatchStep)]


def follow(steps: Iterable[MatchStep], matcher: Matcher, paths: PartialPaths) -> Matches:
    """The batches, none empty, that come through all the steps."""
    batches: Matches = filter(len, [paths])
    for step in steps:
        batches = filter(len, chain.from_iterable(map(partial(step.apply, matcher), batches)))
    return batches


@dataclass(frozen=True, eq=False)
class Cost(Node):
    """GQL's `COST`: the `value` of each of `edges`."""

    edges: ElementSet
    value: Expression

    def by_position(self, matcher: Matcher) -> Doubles:
        """NaN for an edge that cannot be followed."""

        def compute() -> Doubles:
            costs = self.edges.costs(matcher.relation, matcher.projection, self.value)
            if (is_bad := np.abs(costs) > _MAX_COST).any():
                edge = matcher.projection.describe_edge(int(is_bad.argmax()))
                raise InvalidArgumentError(
                    f"the COST of {edge} must be a number within {_MAX_COST:g} of zero"
                )
            return costs

        return matcher.once(self, compute)


@dataclass(frozen=True)
class Hop(MatchStep):
    """Follow one of `edges`. That costs 1, unless there is a `cost`."""

    direction: Direction
    edges: ElementSet
    cost: Cost | None = None

    def apply(self, matcher: Matcher, paths: PartialPaths) -> Matches:
        if (csr := matcher.csr(self.direction)) is None:
            return
        cancellation = matcher.context.cancellation
        for longer in extensions(paths, csr, matcher.mode, matcher.wanted, cancellation):
            edges = longer.edges[:, -1]
            if self.cost is None:
                costs, passes = np.ones(len(edges)), matcher.holds(self.edges, edges)
            else:
                passes = ~np.isnan(costs := self.cost.by_position(matcher)[edges])
            yield replace(longer, costs=longer.costs + costs).where(passes)

    def check(self, matcher: Matcher) -> None:
        matcher.check_set(self.edges)
        if self.cost:
            self.cost.by_position(matcher)


@dataclass(frozen=True)
class Among(MatchStep):
    """Keep the paths whose last node is one of `nodes`."""

    nodes: ElementSet

    def apply(self, matcher: Matcher, paths: PartialPaths) -> Matches:
        yield paths.where(matcher.holds(self.nodes, paths.ends))

    def check(self, matcher: Matcher) -> None:
        matcher.check_set(self.nodes)


@dataclass(frozen=True)
class Bind(MatchStep):
    """Set a variable to the last node or edge, or the one `back` from it. It is null if none is."""

    variable: Variable
    kind: Kind
    back: int = 0

    def apply(self, matcher: Matcher, paths: PartialPaths) -> Matches:
        elements = paths.nodes if self.kind is Kind.NODE else paths.edges
        exists = self.back < elements.shape[1]
        yield paths.binding({self.variable: elements[:, -1 - self.back].copy() if exists else None})


@dataclass(frozen=True)
class Same(MatchStep):
    """Keep the paths whose last node or edge is the one that a variable holds already."""

    variable: Variable
    kind: Kind

    def apply(self, matcher: Matcher, paths: PartialPaths) -> Matches:
        elements = paths.nodes if self.kind is Kind.NODE else paths.edges
        if (bound := paths.bindings[self.variable]) is not None:
            yield paths.where(elements[:, -1] == bound)


@dataclass(frozen=True)
class Where(MatchStep):
    """Keep the paths that pass. `previous` are those variables that stand for prev_n and prev_e."""

    conditions: tuple[Expression, ...]
    previous: tuple[Variable, ...] = ()

    def apply(self, matcher: Matcher, paths: PartialPaths) -> Matches:
        conditions = self.conditions
        if absent := {v for v in self.previous if paths.bindings[v] is None}:
            conditions = tuple(_without(absent, each) for each in conditions)
        yield paths.where(matcher.passes(paths, conditions))

    def check(self, matcher: Matcher) -> None:
        matcher.check(self.conditions)


def _without(absent: set[Variable], node: Any) -> Any:
    """A comparison with an element before the path's start holds, but for its tests of schemas.

    https://www.ultipa.com/docs/uql/alias
    """
    if absent.isdisjoint(variables_in(node)):
        return node
    is_comparison = isinstance(node, Binary) and node.operator in _COMPARISONS
    if not (is_comparison or isinstance(node, Between)):
        return map_children(node, partial(_without, absent))
    properties = [each for each in walk(node) if isinstance(each, SchemaProperty)]
    tests: list[Expression] = [HasSchema(each.element, each.schema) for each in properties]
    return reduce(partial(Binary, "and"), tests or [Literal(True)])


@dataclass(frozen=True)
class Repeat(MatchStep):
    """Follow `body` from `least` to `most` times, and `between` before all but the first.

    Each pair of `lists` is a variable of the body and the list of its values. `optional` variables
    are null where the body was never followed.
    """

    body: Steps
    least: int
    most: int | None
    between: Steps = ()
    lists: tuple[tuple[Variable, Variable], ...] = ()
    optional: tuple[Variable, ...] = ()

    def apply(self, matcher: Matcher, paths: PartialPaths) -> Matches:
        budget = matcher.context.runtime.limits.memory_bytes
        empty: dict[Hashable, Positions | None] = dict.fromkeys(self.optional)
        empty |= {items: np.empty((len(paths), 0), np.uint32) for _, items in self.lists}
        # For each repetition under way: its batches, and the bytes that the stack holds up to it.
        stack = [(iter([paths.binding(empty)]), 0)]
        while stack:
            (batches, held), count = stack[-1], len(stack) - 1
            if (found := next(batches, None)) is None:
                stack.pop()
                continue
            if count:
                found = found.binding(
                    {items: _appended(found, items, v) for v, items in self.lists}
                )
            if count >= self.least:
                yield found
            if count != self.most:
                held += found.nbytes * (1 + len(self.body))
                if held > budget:
                    what = "the memory for the paths that this pattern is extending"
                    raise exceeded("memory_bytes", budget, what, "give it a lower upper bound")
                steps = (*self.between, *self.body) if count else self.body
                stack.append((follow(steps, matcher, found), held))


def _appended(paths: PartialPaths, items: Variable, item: Variable) -> Positions:
    return np.column_stack([a for v in (items, item) if (a := paths.bindings[v]) is not None])


@dataclass(frozen=True)
class Search(MatchStep):
    """Go on to `target` along each path that the path kernels find, and list its `edges`.

    Unlike a `Repeat`, they prune by the distance to the target, and can find shortest paths.
    """

    query: PathQuery
    target: Variable | ElementSet
    inner_nodes: ElementSet
    inner_edges: ElementSet
    edges: Variable | None = None
    cost: Cost | None = None

    def apply(self, matcher: Matcher, paths: PartialPaths) -> Matches:
        query = replace(
            self.query,
            node_mask=matcher.mask(self.inner_nodes),
            edge_mask=matcher.mask(self.inner_edges),
            costs=self.cost.by_position(matcher) if self.cost else None,
        )
        # One search serves all the paths, unless each has its own target or its own limit.
        is_shared = isinstance(self.target, ElementSet) and matcher.wanted is all_wanted
        for group in [paths] if is_shared else _by_end(paths):
            for longer in self._continued(matcher, group, query):
                matcher.context.cancellation.check()
                added = longer.edges[:, paths.hops :]
                yield longer.binding({self.edges: added.copy()}) if self.edges else longer

    def _continued(self, matcher: Matcher, paths: PartialPaths, query: PathQuery) -> Matches:
        """A shared search ignores what each path may not repeat, and so finds too much.

        That could go on for ever. So where it finds a lot, each path gets a search of its own.
        """
        if not matcher.wanted(paths).any():
            return
        batches = self._search(matcher, paths, query)
        if paths.hops and not query.shortest and matcher.mode is not PathMode.WALK:
            few = list(islice(batches, _MAX_SHARED_BATCHES + 1))
            batches = iter(few)
            if len(few) > _MAX_SHARED_BATCHES and len(paths) > 1:
                groups = _by_end(paths)
                for group in groups if len(groups) > 1 else paths.one_by_one():
                    yield from self._continued(matcher, group, query)
                return
            if len(few) > _MAX_SHARED_BATCHES:
                batches = self._search(matcher, paths, _avoiding(matcher, paths, query))
        while matcher.wanted(paths).any() and (found := next(batches, None)) is not None:
            yield from concatenations(paths, found, self._ends(paths), matcher.mode)

    def _ends(self, paths: PartialPaths) -> Positions | None:
        """Each path's own target, if it has one."""
        if isinstance(self.target, ElementSet):
            return None
        bound = paths.bindings[self.target]
        return np.full(len(paths), NOWHERE, np.uint32) if bound is None else bound

    def _search(
        self, matcher: Matcher, paths: PartialPaths, query: PathQuery
    ) -> Iterator[PathBatch]:
        if isinstance(self.target, ElementSet):
            targets = matcher.members(self.target)
        else:
            ends = np.unique(np.asarray(self._ends(paths)))
            targets = ends[ends != NOWHERE]
        sources = np.unique(paths.ends)
        return path_batches(matcher.projection, sources, targets, query, matcher.context)

    def check(self, matcher: Matcher) -> None:
        for elements in (self.inner_nodes, self.inner_edges, self.target):
            if isinstance(elements, ElementSet):
                matcher.check_set(elements)


def _by_end(paths: PartialPaths) -> list[PartialPaths]:
    order = np.argsort(paths.ends, kind="stable")
    return [*map(paths.take, np.split(order, np.flatnonzero(np.diff(paths.ends[order])) + 1))]


def _avoiding(matcher: Matcher, path: PartialPaths, query: PathQuery) -> PathQuery:
    """The query, without the elements that one path may not repeat."""

    def without(mask: Mask | None, count: int, used: Positions) -> Mask:
        mask = np.ones(count, np.bool_) if mask is None else mask.copy()
        mask[used] = False
        return mask

    projection = matcher.projection
    query = replace(query, edge_mask=without(query.edge_mask, projection.edge_count, path.edges))
    if matcher.mode is PathMode.TRAIL:
        return query
    return replace(query, node_mask=without(query.node_mask, projection.node_count, path.nodes))
