"""The rules for GQL's `INSERT`, `SET`, `REMOVE` and `DELETE`."""

from __future__ import annotations

from typing import Any, NamedTuple

from hdc_server.core.enums import InsertMode
from hdc_server.core.errors import InvalidArgumentError, brief
from hdc_server.language.clauses import Change, Clause, Delete, InsertPattern, NewElement, Update
from hdc_server.language.expressions import Expression, Literal
from hdc_server.language.lowering.base import Lowering
from hdc_server.language.lowering.constants import assignments

_NULL = Literal(None)


class NewElementSyntax(NamedTuple):
    """What stands between the brackets of a node or an edge to insert."""

    alias: str | None = None
    label: str | None = None
    properties: Expression | None = None


_BLANK = NewElementSyntax()


class GqlWrites(Lowering):
    def new_element(
        self, alias: str | None, label: str | None, properties: Expression | None
    ) -> NewElementSyntax:
        return NewElementSyntax(alias, label, properties)

    def new_node(self, written: NewElementSyntax) -> tuple[str, NewElement | None]:
        """The node's alias, and the node unless the alias refers to an earlier one."""
        is_bare = written.label is None and written.properties is None
        if is_bare and written.alias in self._aliases:
            return written.alias, None
        alias = self._new_alias() if written.alias is None else self._unused(written.alias)
        return alias, _element(written, alias)

    def forward_edge(self, written: NewElementSyntax = _BLANK) -> tuple[NewElementSyntax, bool]:
        if written.alias is not None:
            self._unused(written.alias)
        return written, True

    def backward_edge(self, written: NewElementSyntax = _BLANK) -> tuple[NewElementSyntax, bool]:
        return self.forward_edge(written)[0], False

    def _unused(self, alias: str) -> str:
        if alias in self._aliases:
            raise InvalidArgumentError(
                f"the alias {brief(alias)} is already in use, so INSERT cannot declare it again"
            )
        return self.alias(alias)

    def insert(self, mode: InsertMode, *paths: tuple[Any, ...]) -> Clause:
        nodes = [node for path in paths for _, node in path[::2] if node is not None]
        edges = [
            _element(edge, edge.alias, (left, right) if forward else (right, left))
            for path in paths
            for (left, _), (edge, forward), (right, _) in zip(
                path[::2], path[1::2], path[2::2], strict=False
            )
        ]
        return InsertPattern(tuple(nodes), tuple(edges), mode)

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
