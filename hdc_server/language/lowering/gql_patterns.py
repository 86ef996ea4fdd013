"""The rules for the patterns of GQL's `MATCH`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from hdc_server.core.enums import Direction, PathMode, Shortest
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError, brief
from hdc_server.language.clauses import Clause, Hops, Match, PathGroup, PathPattern, Selection, Step
from hdc_server.language.expressions import (
    Binary,
    Expression,
    Field,
    HasSchema,
    Literal,
    Subject,
    Unary,
)
from hdc_server.language.lowering.base import Lowering
from hdc_server.language.lowering.constants import assignments, joined
from hdc_server.language.visitor import walk

#: A label expression: from an element to the test of its schema.
LabelTest = Callable[[Expression], Expression]
Part = Selection | Step | PathGroup
#: What stands between an edge's brackets: its filter, and perhaps a cost.
EdgeFiller = Selection | tuple[Selection, Expression] | None

_ANYTHING = Selection()


class Prefix(NamedTuple):
    """What stands before a path pattern, as the fields of `PathPattern`."""

    mode: PathMode = PathMode.TRAIL
    shortest: Shortest | None = None
    by_cost: bool = False
    is_khop: bool = False


class GqlPatterns(Lowering):
    def match(
        self,
        optional: bool | None,
        repeats_edges: bool | None,
        patterns: tuple[PathPattern, ...],
        where: Expression | None,
        yields: tuple[str, ...] | None,
    ) -> Clause:
        return Match(patterns, where, bool(optional), yields, bool(repeats_edges))

    def path_pattern(
        self, alias: str | None, prefix: Prefix | None, parts: tuple[Part, ...]
    ) -> PathPattern:
        match parts:
            case (PathGroup(repeats=(0, most)) as alone,):  # No node is left to match zero times.
                parts = (replace(alone, repeats=(1, most)),)
        start, steps = _chain(parts)
        pattern = PathPattern(start, steps, alias, **(prefix or Prefix())._asdict())
        inner = walk(steps, enter=lambda node: isinstance(node, PathGroup))
        has_cost = [step.cost is not None for step in inner if isinstance(step, Step)]
        if pattern.by_cost and not (has_cost and all(has_cost)):
            raise InvalidArgumentError("CHEAPEST needs a COST in each of its edge patterns")
        if any(has_cost) and not pattern.by_cost:
            raise InvalidArgumentError("COST belongs in a pattern that starts with CHEAPEST")
        if pattern.shortest and pattern.shortest.count == 0:  # No path is wanted, so none starts.
            tests = [each for each in (start.filter, Literal(False)) if each is not None]
            nowhere = replace(start, filter=joined("and", tests))
            return replace(pattern, start=nowhere, shortest=replace(pattern.shortest, count=1))
        return _without_start(pattern) if pattern.is_khop else pattern

    def path_group(
        self, parts: tuple[Part, ...], where: Expression | None, repeats: Hops | None
    ) -> PathGroup:
        start, steps = _chain(parts)
        if repeats and not _has_edge(steps):
            raise InvalidArgumentError(
                f"the repeated pattern {brief(self._source())} must match at least one edge"
            )
        return PathGroup(start, steps, where, _ANYTHING, repeats)

    def questioned_group(self, parts: tuple[Part, ...], where: Expression | None) -> PathGroup:
        return replace(self.path_group(parts, where, None), is_questioned=True)

    def questioned_edge(self, step: Step) -> PathGroup:
        return self.questioned_group((step,), None)

    def path_prefix(
        self, selector: Prefix | None, mode: PathMode | None, groups: bool | None
    ) -> Prefix:
        prefix = (selector or Prefix())._replace(mode=mode or PathMode.TRAIL)
        if not groups:
            return prefix
        if prefix.shortest is None:
            raise self._syntax_error("expected SHORTEST before GROUP")
        return prefix._replace(shortest=replace(prefix.shortest, groups=True))

    def mode_prefix(self, mode: PathMode) -> Prefix:
        return Prefix(mode)

    def khop_prefix(self) -> Prefix:
        return Prefix(is_khop=True)

    def path_mode(self, word: str) -> PathMode:
        return PathMode(word.lower())

    def all_shortest(self) -> Prefix:
        return Prefix(shortest=Shortest())

    def shortest(self, count: int | None = None) -> Prefix:
        """Also `ANY k`, since the k shortest paths are as good as any k."""
        return Prefix(shortest=Shortest(1 if count is None else count, groups=False))

    def all_cheapest(self) -> Prefix:
        return self.all_shortest()._replace(by_cost=True)

    def cheapest(self, count: int | None = None) -> Prefix:
        return self.shortest(count)._replace(by_cost=True)

    def filler(
        self,
        name: str | None,
        labels: LabelTest | None,
        properties: Expression | None,
        where: Expression | None,
    ) -> Selection:
        tests = [labels(Subject())] if labels else []
        tests += [Binary("=", Field(Subject(), key), each) for key, each in assignments(properties)]
        tests += [where] if where else []
        alias = None if name is None else self.alias(name)
        return Selection(alias, joined("and", tests) if tests else None)

    def costed_filler(
        self, name: str | None, labels: LabelTest | None, cost: Expression
    ) -> EdgeFiller:
        return self.filler(name, labels, None, None), cost

    def unnamed_costed_filler(self, labels: LabelTest, cost: Expression) -> EdgeFiller:
        return self.costed_filler(None, labels, cost)

    def constant_cost(self, token: str) -> EdgeFiller:
        return _ANYTHING, Literal(self.whole_number(token))

    def edge_pattern(self, step: Step, hops: Hops | None) -> Step:
        return step if hops is None else replace(step, hops=hops)

    def pointing_right(self, edge: EdgeFiller) -> Step:
        return _step(edge, Direction.OUT)

    def pointing_left(self, edge: EdgeFiller) -> Step:
        return _step(edge, Direction.IN)

    def pointing_either_way(self, edge: EdgeFiller) -> Step:
        return _step(edge, Direction.BOTH)

    def any_number(self) -> Hops:
        return 0, None

    def at_least_one(self) -> Hops:
        return 1, None

    def exactly(self, count: int) -> Hops:
        return count, count

    def from_to(self, least: int | None, most: int | None) -> Hops:
        if most is not None and most < (least or 0):
            raise InvalidArgumentError(f"the quantifier {self._source()} has its bounds reversed")
        return least or 0, most

    def one_label(self, name: str | None = None) -> LabelTest:
        return lambda element: HasSchema(element, name)

    def other_label(self, label: LabelTest) -> LabelTest:
        return lambda element: Unary("not", label(element))

    def any_label(self, *labels: LabelTest) -> LabelTest:
        return lambda element: joined("or", [label(element) for label in labels])

    def all_labels(self, *labels: LabelTest) -> LabelTest:
        return lambda element: joined("and", [label(element) for label in labels])


def _step(filler: EdgeFiller, direction: Direction) -> Step:
    edge, cost = filler if isinstance(filler, tuple) else (filler, None)
    return Step(edge or _ANYTHING, direction, _ANYTHING, cost=cost)


def _chain(parts: tuple[Part, ...]) -> tuple[Selection, tuple[Step | PathGroup, ...]]:
    """The first node and the steps. A node pattern that is left out matches any node."""
    start = _ANYTHING
    steps: list[Step | PathGroup] = []
    for previous, part in zip((None, *parts), parts, strict=False):
        if not isinstance(part, Selection):
            steps.append(part)
        elif isinstance(previous, Selection):
            raise UnsupportedError("two node patterns with no edge pattern between them")
        elif steps:
            steps[-1] = replace(steps[-1], node=part)
        else:
            start = part
    return start, tuple(steps)


def _has_edge(steps: tuple[Step | PathGroup, ...]) -> bool:
    """Whether every match of the steps has an edge."""

    def takes_edge(step: Step | PathGroup) -> bool:
        if isinstance(step, Step):
            return step.hops is None or step.hops[0] > 0
        is_optional = step.is_questioned or (step.repeats is not None and step.repeats[0] == 0)
        return not is_optional and _has_edge(step.steps)

    return any(map(takes_edge, steps))


def _without_start(pattern: PathPattern) -> PathPattern:
    """`KHOP` never gives the node that it starts from, even with a quantifier from 0."""
    match pattern:
        case PathPattern(steps=(Step(edge=Selection(alias=edge)) as step,), alias=None):
            if edge is None or step.hops:
                least, most = step.hops or (1, 1)
                return replace(pattern, steps=(replace(step, hops=(max(least, 1), most)),))
    raise UnsupportedError("KHOP with a path variable, or over anything but one quantified edge,")
