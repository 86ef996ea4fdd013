"""Binds `with`, `return` and `LET`: the clauses that name values, and may group and sort."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from hdc_server.core.errors import InvalidArgumentError
from hdc_server.language.clauses import Project, SortKey
from hdc_server.language.expressions import Expression, Item, Name
from hdc_server.query.binder.expressions import (
    Aggregations,
    bind_expression,
    has_aggregate,
    variable_for,
)
from hdc_server.query.binder.implicit_keys import implicit_keys
from hdc_server.query.binder.scope import Bound, Scope
from hdc_server.query.dialects import DIALECT_FLAGS
from hdc_server.query.expressions.bound import Variable
from hdc_server.query.operators.base import Operator
from hdc_server.query.operators.relational import Aggregate, Extend, Limit, Sort


def bind_projection(clause: Project, scope: Scope) -> Bound:
    """A `return` leaves its items as the only aliases; a `with` adds its own to the others."""
    items = returned_items(clause, scope)
    keys, (operators, scope) = _group_keys(clause, items, scope)
    aggregations = Aggregations(scope, [])
    values = {item.name: bind_expression(item.value, scope, None, aggregations) for item in items}
    # The items of a return are computed as they are read, with no step of their own.
    named, extend = name_values(values, inline=clause.returns and clause.page is None)
    scope = scope.declaring(named)
    sort = bind_sort(clause.order_by, scope, aggregations)

    if keys or aggregations.calls:
        operators.append(Aggregate(keys, tuple(aggregations.calls)))
    operators += extend
    if clause.distinct:
        operators.append(Aggregate(tuple(named.values())))
    if sort.keys:
        operators.append(sort)
    if clause.page is not None:
        operators.append(Limit(clause.page.skip, clause.page.limit))
    return Bound(operators, scope.only(named) if clause.returns else scope)


def returned_items(clause: Project, scope: Scope) -> list[Item]:
    everything = [Item(Name(alias), alias) for alias in scope.visible] if clause.star else []
    if not (everything or clause.items):
        raise InvalidArgumentError("* stands for every alias, but there is none")
    return [*everything, *clause.items]


def bind_sort(
    keys: Sequence[SortKey], scope: Scope, aggregations: Aggregations | None = None
) -> Sort:
    return Sort(
        tuple(replace(k, value=bind_expression(k.value, scope, None, aggregations)) for k in keys)
    )


def name_values(
    values: Mapping[str, Expression], *, inline: bool = False
) -> tuple[dict[str, Variable], list[Operator]]:
    """A variable for each bound expression, and the operator that computes those that are new."""
    named = {
        name: value if isinstance(value, Variable) else variable_for(name, value)
        for name, value in values.items()
    }
    new = tuple((named[name], value) for name, value in values.items() if named[name] is not value)
    return named, [Extend(new, inline)] if new else []


def _group_keys(
    clause: Project, items: Sequence[Item], scope: Scope
) -> tuple[tuple[Expression, ...], Bound]:
    """The keys, and what makes their aliases known to the items."""
    plain = {item.name: item.value for item in items if not has_aggregate(item.value)}
    if not clause.group_by:
        flags = DIALECT_FLAGS[scope.session.dialect]
        sorts_by_aggregate = any(has_aggregate(key.value) for key in clause.order_by)
        implicit = flags.groups_implicitly and (len(plain) < len(items) or sorts_by_aggregate)
        keys = implicit_keys(items, scope) if implicit else []
        return tuple(bind_expression(key, scope) for key in keys), Bound([], scope)
    written = {  # A key may be the alias of an item.
        key.name: plain.get(key.value.name, key.value) if isinstance(key.value, Name) else key.value
        for key in clause.group_by
    }
    named, extend = name_values({n: bind_expression(key, scope) for n, key in written.items()})
    aliases = {key.name: named[key.name] for key in clause.group_by if key.value != Name(key.name)}
    return tuple(named.values()), Bound(extend, scope.declaring(aliases))
