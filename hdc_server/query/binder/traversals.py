"""Turns a bound path pattern into the steps of a traversal."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from hdc_server.algorithms.pathfinding.paths.between import PathQuery, walk_bound
from hdc_server.core.enums import Direction, Kind, PathMode, Shortest
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError
from hdc_server.language.clauses import Hops
from hdc_server.language.expressions import Expression, HasSchema
from hdc_server.query.binder.pattern_names import (
    BoundGroup,
    BoundPattern,
    BoundStep,
    Element,
    is_about,
)
from hdc_server.query.expressions.bound import Variable, variables_in
from hdc_server.query.operators.base import Operator
from hdc_server.query.operators.element_sets import ElementSet, listed_keys
from hdc_server.query.operators.patterns import RequireElement, required_schema
from hdc_server.query.operators.relational import Aggregate
from hdc_server.query.operators.traversal.matcher import Slot
from hdc_server.query.operators.traversal.neighbors import Leg
from hdc_server.query.operators.traversal.operators import CountMatches, Traversal
from hdc_server.query.operators.traversal.selection import KeepBest
from hdc_server.query.operators.traversal.steps import (
    Among,
    Bind,
    Cost,
    Hop,
    MatchStep,
    Repeat,
    Same,
    Search,
    Steps,
    Where,
    steps_in,
)

#: Up to this many hops from a few nodes, following every edge costs less than a scan for the ends.
_FEW_HOPS = 3


def is_listed(node: Element) -> bool:
    """Whether a node's filter lists its `_id`s or `_uuid`s."""
    return any(listed_keys(each, node.variable) for each in node.conditions)


def has_at_most(step: BoundStep, hops: int) -> bool:
    most = (step.written.hops or (1, 1))[1]
    return most is not None and most <= hops


def is_aimed(step: BoundStep, *, is_from_few: bool) -> bool:
    """Whether a search that knows the step's ends would beat following every edge."""
    conditions = step.node.conditions
    if is_listed(step.node) or not has_at_most(step, _FEW_HOPS):
        return bool(conditions)
    return not is_from_few and not all(isinstance(each, HasSchema) for each in conditions)


def local_set(element: Element) -> ElementSet:
    """The elements that pass those of the conditions that depend on nothing else."""
    own = tuple(each for each in element.conditions if is_about(each, element.variable))
    return ElementSet(element.kind, element.variable, own)


def _correlated(element: Element) -> tuple[Expression, ...]:
    """The conditions that `local_set` leaves out."""
    return tuple(each for each in element.conditions if not is_about(each, element.variable))


class StepWriter:
    """Writes steps from left to right, testing each condition as soon as it can be.

    `pending` are the variables that no earlier operator sets. The conditions that wait for one that
    this pattern does not set either are `left_over`. `checks` must run before the traversal.
    """

    def __init__(self, pending: Iterable[Variable], mode: PathMode, *, binds_edges: bool = False):
        self.slots: dict[Variable, Slot] = {}
        self.given: dict[Variable, Slot] = {}
        self.checks: list[Operator] = []
        self.left_over: list[Expression] = []
        self._pending, self.mode, self._binds_edges = set(pending), mode, binds_edges
        self._previous: set[Variable] = set()
        self._is_under_selector = False
        self._is_from_few = False

    def start(self, node: Element, start: Variable | ElementSet, rest: Element) -> Steps:
        """`rest` has those conditions of the first `node` that have not been tested yet."""
        if isinstance(start, ElementSet):
            self._set(node)
            self._is_from_few = start.is_listed
        else:
            self.given[start] = Slot(start, Kind.NODE)
        return self._tests(rest, rest.conditions)

    def path(self, pattern: BoundPattern, shortest: Shortest | None) -> Steps:
        """All that follows the first node."""
        if shortest is None or not pattern.steps:
            return self._steps(pattern.steps)
        first, node = pattern.steps[0], pattern.steps[-1].node
        end = local_set(node) if node.variable in self._pending else node.variable
        searched: Steps = ()
        if (
            len(pattern.steps) == 1
            and isinstance(first, BoundStep)
            and first.can_search_shortest(self.left_over)
        ):
            if first.cost is None and first.edge.variable in self._pending:
                return self._search(first, shortest)
            if self._suits_dijkstra(first, shortest):
                searched = self._copy()._search(first, shortest)
        self._is_under_selector = True
        return (KeepBest(self._steps(pattern.steps), shortest, end, searched),)

    def _suits_dijkstra(self, step: BoundStep, shortest: Shortest) -> bool:
        hops, direction = step.written.hops, step.written.direction
        may_turn_back = self.mode is PathMode.WALK and direction is Direction.BOTH
        is_plain = step.cost is not None and hops is not None and hops[0] <= 1
        return is_plain and shortest.count == 1 and not may_turn_back

    def _copy(self) -> StepWriter:
        copy = StepWriter(self._pending, self.mode)
        copy.slots, copy.left_over = dict(self.slots), list(self.left_over)
        return copy

    def leg(self, step: BoundStep, *, tests_each: bool = False) -> Leg:
        """A step of a k-hop search. If it `tests_each`, the inner filter is on every node."""
        outside = self._enter()
        edge, inner = self._hop(step), self._node(step.inner)
        self._leave(outside)
        last = self._node(step.node)
        if all(isinstance(each, Bind) for each in last):  # The search itself sets the last node.
            last = ()
        if step.node.variable in self._pending:  # It has no alias of its own.
            self._set(step.node)
        hops = step.written.hops or (1, 1)
        return Leg(hops, edge, inner, (), last) if tests_each else Leg(hops, edge, (), inner, last)

    # Steps and groups

    def _steps(self, steps: Sequence[BoundStep | BoundGroup]) -> Steps:
        return tuple(
            each
            for step in steps
            for each in (self._step(step) if isinstance(step, BoundStep) else self._group(step))
        )

    def _step(self, step: BoundStep) -> Steps:
        if step.written.hops is None:
            return (*self._hop(step), *self._node(step.node))
        if step.written.shortest and not self._is_under_selector:
            if not step.can_search_shortest():
                raise UnsupportedError(
                    "a filter that uses an alias, prev_n or prev_e in [*:N] among other steps"
                )
            return self._search(step, Shortest())
        if self._suits_search(step):
            return self._search(step, None)
        outside = self._enter()
        body, between = self._hop(step), self._node(step.inner)
        self._leave(outside)
        lists = ((step.edge.variable, step.edges),) if step.edges else ()
        return (
            self._repeat(body, step.written.hops, between, lists),
            *self._node(step.node),
        )

    def _suits_search(self, step: BoundStep) -> bool:
        if self._is_under_selector or not (step.edge.is_local and step.inner.is_local):
            return False
        if step.node.variable not in self._pending:  # Then each node gets a search of its own.
            return not has_at_most(step, _FEW_HOPS - 1)
        node = replace(step.node, conditions=local_set(step.node).conditions)
        return is_aimed(replace(step, node=node), is_from_few=self._is_from_few)

    def _search(self, step: BoundStep, shortest: Shortest | None) -> Steps:
        written, node = step.written, step.node
        query = PathQuery(written.hops or (1, 1), written.direction, self.mode, shortest)
        target: Variable | ElementSet = node.variable
        if node.variable in self._pending:
            target = local_set(node)
            rest = _correlated(node)
        else:
            rest = node.conditions
        inner, edges = local_set(step.inner), local_set(step.edge)
        search = Search(query, target, inner, edges, step.edges, self._cost(step))
        if step.edges:
            self._set_list(step.edges, Kind.EDGE)
        edge = self._bind(step.edge) if written.hops is None else ()
        return (search, *edge, *self._bind(node), *self._tests(node, rest))

    def _group(self, group: BoundGroup) -> Steps:
        written = group.written
        if written.repeats is None and not written.is_questioned:
            return (*self._body(group), *self._node(group.node))
        outside, earlier = self._enter(), set(self.slots)
        body = self._body(group)
        self._leave(outside)
        repeat = self._repeat(body, written.repeats or (0, 1), (), group.lists)
        if written.is_questioned:
            repeat = replace(repeat, optional=tuple(v for v in self.slots if v not in earlier))
        return (repeat, *self._node(group.node))

    def _body(self, group: BoundGroup) -> Steps:
        steps = (*self._node(group.start), *self._steps(group.steps))
        return (*steps, *self._ready(group.where))

    def _enter(self) -> list[Expression]:
        """Begin a part that is repeated. The conditions that wait outside it are set aside."""
        outside, self.left_over = self.left_over, []
        return outside

    def _leave(self, outside: list[Expression]) -> None:
        if self.left_over:
            alias = min(each.name for each in variables_in(self.left_over) & self._pending)
            raise UnsupportedError(
                f"a condition within a quantified pattern that uses the later alias {alias!r}"
            )
        self.left_over = outside

    def _repeat(
        self, body: Steps, hops: Hops, between: Steps, lists: tuple[tuple[Variable, Variable], ...]
    ) -> Repeat:
        if self.mode is PathMode.WALK and not self._is_under_selector:
            walk_bound(hops[1])
        for item, items in lists:
            self._set_list(items, self.slots[item].kind)
        return Repeat(body, *hops, between, lists)

    # Elements

    def _hop(self, step: BoundStep) -> Steps:
        edge = step.edge
        rest = _correlated(edge)
        hop = Hop(step.written.direction, local_set(edge), self._cost(step))
        is_named = edge.alias is not None or rest or self._binds_edges
        return (hop, *(self._bind(edge) if is_named else ()), *self._tests(edge, rest))

    def _cost(self, step: BoundStep) -> Cost | None:
        return None if step.cost is None else Cost(local_set(step.edge), step.cost)

    def _node(self, node: Element) -> Steps:
        own = local_set(node)
        rest = _correlated(node)
        steps: list[MatchStep] = [Among(own)] if own.conditions else []
        steps += self._bind(node) if node.alias is not None or rest else ()
        return (*steps, *self._tests(node, rest))

    def _bind(self, element: Element) -> Steps:
        variable, kind = element.variable, element.kind
        if variable in self._pending:
            self._set(element)
            return (Bind(variable, kind),)
        if slot := self.slots.get(variable):
            if slot.is_list or slot.kind is not kind:
                type = f"list of {slot.kind}s" if slot.is_list else slot.kind
                raise InvalidArgumentError(
                    f"the alias {element.alias!r} is of type {type}, not {kind}"
                )
        else:
            self.given[variable] = Slot(variable, kind)
            self.checks.append(RequireElement(kind, variable, element.alias or variable.name))
        return (Same(variable, kind),)

    def _set(self, element: Element) -> None:
        schema = required_schema(element.conditions, element.variable)
        self.slots[element.variable] = Slot(element.variable, element.kind, schema=schema)
        self._pending.discard(element.variable)

    def _set_list(self, variable: Variable, kind: Kind) -> None:
        self.slots[variable] = Slot(variable, kind, is_list=True)
        self._pending.discard(variable)

    def _tests(self, element: Element, conditions: Iterable[Expression]) -> Steps:
        binds = []
        for variable, kind in element.previous:
            is_last = element.kind is Kind.NODE and kind is Kind.EDGE
            binds.append(Bind(variable, kind, back=0 if is_last else 1))
            self._set(Element(kind, variable))
            self._previous.add(variable)
        return (*binds, *self._ready(conditions))

    def _ready(self, conditions: Iterable[Expression]) -> Steps:
        """The test of those conditions, new or waiting, whose variables are all set."""
        waiting = [(each, variables_in(each)) for each in (*self.left_over, *conditions)]
        self.left_over = [each for each, used in waiting if used & self._pending]
        ready = tuple(each for each, used in waiting if not used & self._pending)
        return (Where(ready, tuple(variables_in(ready) & self._previous)),) if ready else ()


def with_counts_fused(operators: list[Operator]) -> list[Operator]:
    """Join each traversal to an aggregate just after it that only counts its matches."""
    fused = operators[:1]
    for before, after in pairwise(operators):
        if (
            isinstance(before, Traversal)
            and isinstance(after, Aggregate)
            and _counts(after, before)
        ):
            fused[-1] = CountMatches(before, after)
        else:
            fused.append(after)
    return fused


def _counts(aggregate: Aggregate, traversal: Traversal) -> bool:
    optional = {
        v for step in steps_in(traversal) if isinstance(step, Repeat) for v in step.optional
    }
    never_null = {traversal.path, *(slot.variable for slot in traversal.slots)} - optional
    return bool(aggregate.aggregations and not aggregate.keys) and all(
        call.function == "count"
        and not call.distinct
        and len(call.arguments) <= 1
        and all(isinstance(each, Variable) and each in never_null for each in call.arguments)
        for call in aggregate.aggregations
    )
