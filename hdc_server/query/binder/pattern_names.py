"""Resolves the aliases and conditions of a clause's path patterns, before any plan is chosen."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from hdc_server.core.enums import Kind
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError
from hdc_server.language.clauses import PREVIOUS, PathGroup, PathPattern, Selection, Step
from hdc_server.language.expressions import Expression
from hdc_server.query.binder.expressions import bind_expression, conjuncts
from hdc_server.query.binder.scope import Scope
from hdc_server.query.expressions.bound import Variable, variables_in


@dataclass(frozen=True)
class Element:
    """A node or an edge of a pattern, with the conditions of its filter.

    `previous` holds the variables for those of prev_n and prev_e that the conditions use.
    """

    kind: Kind
    variable: Variable
    alias: str | None = None
    conditions: tuple[Expression, ...] = ()
    previous: tuple[tuple[Variable, Kind], ...] = ()

    @property
    def is_local(self) -> bool:
        """Whether the conditions depend on nothing but the element."""
        return all(is_about(each, self.variable) for each in self.conditions)


def is_about(condition: Expression, variable: Variable) -> bool:
    """Whether a condition depends on no other variable."""
    return all(each is variable or each.is_constant for each in variables_in(condition))


@dataclass(frozen=True)
class BoundStep:
    """A pattern's edge and the node after it, with their names resolved.

    If `edge` is repeated, it is each edge in turn, and `edges` is the list of them.
    """

    written: Step
    edge: Element
    inner: Element
    node: Element
    edges: Variable | None
    cost: Expression | None

    def can_search_shortest(self, earlier: Iterable[Expression] = ()) -> bool:
        """Whether each condition can be tested before a search, or on a path's two ends alone.

        Any other, of the step's own or of those `earlier` in its pattern, might reject a shortest
        path and accept a longer one.
        """
        route = {self.edge.variable, self.edges, *(each for each, _ in self.node.previous)}
        on_ends = variables_in((*earlier, *self.node.conditions))
        return self.edge.is_local and self.inner.is_local and route.isdisjoint(on_ends)


@dataclass(frozen=True)
class BoundGroup:
    """A group of steps in a pattern, with its names resolved.

    `lists` pairs the variable of each alias inside a repeated group with the one outside.
    """

    written: PathGroup
    start: Element
    steps: tuple[BoundStep | BoundGroup, ...]
    where: tuple[Expression, ...]
    node: Element
    lists: tuple[tuple[Variable, Variable], ...]


@dataclass(frozen=True)
class BoundPattern:
    written: PathPattern
    start: Element
    steps: tuple[BoundStep | BoundGroup, ...]
    path: Variable


class PatternNames:
    """The scope, as a clause's patterns add to it. `declared` are the variables that are new.

    In GQL a condition may name an element that stands later, so aliases are declared first. In a
    template an alias is known from where it stands, and hides an earlier one.
    """

    def __init__(self, scope: Scope, *, has_templates: bool = False) -> None:
        self.scope = scope
        self.declared: set[Variable] = set()
        self._has_templates = has_templates

    def new_variable(self, name: str) -> Variable:
        self.declared.add(variable := Variable(name))
        return variable

    def declare(self, pattern: PathPattern) -> None:
        for alias, is_list in _aliases(pattern):
            self._declare(alias, must_be_new=is_list)
        self._declare(pattern.alias, must_be_new=True)

    def _declare(self, alias: str | None, *, must_be_new: bool = False) -> None:
        if must_be_new:
            self.scope.require_unused(alias)
        if alias is not None and alias not in self.scope:
            self.scope = self.scope.naming(alias, self.new_variable(alias))

    def name(self, alias: str | None, variable: Variable) -> None:
        """Give a variable an alias. That may hide one from an earlier clause, but not from this."""
        hidden = self.scope.variables.get(alias or "")
        if hidden is not variable and hidden in self.declared:
            self.scope.require_unused(alias)
        self.scope = self.scope.naming(alias, variable)

    def conditions(self, condition: Expression | None) -> tuple[Expression, ...]:
        return tuple(bind_expression(each, self.scope) for each in conjuncts(condition))

    def element(self, kind: Kind, selection: Selection) -> Element:
        alias = selection.of or selection.alias
        if alias is None or (self._has_templates and selection.of is None):
            variable = self.new_variable(alias or kind)
        else:
            self._declare(None if selection.of else alias)
            variable = self.scope.resolve(alias)
        if self._has_templates:
            self.name(selection.alias, variable)
        else:
            self.scope = self.scope.naming(selection.alias, variable)
        previous = {name: Variable(name) for name in PREVIOUS if self._has_templates}
        scope = self.scope.declaring(previous)
        conditions = tuple(bind_expression(c, scope, variable) for c in conjuncts(selection.filter))
        named = variables_in(conditions)
        used = tuple((v, PREVIOUS[name]) for name, v in previous.items() if v in named)
        self.declared.update(variable for variable, _ in used)
        return Element(kind, variable, alias, conditions, used)

    def pattern(self, pattern: PathPattern) -> BoundPattern:
        start = self.element(Kind.NODE, pattern.start)
        steps = tuple(map(self._step, pattern.steps))
        if pattern.alias is not None and not self._has_templates:
            return BoundPattern(pattern, start, steps, self.scope.resolve(pattern.alias))
        path = self.new_variable(pattern.alias or "path")
        self.name(pattern.alias, steps[-1].node.variable if pattern.is_khop else path)
        return BoundPattern(pattern, start, steps, path)

    def _step(self, step: Step | PathGroup) -> BoundStep | BoundGroup:
        if isinstance(step, PathGroup):
            return self._group(step)
        alias = step.edge.alias if step.hops else None
        edges = None if alias is None else self.scope.resolve(alias)
        if alias is not None:
            self.scope = self.scope.naming(alias, self.new_variable(alias))
        edge = self.element(Kind.EDGE, step.edge)
        cost = step.cost and bind_expression(step.cost, self.scope, edge.variable)
        if edges is not None:
            self.scope = self.scope.naming(alias, edges)
        inner = self.element(Kind.NODE, Selection(filter=step.inner_nodes))
        node = self.element(Kind.NODE, step.node)
        if node.variable is edges:
            self.scope.require_unused(alias)
        if node.variable is edge.variable:
            raise InvalidArgumentError(f"the alias {edge.alias!r} is of type edge, not node")
        return BoundStep(step, edge, inner, node, edges, cost)

    def _group(self, group: PathGroup) -> BoundGroup:
        """The aliases of a repeated group are declared again inside it."""
        aliases = [alias for alias, _ in _aliases(_body(group))] if group.repeats else []
        outer = {alias: self.scope.resolve(alias) for alias in aliases}
        before = self.scope
        if group.repeats:
            self.scope = before.only(alias for alias in before.variables if alias not in outer)
            self.declare(_body(group))
        lists = tuple((self.scope.resolve(alias), items) for alias, items in outer.items())
        start = self.element(Kind.NODE, group.start)
        steps, where = tuple(map(self._step, group.steps)), self.conditions(group.where)
        if group.repeats and any(_is_questioned(step) for step in steps):
            raise UnsupportedError("a questioned pattern within a quantified one")
        self.scope = before
        node = self.element(Kind.NODE, group.node)
        return BoundGroup(group, start, steps, where, node, lists)


def _body(group: PathGroup) -> PathPattern:
    return PathPattern(group.start, group.steps)


def _is_questioned(step: BoundStep | BoundGroup) -> bool:
    if isinstance(step, BoundStep):
        return False
    return step.written.is_questioned or any(map(_is_questioned, step.steps))


def _aliases(pattern: PathPattern) -> Iterator[tuple[str, bool]]:
    """Each alias in the order of the text, and whether it is a list outside the pattern."""

    def of(selection: Selection, is_list: bool = False) -> list[tuple[str, bool]]:
        return [] if selection.alias is None else [(selection.alias, is_list)]

    yield from of(pattern.start)
    for step in pattern.steps:
        if isinstance(step, Step):
            yield from of(step.edge, step.hops is not None)
        elif step.repeats:
            yield from dict.fromkeys((alias, True) for alias, _ in _aliases(_body(step)))
        else:
            yield from _aliases(_body(step))
        yield from of(step.node)
