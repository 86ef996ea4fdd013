"""The rules for the patterns of GQL's `MATCH`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from hdc_server.core.enums import Direction, PathMode, Shortest
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError
from hdc_server.language.clauses import Clause, Match, PathPattern, Selection, Step
from hdc_server.language.expressions import Binary, Expression, Field, HasSchema, Subject, Unary
from hdc_server.language.lowering.base import Lowering
from hdc_server.language.lowering.constants import assignments, joined

#: A label expression: from an element to the test of its schema.
LabelTest = Callable[[Expression], Expression]
Hops = tuple[int, int | None]
Prefix = tuple[Shortest | None, PathMode]

_ANYTHING = Selection()


class GqlPatterns(Lowering):
    def match(
        self,
        optional: bool | None,
        patterns: tuple[PathPattern, ...],
        where: Expression | None,
        yields: tuple[str, ...] | None,
    ) -> Clause:
        return Match(patterns, where, bool(optional), yields)

    def path_pattern(
        self, alias: str | None, prefix: Prefix | None, *elements: Selection | Step
    ) -> PathPattern:
        """A node pattern that is left out, before or after an edge, matches any node."""
        start = _ANYTHING
        steps: list[Step] = []
        for previous, element in zip((None, *elements), elements, strict=False):
            if isinstance(element, Step):
                steps.append(element)
            elif isinstance(previous, Selection):
                raise UnsupportedError("two node patterns with no edge pattern between them")
            elif steps:
                steps[-1] = replace(steps[-1], node=element)
            else:
                start = element
        shortest, mode = prefix or (None, PathMode.TRAIL)
        return PathPattern(start, tuple(steps), alias, mode, shortest)

    def path_prefix(
        self, shortest: Shortest | None, mode: PathMode | None, groups: bool | None
    ) -> Prefix:
        if groups:
            if shortest is None:
                raise self._syntax_error("expected SHORTEST before GROUP")
            shortest = replace(shortest, groups=True)
        return shortest, mode or PathMode.TRAIL

    def mode_prefix(self, mode: PathMode) -> Prefix:
        return None, mode

    def path_mode(self, word: str) -> PathMode:
        return PathMode(word.lower())

    def all_shortest(self) -> Shortest:
        return Shortest()

    def shortest(self, count: int | None = None) -> Shortest:
        """Also `ANY k`, since the k shortest paths are as good as any k."""
        if count == 0:
            raise InvalidArgumentError(f"{self._source()} must ask for at least one path")
        return Shortest(count or 1, groups=False)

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

    def edge_pattern(self, step: Step, hops: Hops | None) -> Step:
        return step if hops is None else replace(step, hops=hops)

    def pointing_right(self, edge: Selection | None) -> Step:
        return Step(edge or _ANYTHING, Direction.OUT, _ANYTHING)

    def pointing_left(self, edge: Selection | None) -> Step:
        return Step(edge or _ANYTHING, Direction.IN, _ANYTHING)

    def pointing_either_way(self, edge: Selection | None) -> Step:
        return Step(edge or _ANYTHING, Direction.BOTH, _ANYTHING)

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
