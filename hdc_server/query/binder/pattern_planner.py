"""Chooses the operators that match a clause's patterns.

a few fixed steps                     joins; from listed nodes, perhaps a traversal instead
one quantified edge, and `ab()`       `PathSearch`, if it can aim at its ends or select paths
k-hop neighbours                      `KHop` or `Spread`
anything else                         `Traverse`
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

from hdc_server.algorithms.pathfinding.paths.between import PathQuery
from hdc_server.core.enums import PathMode, Shortest
from hdc_server.core.errors import UnsupportedError
from hdc_server.language.clauses import (
    NestedKind,
    NestedQuery,
)
from hdc_server.language.expressions import Expression, HasSchema
from hdc_server.query.binder.pattern_names import (
    BoundGroup,
    BoundPattern,
    BoundStep,
    Element,
    PatternNames,
    is_about,
)
from hdc_server.query.binder.scope import Bound, Scope
from hdc_server.query.binder.subqueries import plan_nested
from hdc_server.query.binder.traversals import StepWriter, has_at_most, is_aimed, is_listed
from hdc_server.query.dialects import DIALECT_FLAGS
from hdc_server.query.expressions.bound import ScalarCall, Variable, variables_in
from hdc_server.query.expressions.functions.base import Function, anything
from hdc_server.query.expressions.typed_sql import Value
from hdc_server.query.expressions.types import BOOL
from hdc_server.query.operators.apply import Apply
from hdc_server.query.operators.base import Operator, Pipeline
from hdc_server.query.operators.element_sets import ElementSet, listed_keys
from hdc_server.query.operators.path_search import PathSearch
from hdc_server.query.operators.patterns import (
    BuildPath,
    DifferentEdges,
    DifferentNodes,
    Expand,
    NarrowToSchema,
    RequireElement,
    Scan,
    required_schema,
)
from hdc_server.query.operators.relational import Filter, Limit
from hdc_server.query.operators.traversal.neighbors import KHop, sole_start_refusal
from hdc_server.query.operators.traversal.operators import JoinOrTraverse, Traversal, Traverse
from hdc_server.query.operators.traversal.steps import Steps

_MAX_JOINED_STEPS = 4
#: A traversal holds every prefix of a path, which is too much for a very long one.
_MAX_TRAVERSED_HOPS = 32


def whole_set(element: Element) -> ElementSet:
    return ElementSet(element.kind, element.variable, element.conditions)


class PatternPlanner:
    """Plans one clause from left to right, testing each condition as soon as it can be.

    The clause's variables are `_pending` until an operator sets them. `_taken` are the edges and
    paths of its earlier patterns, if later ones may not share an edge with them.
    """

    def __init__(self, names: PatternNames, *, keeps_edges_apart: bool = False) -> None:
        self._names, self._keeps_edges_apart = names, keeps_edges_apart
        self._flags = DIALECT_FLAGS[names.scope.session.dialect]
        self._operators: list[Operator] = []
        self._pending = set(names.declared)
        self._waiting: list[tuple[Expression, frozenset[Variable]]] = []
        self._taken: tuple[Variable, ...] = ()

    def finish(self, before: Scope, *, optional: bool) -> Bound:
        assert not self._waiting
        scope, earlier = self._names.scope, set(before.variables.values())
        if not optional:
            return Bound(self._operators, scope)
        new = dict.fromkeys(v for v in scope.variables.values() if v not in earlier)
        return Bound([Apply(Pipeline(tuple(self._operators)), tuple(new), optional=True)], scope)

    def add(self, operator: Operator, *sets: Variable) -> None:
        self._operators.append(operator)
        self._pending.difference_update(sets)
        if isinstance(operator, PathSearch):
            ends = (operator.start, operator.end)
            self._pending -= {end.element for end in ends if isinstance(end, ElementSet)}
        self.require(())

    def require(self, conditions: Iterable[Expression]) -> None:
        waiting = [*self._waiting, *((each, variables_in(each)) for each in conditions)]
        self._waiting = [(each, used) for each, used in waiting if used & self._pending]
        if ready := tuple(each for each, used in waiting if not used & self._pending):
            self._operators.append(Filter(ready))

    def pattern(self, pattern: BoundPattern) -> None:
        written, steps = pattern.written, pattern.steps
        first = steps[0] if len(steps) == 1 and isinstance(steps[0], BoundStep) else None
        shortest = Shortest() if first and first.written.shortest else written.shortest
        mode = written.mode
        if (
            shortest
            and mode is PathMode.WALK
            and not (self._flags.selects_walks or written.by_cost)
        ):
            mode = PathMode.TRAIL
        fixed = [s for s in steps if isinstance(s, BoundStep) and s.written.hops is None]
        elements = [pattern.start, *(each for s in fixed for each in (s.edge, s.node))]
        is_plain = written.limit is None and not any(each.previous for each in elements)
        is_fixed = len(fixed) == len(steps) and not (shortest and steps)
        if written.is_khop:
            self._khop(pattern)
        elif is_plain and is_fixed and not self._is_too_long_to_join(pattern.start, fixed):
            self._fixed(pattern, fixed)
        elif is_plain and first and self._suits_search(pattern.start, first, shortest):
            self._search(pattern, first, mode, shortest)
        elif written.limit and self._flags.limits_whole_template and not pattern.start.is_local:
            self._traverse_within_limit(pattern, mode, shortest)
        else:
            self._traverse(pattern, mode, shortest)
            self._keep_apart([pattern.path])

    def _keep_apart(self, taken: Sequence[Variable]) -> None:
        """Keep a pattern's edges or paths apart from those of the earlier patterns."""
        for each in taken if self._taken else ():
            self.add(DifferentEdges(each, self._taken))
        if self._keeps_edges_apart:
            self._taken += tuple(taken)

    # Joins

    def scan(self, element: Element) -> None:
        if not self._check_if_bound(element):
            self._operators.append(Scan(element.kind, element.variable))
        self._filter(element)

    def _check_if_bound(self, element: Element) -> bool:
        is_bound = element.variable not in self._pending
        if is_bound and element.alias is not None:
            self._operators.append(RequireElement(element.kind, element.variable, element.alias))
        return is_bound

    def _filter(self, element: Element) -> None:
        """Apply the filter of an element that the last operator has set."""
        if schema := required_schema(element.conditions, element.variable):
            self._operators.append(NarrowToSchema(element.variable, schema))
        self._pending.discard(element.variable)
        self.require(element.conditions)

    def _is_too_long_to_join(self, start: Element, steps: Sequence[BoundStep]) -> bool:
        """Many joins take much memory, but are faster if only a later step is restricted."""
        if len(steps) <= _MAX_JOINED_STEPS:
            return False
        later = [element for step in steps for element in (step.edge, step.node)]
        return self._is_narrow(start) or not any(map(self._is_narrow, later))

    def _is_narrow(self, element: Element) -> bool:
        """Whether more than the pattern and a schema restricts which elements it may be."""
        waiting = [each for each, used in self._waiting if _varying(used) == {element.variable}]
        own = [each for each in element.conditions if is_about(each, element.variable)]
        is_filtered = not all(isinstance(each, HasSchema) for each in (*own, *waiting))
        return is_filtered or element.variable not in self._pending

    def _fixed(self, pattern: BoundPattern, steps: Sequence[BoundStep]) -> None:
        if steps and self._is_from_listed(pattern.start):
            earlier, other = self._operators, copy(self)
            self._operators, other._operators, other._pending = [], [], set(self._pending)
            self._join(pattern, steps)
            other._traverse(pattern, pattern.written.mode, None, binds_edges=True)
            plans = (Pipeline(tuple(planner._operators)) for planner in (self, other))
            self._operators = [*earlier, JoinOrTraverse(*plans)]
        else:
            self._join(pattern, steps)
        self._keep_apart([step.edge.variable for step in steps])

    def _join(self, pattern: BoundPattern, steps: Sequence[BoundStep]) -> None:
        mode, route = pattern.written.mode, [pattern.start.variable]
        self.scan(pattern.start)
        for step in steps:
            edge, end = step.edge, step.node
            is_bound = self._check_if_bound(edge), self._check_if_bound(end)
            self.add(
                Expand(route[-1], step.written.direction, edge.variable, end.variable, *is_bound)
            )
            self._filter(edge)
            self._filter(end)
            if mode is not PathMode.WALK and (others := tuple(route[1::2])):
                self.add(DifferentEdges(edge.variable, others))
            route += [edge.variable, end.variable]
        checks_nodes = mode in (PathMode.SIMPLE, PathMode.ACYCLIC)
        if checks_nodes or pattern.written.alias is not None:
            self.add(BuildPath(tuple(route), pattern.path), pattern.path)
        if checks_nodes:
            self.add(DifferentNodes(pattern.path, mode))

    # Searches between two sets of nodes

    def _suits_search(self, start: Element, step: BoundStep, shortest: Shortest | None) -> bool:
        edge, end = step.edge, step.node
        is_bound = edge.variable not in self._pending
        if is_bound or step.cost or end.previous or not (edge.is_local and step.inner.is_local):
            return False
        if shortest:
            return step.can_search_shortest(start.conditions)
        if end.variable not in self._pending - {start.variable}:
            return True
        waiting = tuple(each for each, used in self._waiting if end.variable in used)
        step = replace(step, node=replace(end, conditions=(*end.conditions, *waiting)))
        return not has_at_most(step, _MAX_TRAVERSED_HOPS) or is_aimed(
            step, is_from_few=self._is_from_listed(start)
        )

    def _search(
        self, pattern: BoundPattern, step: BoundStep, mode: PathMode, shortest: Shortest | None
    ) -> None:
        hops, path = step.written.hops, pattern.path
        query = PathQuery(hops or (1, 1), step.written.direction, mode, shortest)
        edge = step.edge.variable if hops is None and step.edge.alias else None
        inner = whole_set(step.inner), whole_set(step.edge)
        ends = self.ends(pattern.start, step.node)
        search = PathSearch(*ends, path, query, *inner, step.edges, edge)
        self.add(search, path, *filter(None, [step.edges, edge]))
        self._keep_apart([path])

    def ends(
        self, start: Element, end: Element
    ) -> tuple[Variable | ElementSet, Variable | ElementSet]:
        """The ends of a search. Those that depend on the record are scanned first."""
        if self._is_uncorrelated(start, end) and self._is_uncorrelated(end, start):
            return self._candidates(start), self._candidates(end)
        self.scan(start)
        if self._is_uncorrelated(end, start):
            return start.variable, self._candidates(end)
        self.scan(end)
        return start.variable, end.variable

    def _is_uncorrelated(self, node: Element, other_end: Element | None = None) -> bool:
        """Whether the nodes that an end picks depend on neither the record nor the other end."""
        own, other = node.variable, other_end and other_end.variable
        if own not in self._pending or own is other or not node.is_local:
            return False
        later = self._pending - {other}
        return not any(own in used and _varying(used) - later for _, used in self._waiting)

    def _is_from_listed(self, node: Element) -> bool:
        """Whether the query itself lists the nodes that a pattern's end may be."""
        waiting = (listed_keys(each, node.variable) for each, _ in self._waiting)
        return self._is_uncorrelated(node) and (is_listed(node) or any(waiting))

    def _candidates(self, node: Element) -> ElementSet:
        return whole_set(self._with_waiting(node))

    def _with_waiting(self, element: Element) -> Element:
        """An element that has taken over the waiting conditions on it alone."""
        alone = {element.variable}
        own = [each for each, used in self._waiting if _varying(used) == alone]
        self._waiting = [(each, used) for each, used in self._waiting if _varying(used) != alone]
        return replace(element, conditions=(*element.conditions, *own))

    # Traversals

    def begin_traversal(
        self, node: Element, mode: PathMode, *, binds_edges: bool = False
    ) -> tuple[StepWriter, Variable | ElementSet, Steps]:
        """The writer of its steps, where it starts, and the steps that test the start further."""
        later = self._pending - {node.variable}
        rest = tuple(each for each in node.conditions if variables_in(each) & later)
        now = tuple(each for each in node.conditions if not variables_in(each) & later)
        first = replace(node, conditions=now)
        start: Variable | ElementSet = node.variable
        if self._is_uncorrelated(first):
            start = self._candidates(first)
        else:
            self.scan(first)
        writer = StepWriter(self._pending, mode, binds_edges=binds_edges)
        return writer, start, writer.start(node, start, replace(node, conditions=rest))

    def require_sole_start(self, statement: str, before: Scope) -> None:
        """Check first that the operators so far find at most one start for each record."""

        def check(count: Value) -> Value:
            refusal = f"error('{sole_start_refusal(statement, 'several')}')"
            return Value(f"if({count.sql} > 1, {refusal}, true)", BOOL)

        scan = Bound(self._operators.copy(), before)
        count = plan_nested(NestedQuery(NestedKind.COUNT, ()), scan, before)
        call = ScalarCall(f"{statement}()", Function((anything,), check), (count,))
        self._operators.insert(0, Filter((call,)))

    def traverse(self, writer: StepWriter, operator: type[Traversal], **fields: Any) -> None:
        slots, given = tuple(writer.slots.values()), tuple(writer.given.values())
        traversal = operator(slots=slots, given=given, mode=writer.mode, **fields)
        self._operators += writer.checks
        self.add(traversal, *writer.slots, *filter(None, [traversal.path]))
        self.require(writer.left_over)

    def _traverse(
        self,
        pattern: BoundPattern,
        mode: PathMode,
        shortest: Shortest | None,
        *,
        binds_edges: bool = False,
    ) -> None:
        binds_edges &= self._keeps_edges_apart
        writer, start, first = self.begin_traversal(pattern.start, mode, binds_edges=binds_edges)
        # A selector chooses before WHERE applies, which is the same only for the two ends.
        early = len(pattern.steps) - 1 if shortest else 0
        steps: list[BoundStep | BoundGroup] = [*pattern.steps[:early]]
        steps += [replace(s, node=self._with_waiting(s.node)) for s in pattern.steps[early:]]
        rest = writer.path(replace(pattern, steps=tuple(steps)), shortest)
        if shortest and writer.left_over:
            raise UnsupportedError("a condition under a selector that uses a later pattern's alias")
        self.traverse(
            writer,
            Traverse,
            start=start,
            path=pattern.path,
            steps=(*first, *rest),
            limit=pattern.written.limit,
            limits_each_record=self._flags.limits_whole_template,
        )

    def _traverse_within_limit(
        self, pattern: BoundPattern, mode: PathMode, shortest: Shortest | None
    ) -> None:
        """Starts that depend on the record are scanned first, but must still share its limit."""
        earlier, pending, self._operators = self._operators, set(self._pending), []
        self._traverse(pattern, mode, shortest)
        body = Pipeline((*self._operators, Limit(0, pattern.written.limit)))
        outputs = sorted(pending - self._pending, key=lambda variable: variable.name)
        self._operators = [*earlier, Apply(body, tuple(outputs), optional=False)]

    def _khop(self, pattern: BoundPattern) -> None:
        steps = [step for step in pattern.steps if isinstance(step, BoundStep)]
        if any(step.edges in variables_in(c for c, _ in self._waiting) for step in steps):
            raise UnsupportedError("the edges of a KHOP pattern outside its own filter")
        writer, start, first = self.begin_traversal(pattern.start, PathMode.WALK)
        end = steps[-1].node.variable
        neighbor = end if end in self._pending and end is not pattern.start.variable else None
        legs = tuple(map(writer.leg, steps))
        if any(variables_in(each) - {end} & self._pending for each in writer.left_over):
            raise UnsupportedError("a filter in a k-hop pattern that uses a later alias")
        scope, limit = self._names.scope, pattern.written.limit
        lists = {step.edges for step in steps}
        self._names.scope = scope.only(a for a, v in scope.variables.items() if v not in lists)
        self.traverse(
            writer,
            KHop,
            start=start,
            path=None,
            limit=limit,
            first=first,
            legs=legs,
            sole_start_of=None,
            neighbor=neighbor,
        )


def _varying(variables: Iterable[Variable]) -> set[Variable]:
    return {variable for variable in variables if not variable.is_constant}
