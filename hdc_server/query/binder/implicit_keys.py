"""Finds what v6 groups by when a clause has an aggregate and no `GROUP BY`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from hdc_server.language.clauses import NestedQuery
from hdc_server.language.expressions import (
    Case,
    Comprehension,
    Expression,
    Field,
    Item,
    Name,
    Node,
    Reduce,
)
from hdc_server.language.visitor import aliases_in, children
from hdc_server.query.binder.expressions import has_aggregate, is_aggregate
from hdc_server.query.binder.scope import Scope


def implicit_keys(items: Sequence[Item], scope: Scope) -> list[Expression]:
    """The items with no aggregate, and the parts of the others that may differ within a group.

    In `{p: n.p, total: count(n)}` that is `n.p`.
    """
    plain = [item.value for item in items if not has_aggregate(item.value)]
    varying = _varying_aliases(scope)

    def varies(node: Node) -> bool:
        if node in plain or not aliases_in(node) & varying:
            return False
        return isinstance(node, Name | NestedQuery) or any(map(varies, children(node)))

    def parts(node: Node, local: set[str], in_case: bool) -> Iterator[Expression]:
        """`local` has the names that a comprehension or a `reduce()` around `node` declares."""
        if is_aggregate(node) or not varies(node):
            return
        # A key is computed for every record, so in a branch of CASE it must be a mere read.
        may_fail = in_case and not isinstance(node, Name | Field | NestedQuery)
        needs_more = has_aggregate(node) or aliases_in(node) & local
        if isinstance(node, Expression) and not (may_fail or needs_more):
            yield node
        elif not isinstance(node, NestedQuery):
            for child in children(node):
                yield from parts(child, local | _declared_by(node), in_case or type(node) is Case)

    return [*plain, *(part for item in items for part in parts(item.value, set(), False))]


def _varying_aliases(scope: Scope) -> set[str]:
    """All but those with one value for all records, which as keys would only lose a count of 0."""
    imports = scope.enclosing.variables.values() if scope.enclosing else ()
    return {
        alias
        for alias, variable in scope.variables.items()
        if not (variable.is_constant or variable.is_summary or variable in imports)
    }


def _declared_by(node: Node) -> set[str]:
    if isinstance(node, Reduce):
        return {node.total, node.item}
    return {node.item} if isinstance(node, Comprehension) else set()
