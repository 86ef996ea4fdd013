"""The steps of a traversal. Each takes a batch of partial paths, and lazily gives others.

Chained, they make a depth-first search over batches. Its memory goes by the length of the paths,
and not by their number.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import chain
from typing import Any

import numpy as np

from hdc_server.algorithms.pathfinding.paths.between import PathQuery, path_batches
from hdc_server.algorithms.pathfinding.paths.partial import (
    PartialPaths,
    all_wanted,
    concatenations,
    extensions,
)
from hdc_server.core.enums import Direction, Kind
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.limits import exceeded
from hdc_server.graphs.projection import Positions
from hdc_server.kernels.pathfinding.paths.buffer import Doubles
from hdc_server.language.expressions import Binary, Expression, HasSchema, Literal, Node
from hdc_server.language.visitor import Tree, map_children, walk
from hdc_server.query.expressions.bound import SchemaProperty, Variable, variables_in
from hdc_server.query.operators.element_sets import ElementSet
from hdc_server.query.operators.traversal.matcher import NOWHERE, Matcher

Matches = Iterator[PartialPaths]

_COMPARISONS = ("=", "!=", "<", "<=", ">", ">=")


class MatchStep(Node, ABC):
    @abstractmethod
    def apply(self, matcher: Matcher, paths: PartialPaths) -> Matches:
        """What becomes of a batch that is not empty."""

    def check(self, matcher: Matcher) -> None:
        """Raise for a mistake in this step itself, before any path reaches it."""


Steps = tuple[MatchStep, ...]


def steps_in(tree: Tree) -> list[MatchStep]:
    """Every step, however deeply nested, but for those of queries within conditions."""
    nodes = walk(tree, enter=lambda node: not isinstance(node, Expression))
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
            if (is_bad := np.isinf(costs)).any():
                edge = matcher.projection.describe_edge(int(is_bad.argmax()))
                raise InvalidArgumentError(f"the COST of {edge} is not a finite number")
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
                yield replace(longer, costs=longer.costs + 1).where(
                    matcher.holds(self.edges, edges)
                )
                continue
            with np.errstate(over="ignore"):
                costs = longer.costs + self.cost.by_position(matcher)[edges]
            if np.isinf(costs).any():
                raise InvalidArgumentError("the cost of a path overflows a double; scale the COST")
            yield replace(longer, costs=costs).where(~np.isnan(costs))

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
    if not (isinstance(node, Binary) and node.operator in _COMPARISONS):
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

    Unlike a `Repeat`, they know where they are going, and they can find shortest paths.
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
        for group in self._groups(matcher, paths):
            if isinstance(self.target, ElementSet):
                ends, targets = None, matcher.members(self.target)
            elif (ends := group.bindings[self.target]) is not None:
                targets = np.unique(ends[ends != NOWHERE])
            else:
                return
            sources = np.unique(group.ends)
            batches = path_batches(matcher.projection, sources, targets, query, matcher.context)
            while matcher.wanted(group).any() and (found := next(batches, None)) is not None:
                for longer in concatenations(group, found, ends, matcher.mode):
                    added = longer.edges[:, paths.hops :]
                    yield longer.binding({self.edges: added.copy()}) if self.edges else longer

    def _groups(self, matcher: Matcher, paths: PartialPaths) -> Matches:
        """One search serves all the paths, unless each has its own target or its own limit."""
        if isinstance(self.target, ElementSet) and matcher.wanted is all_wanted:
            return iter([paths])
        order = np.argsort(paths.ends, kind="stable")
        groups = map(paths.take, np.split(order, np.flatnonzero(np.diff(paths.ends[order])) + 1))
        return (group for group in groups if matcher.wanted(group).any())

    def check(self, matcher: Matcher) -> None:
        for elements in (self.inner_nodes, self.inner_edges, self.target):
            if isinstance(elements, ElementSet):
                matcher.check_set(elements)
