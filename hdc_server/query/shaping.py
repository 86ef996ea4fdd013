"""`with`, `return`, `order by`: the clauses that group, sort and rename records."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from hdc_server.core.errors import InvalidArgumentError
from hdc_server.language.clauses import Project, SortKey
from hdc_server.language.expressions import Call, Expression, Item, Name
from hdc_server.query.expressions.aggregates import aggregate
from hdc_server.query.expressions.coercion import lenient_number
from hdc_server.query.expressions.compiler import Compiler, has_aggregate
from hdc_server.query.expressions.types import ANY
from hdc_server.query.expressions.values import Value, columns_of
from hdc_server.query.records import HIDDEN, Records


def project(records: Records, clause: Project) -> None:
    """A `return` leaves its items as the only aliases; a `with` adds its own to the others."""
    everything = [Item(Name(name), name) for name in records.aliases if name[0] != HIDDEN]
    items = [*(everything if clause.star else ()), *clause.items]
    if not items:
        raise InvalidArgumentError("* stands for every alias, but there is none")
    keys = _group_keys(records, clause, items)
    aggregates: dict[str, str] = {}

    def reserve(call: Call) -> Value:
        arguments = [records.compiler().value(argument) for argument in call.arguments]
        order = records.plan.order_clause
        value = aggregate(call.name.lower(), arguments, distinct=call.distinct, order=order)
        column = records.new_column(value.type)
        aggregates[column.sql] = value.sql
        return column

    compiler = replace(records.compiler(), aggregate=reserve)
    values = {item.name: compiler.value(item.value) for item in items}
    ordering = _ordering(replace(compiler, aliases=records.aliases | values), clause.order_by)
    if keys or aggregates:
        records.group(keys, aggregates)
    if clause.distinct:
        records.group(_leaves(list(values.values())), {})
    if ordering:
        records.sort(ordering)
    # A return that ends the query is computed as it is read, with no step of its own.
    is_last = clause.returns and clause.page is None
    bound = list(values.values()) if is_last else records.bind(list(values.values()))
    records.aliases = {} if clause.returns else records.aliases
    records.aliases |= zip(values, bound, strict=True)
    if clause.page is not None:
        records.page(clause.page.skip, clause.page.limit)


def order_by(records: Records, keys: Sequence[SortKey]) -> None:
    records.sort(_ordering(records.compiler(), keys))


def _group_keys(records: Records, clause: Project, items: Sequence[Item]) -> list[Value]:
    """Compile the keys, and make their aliases known to the items."""
    named = {item.name: item.value for item in items if not has_aggregate(item.value)}
    if not clause.group_by:
        implicit = records.source.context.flags.groups_implicitly and len(named) < len(items)
        return _leaves([*map(records.compiler().value, named.values())]) if implicit else []
    keys = [records.compiler().value(_meant(key.value, named)) for key in clause.group_by]
    keys = records.bind(keys)
    for item, key in zip(clause.group_by, keys, strict=True):
        if item.value != Name(item.name):
            records.aliases[item.name] = key
    return _leaves(keys)


def _meant(key: Expression, items: Mapping[str, Expression]) -> Expression:
    """A key may be the alias of an item."""
    return items.get(key.name, key) if isinstance(key, Name) else key


def _leaves(values: Sequence[Value]) -> list[Value]:
    """Tables as their columns, so that elements among them compare by uuid."""
    return [column for value in values for column in columns_of(value).values()]


def _ordering(compiler: Compiler, keys: Sequence[SortKey]) -> list[tuple[Value, str]]:
    ordering = []
    for key in keys:
        value = compiler.value(key.value)
        how = (
            f"{'DESC' if key.descending else 'ASC'} NULLS {'FIRST' if key.nulls_first else 'LAST'}"
        )
        if value.type == ANY:  # As JSON text alone, 10 would come before 9.
            ordering.append((lenient_number(value), how))
        ordering.append((value, how))
    return ordering
