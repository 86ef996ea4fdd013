"""The rules for GQL's `INSERT`, `MERGE`, `SET`, `REMOVE` and `DELETE`."""

from __future__ import annotations

from typing import Any, NamedTuple

from hdc_server.core.enums import Direction, InsertMode
from hdc_server.core.errors import InvalidArgumentError, brief
from hdc_server.language.clauses import (
    Change,
    Clause,
    Delete,
    InsertPattern,
    Match,
    Merge,
    NewElement,
    PathPattern,
    Project,
    Selection,
    SetOperation,
    SetOperator,
    Step,
    Update,
)
from hdc_server.language.expressions import (
    Binary,
    Expression,
    Field,
    HasSchema,
    Item,
    Literal,
    Name,
    Subject,
)
from hdc_server.language.lowering.base import Lowering, NamedValue
from hdc_server.language.lowering.constants import assignments, joined

_NULL = Literal(None)


class NewElementSyntax(NamedTuple):
    """What stands between the brackets of a node or an edge to insert."""

    alias: str | None = None
    label: str | None = None
    properties: Expression | None = None


class NewNode(NamedTuple):
    """A node's alias, and the node unless the alias refers to an earlier one."""

    alias: str
    written: NewElementSyntax | None


_BLANK = NewElementSyntax()


class GqlWrites(Lowering):
    def new_element(
        self, alias: str | None, label: str | None, properties: Expression | None
    ) -> NewElementSyntax:
        return NewElementSyntax(alias, label, properties)

    def new_node(self, written: NewElementSyntax) -> NewNode:
        is_bare = written.label is None and written.properties is None
        if is_bare and written.alias in self._aliases:
            return NewNode(written.alias, None)
        alias = self._new_alias() if written.alias is None else self._unused(written.alias)
        return NewNode(alias, written)

    def forward_edge(self, written: NewElementSyntax = _BLANK) -> tuple[NewElementSyntax, bool]:
        if written.alias is not None:
            self._unused(written.alias)
        return written, True

    def backward_edge(self, written: NewElementSyntax = _BLANK) -> tuple[NewElementSyntax, bool]:
        return self.forward_edge(written)[0], False

    def _unused(self, alias: str) -> str:
        if alias in self._aliases:
            raise InvalidArgumentError(
                f"the alias {brief(alias)} is already in use, so a new element cannot have it"
            )
        return self.alias(alias)

    def insert(self, mode: InsertMode, *paths: tuple[Any, ...]) -> Clause:
        nodes = [_element(node, alias) for path in paths for alias, node in path[::2] if node]
        edges = [
            _element(edge, edge.alias, (left, right) if forward else (right, left))
            for path in paths
            for (left, _), (edge, forward), (right, _) in zip(
                path[::2], path[1::2], path[2::2], strict=False
            )
        ]
        return InsertPattern(tuple(nodes), tuple(edges), mode)

    def merge(self, path: tuple[Any, ...], actions: dict[str, Clause]) -> Clause:
        start, *nodes = (_selection(node or _BLANK, alias) for alias, node in path[::2])
        steps = tuple(
            Step(_selection(edge, edge.alias), Direction.OUT if forward else Direction.IN, node)
            for (edge, forward), node in zip(path[1::2], nodes, strict=True)
        )
        aliases = dict.fromkeys(each.alias for each in (start, *nodes, *(s.edge for s in steps)))
        result = Project(tuple(Item(Name(a), a) for a in aliases if a), returns=True)
        found, inserted = (
            (first, actions[event], result) if event in actions else (first, result)
            for first, event in (
                (Match((PathPattern(start, steps),)), "ON MATCH"),
                (self.insert(InsertMode.INSERT, path), "ON INSERT"),
            )
        )
        return Merge(SetOperation(SetOperator.OTHERWISE, found, inserted))

    def on_insert(self, update: Clause) -> NamedValue:
        return "ON INSERT", update

    def on_match(self, update: Clause) -> NamedValue:
        return "ON MATCH", update

    def set_property(self, alias: str, name: str, value: Expression = _NULL) -> Change:
        return Change(alias, ((name, value),))

    def replace_properties(self, alias: str, properties: Expression) -> Change:
        return Change(alias, assignments(properties), clears_others=True)

    def merge_properties(self, alias: str, properties: Expression) -> Change:
        return Change(alias, assignments(properties))

    def set_values(self, *changes: Change) -> Clause:
        """One change for each alias, in which a later value replaces an earlier one."""
        values: dict[str, dict[str, Expression]] = {}
        for change in changes:
            if change.clears_others or change.alias not in values:
                values[change.alias] = {}
            values[change.alias].update(change.values)
        cleared = {change.alias for change in changes if change.clears_others}
        merged = (Change(alias, tuple(values[alias].items()), alias in cleared) for alias in values)
        return Update(tuple(merged), lenient=True)

    def delete(self, detach: bool | None, *aliases: str) -> Clause:
        return Delete(aliases, detach)


def _element(
    written: NewElementSyntax, alias: str | None, ends: tuple[str, str] | None = None
) -> NewElement:
    schema = "default" if written.label is None else written.label
    return NewElement(schema, assignments(written.properties), alias, ends)


def _selection(written: NewElementSyntax, alias: str | None) -> Selection:
    """The stored elements that have the label and the values of a new one."""
    tests: list[Expression] = [] if written.label is None else [HasSchema(Subject(), written.label)]
    tests += [Binary("=", Field(Subject(), k), v) for k, v in assignments(written.properties)]
    return Selection(alias, joined("and", tests) if tests else None)
