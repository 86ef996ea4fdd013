"""Binds `find()`, `MATCH` and `ab()`. Fixed steps become joins, and quantified ones searches."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from hdc_server.algorithms.pathfinding.paths.between import PathQuery
from hdc_server.core.enums import Kind, PathMode
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError
from hdc_server.language.clauses import Find, FindPaths, Match, PathPattern, Selection, Step
from hdc_server.language.expressions import Binary, Expression, HasSchema
from hdc_server.language.visitor import walk
from hdc_server.query.binder.expressions import bind_expression, conjuncts
from hdc_server.query.binder.scope import Bound, Scope
from hdc_server.query.expressions.bound import SchemaProperty, Variable, variables_in
from hdc_server.query.operators.apply import Apply
from hdc_server.query.operators.base import Operator, Pipeline
from hdc_server.query.operators.path_search import ElementSet, PathSearch
from hdc_server.query.operators.patterns import (
    BuildPath,
    DifferentEdges,
    DifferentNodes,
    Expand,
    NarrowToSchema,
    RequireElement,
    Scan,
)
from hdc_server.query.operators.relational import Filter


def bind_find(clause: Find, scope: Scope) -> Bound:
    selection = clause.selection
    if selection.alias != selection.of:  # UQL declares an alias anew, where GQL means the same.
        scope = scope.only(alias for alias in scope.variables if alias != selection.alias)
    planner = _Planner(scope)
    planner.scan(planner.element(clause.kind, selection))
    return planner.finish(optional=clause.optional)


def bind_match(clause: Match, scope: Scope) -> Bound:
    if clause.has_templates:
        anew = {n.alias for n in walk(clause) if isinstance(n, Selection) and n.alias != n.of}
        anew |= {pattern.alias for pattern in clause.patterns}
        scope = scope.only(alias for alias in scope.variables if alias not in anew)
    planner = _Planner(scope)
    for pattern in clause.patterns:
        plain = [
            s for s in pattern.steps if isinstance(s, Step) and not (s.inner_nodes or s.shortest)
        ]
        if (
            len(plain) < len(pattern.steps)
            or pattern.by_cost
            or pattern.is_khop
            or pattern.limit is not None
        ):
            raise UnsupportedError("this form of path pattern")
        planner.declare_pattern(pattern)
    planner.require(planner.conditions(clause.where))
    for pattern in clause.patterns:
        if clause.repeats_edges:
            planner._steps.clear()
        planner.pattern(pattern)
    operators, after = planner.finish(optional=clause.optional)
    if clause.yields is not None:
        after = after.only([*scope.variables, *clause.yields])
    return Bound(operators, after)


def bind_find_paths(clause: FindPaths, scope: Scope) -> Bound:
    if clause.target is None:
        raise UnsupportedError("autonet() with no dest()")
    query = PathQuery(
        hops=clause.hops,
        direction=clause.direction,
        mode=clause.mode,
        shortest=clause.shortest,
        weight=clause.weight,
        ascending=clause.ascending,
        descending=clause.descending,
        limit_per_pair=clause.limit_per_pair,
    )
    nodes = _inner_elements(Kind.NODE, Selection(filter=clause.node_filter), scope)
    edges = _inner_elements(Kind.EDGE, Selection(filter=clause.edge_filter), scope)
    planner, path = _Planner(scope), Variable(clause.alias or "path")
    start, end = (planner.element(Kind.NODE, end) for end in (clause.source, clause.target))
    planner.add(PathSearch(*planner.ends(start, end), path, query, nodes, edges), path)
    planner.scope = planner.scope.naming(clause.alias, path)
    return planner.finish(optional=clause.optional)


@dataclass(frozen=True)
class _Element:
    """A node or an edge of a pattern, with the conditions of its filter."""

    kind: Kind
    variable: Variable
    alias: str | None
    conditions: tuple[Expression, ...] = ()


class _Planner:
    """Plans one clause from left to right, testing each condition as soon as it can be.

    A condition may name an element that stands later in the clause, so aliases are declared first.
    Their variables are `_pending` until an operator sets them.
    """

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self._earlier = frozenset(scope.variables.values())
        self._operators: list[Operator] = []
        self._pending: set[Variable] = set()
        self._waiting: list[tuple[Expression, frozenset[Variable]]] = []
        self._steps: list[Variable] = []

    def finish(self, *, optional: bool) -> Bound:
        assert not self._waiting
        if not optional:
            return Bound(self._operators, self.scope)
        new = dict.fromkeys(v for v in self.scope.variables.values() if v not in self._earlier)
        body = Pipeline(tuple(self._operators))
        return Bound([Apply(body, tuple(new), optional=True)], self.scope)

    # Names

    def declare_pattern(self, pattern: PathPattern) -> None:
        self._declare(pattern.start.alias)
        for step in pattern.steps:
            if _is_searched(step, pattern):
                self.scope.require_unused(step.edge.alias)
            self._declare(step.edge.alias)
            self._declare(step.node.alias)
        self.scope.require_unused(pattern.alias)
        self._declare(pattern.alias)

    def _declare(self, alias: str | None) -> None:
        if alias is not None and alias not in self.scope:
            self.scope = self.scope.naming(alias, self._new_variable(alias))

    def _new_variable(self, name: str) -> Variable:
        self._pending.add(variable := Variable(name))
        return variable

    def element(self, kind: Kind, selection: Selection) -> _Element:
        if selection.of is None:
            self._declare(selection.alias)
        alias = selection.of or selection.alias
        variable = self._new_variable(kind) if alias is None else self.scope.resolve(alias)
        self.scope = self.scope.naming(selection.alias, variable)
        return _Element(kind, variable, alias, self.conditions(selection.filter, variable))

    def conditions(
        self, condition: Expression | None, subject: Variable | None = None
    ) -> tuple[Expression, ...]:
        return tuple(bind_expression(each, self.scope, subject) for each in conjuncts(condition))

    # Operators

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

    def scan(self, element: _Element) -> None:
        if not self._check_if_bound(element):
            self._operators.append(Scan(element.kind, element.variable))
        self._filter(element)

    def _check_if_bound(self, element: _Element) -> bool:
        is_bound = element.variable not in self._pending
        if is_bound and element.alias is not None:
            self._operators.append(RequireElement(element.kind, element.variable, element.alias))
        return is_bound

    def _filter(self, element: _Element) -> None:
        """Apply the filter of an element that the last operator has set."""
        for condition in element.conditions:
            if schema := _schema_required_by(condition, element.variable):
                self._operators.append(NarrowToSchema(element.variable, schema))
        self._pending.discard(element.variable)
        self.require(element.conditions)

    def pattern(self, pattern: PathPattern) -> None:
        if pattern.shortest and len(pattern.steps) > 1:
            raise UnsupportedError("SHORTEST over more than one edge pattern")
        earlier_patterns = tuple(self._steps)
        start = self.element(Kind.NODE, pattern.start)
        route = [start.variable]
        for step in pattern.steps:
            end = self.element(Kind.NODE, step.node)
            if _is_searched(step, pattern):
                taken = self._search(start, step, end, pattern)
            else:
                taken = self._expand(start, step, end)
            others = earlier_patterns if pattern.mode is PathMode.WALK else tuple(self._steps)
            if others:
                self.add(DifferentEdges(taken, others))
            self._steps.append(taken)
            route += [taken, end.variable]
            start = _Element(Kind.NODE, end.variable, None)
        if not pattern.steps:
            self.scan(start)
        is_one_search = len(pattern.steps) == 1 and _is_searched(pattern.steps[0], pattern)
        checks_nodes = pattern.mode in (PathMode.SIMPLE, PathMode.ACYCLIC) and not is_one_search
        if checks_nodes or pattern.alias is not None:
            path = Variable("path") if pattern.alias is None else self.scope.resolve(pattern.alias)
            self.add(BuildPath(tuple(route), path), path)
            if checks_nodes:
                self.add(DifferentNodes(path, pattern.mode))

    def _expand(self, start: _Element, step: Step, end: _Element) -> Variable:
        self.scan(start)
        edge = self.element(Kind.EDGE, step.edge)
        if edge.variable is end.variable:
            raise InvalidArgumentError(f"the alias {edge.alias!r} is of type edge, not node")
        is_bound = self._check_if_bound(edge), self._check_if_bound(end)
        self.add(Expand(start.variable, step.direction, edge.variable, end.variable, *is_bound))
        self._filter(edge)
        self._filter(end)
        return edge.variable

    def _search(self, start: _Element, step: Step, end: _Element, pattern: PathPattern) -> Variable:
        """The alias of a quantified edge is one edge in its own filter, and a list outside."""
        if step.edge.alias is not None and step.edge.alias == end.alias:
            self.scope.require_unused(end.alias)
        query = PathQuery(step.hops or (1, 1), step.direction, pattern.mode, pattern.shortest)
        inner = _inner_elements(Kind.EDGE, step.edge, self.scope)
        path = Variable("path")
        named = None if step.edge.alias is None else self.scope.resolve(step.edge.alias)
        edges, first_edge = (named, None) if step.hops else (None, named)
        search = PathSearch(*self.ends(start, end), path, query, None, inner, edges, first_edge)
        self.add(search, *filter(None, [named]))
        return path

    def ends(
        self, start: _Element, end: _Element
    ) -> tuple[Variable | ElementSet, Variable | ElementSet]:
        """The ends of a search. Those that depend on the record are scanned first."""
        if self._is_uncorrelated(start, end) and self._is_uncorrelated(end, start):
            return self._candidates(start), self._candidates(end)
        self.scan(start)
        if self._is_uncorrelated(end, start):
            return start.variable, self._candidates(end)
        self.scan(end)
        return start.variable, end.variable

    def _is_uncorrelated(self, node: _Element, other_end: _Element) -> bool:
        """Whether the nodes that an end picks depend on neither the record nor the other end."""
        own = node.variable
        if own not in self._pending or own is other_end.variable:
            return False
        if _varying(variables_in(node.conditions)) - {own}:
            return False
        later = self._pending - {other_end.variable}
        return not any(own in used and _varying(used) - later for _, used in self._waiting)

    def _candidates(self, node: _Element) -> ElementSet:
        """The nodes that pass an end's filter, and the waiting conditions on that end alone."""
        alone = {node.variable}
        own = [each for each, used in self._waiting if _varying(used) == alone]
        self._waiting = [(each, used) for each, used in self._waiting if _varying(used) != alone]
        return ElementSet(Kind.NODE, node.variable, (*node.conditions, *own))


def _varying(variables: Iterable[Variable]) -> set[Variable]:
    return {variable for variable in variables if not variable.is_constant}


def _is_searched(step: Step, pattern: PathPattern) -> bool:
    return step.hops is not None or pattern.shortest is not None


def _inner_elements(kind: Kind, selection: Selection, scope: Scope) -> ElementSet | None:
    if selection.filter is None:
        return None
    element = Variable(selection.alias or kind)
    condition = bind_expression(selection.filter, scope.naming(selection.alias, element), element)
    return ElementSet(kind, element, (condition,))


def _schema_required_by(condition: Expression, element: Variable) -> str | None:
    match condition:
        case HasSchema(tested, schema) if tested is element:
            return schema
        case Binary(operator, SchemaProperty(_, schema), _):
            return None if operator in ("or", "xor", "concat") else schema
    return None
