"""The operators that know nothing of graphs: filter, compute, unwind, group, sort and page.

Within a subquery, grouping and paging act on the records of each outer record by themselves.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from hdc_server.language.clauses import SortKey
from hdc_server.language.expressions import Expression, Node
from hdc_server.query.expressions.aggregates import aggregate, or_when_empty
from hdc_server.query.expressions.bound import Variable
from hdc_server.query.expressions.coercion import as_list, sort_keys
from hdc_server.query.expressions.elements import field
from hdc_server.query.expressions.typed_sql import Value, canonical, columns_of, identity
from hdc_server.query.expressions.types import ELEMENTS, INT64
from hdc_server.query.operators.base import Operator, Subplan, subplans_in, with_results
from hdc_server.query.relation import Relation
from hdc_server.query.streams import sliced


@dataclass(frozen=True)
class Filter(Operator):
    """Keep the records for which every condition is true."""

    conditions: tuple[Expression, ...]

    @property
    def subplans(self) -> list[Subplan]:
        """It runs them itself, on the records that the plain conditions leave."""
        return []

    def run(self, relation: Relation) -> Relation:
        for condition in sorted(self.conditions, key=lambda each: bool(subplans_in(each))):
            relation = with_results(relation, subplans_in(condition), self).filtered([condition])
        return relation


@dataclass(frozen=True)
class Extend(Operator):
    """Give each record more variables. `inline` ones are computed only where they are read."""

    assignments: tuple[tuple[Variable, Expression], ...]
    inline: bool = False

    def run(self, relation: Relation) -> Relation:
        compiler = relation.compiler
        values = {variable: compiler.value(given) for variable, given in self.assignments}
        stored = [] if self.inline else [v for v in values if not v.is_summary]
        relation, columns = relation.computed(values[variable] for variable in stored)
        return relation.with_values(values | dict(zip(stored, columns, strict=True)))


@dataclass(frozen=True)
class Unwind(Operator):
    """Repeat each record for each item of a list, whose `position` counts from `first`."""

    values: Expression
    item: Variable
    position: Variable | None = None
    first: int = 1

    def run(self, relation: Relation) -> Relation:
        listed = as_list(relation.compiler.value(self.values), "uncollect or FOR")
        relation, (listed,) = relation.computed([listed])
        assert listed.type.item is not None
        item, place = relation.new_column(listed.type.item), relation.new_column(INT64).sql
        added = {item.sql: f"unnest({listed.sql})", place: f"generate_subscripts({listed.sql}, 1)"}
        if listed.item_table:
            rows = f"SELECT item::{item.type.sql} AS {item.sql}, place AS {place}"
            select = relation.select.times(f"{rows} FROM {listed.item_table}", added, [place])
        else:
            select = relation.select.adding(added, [place])
        values = {self.item: item}
        if self.position:
            values[self.position] = Value(f"({place} + {self.first - 1})", INT64)
        return relation.with_select(select).with_values(values)


@dataclass(frozen=True)
class Aggregation(Node):
    """One call of an aggregate function, such as `sum(x)`."""

    result: Variable
    function: str
    arguments: tuple[Expression, ...]
    distinct: bool


@dataclass(frozen=True)
class Aggregate(Operator):
    """Keep one record for each combination of `keys`; with no keys, one even if none came.

    Its other variables are those of one of the group's records. With no `aggregations`, this is
    DISTINCT.
    """

    keys: tuple[Expression, ...]
    aggregations: tuple[Aggregation, ...] = ()

    def run(self, relation: Relation) -> Relation:
        relation = relation.without_stream()
        compiler, select, flags = relation.compiler, relation.select, relation.compiler.flags
        results, added = {}, {}
        for call in self.aggregations:
            arguments = [compiler.value(argument) for argument in call.arguments]
            value = aggregate(
                call.function, arguments, distinct=call.distinct, records=select, flags=flags
            )
            results[call.result] = column = relation.new_column(value.type)
            added[column.sql] = value.sql
        relation, keys = key_columns(relation, (*relation.partition, *self.keys))
        select = relation.select.grouped(keys, added, even_if_empty=not self.keys)
        grouped = relation.with_select(select).with_values(results)
        return grouped if self.keys or grouped.outer is None else self._with_empty_runs(grouped)

    def _with_empty_runs(self, grouped: Relation) -> Relation:
        """A run of a subquery that has no records makes no group, yet counts zero of them."""
        outer = grouped.outer
        assert outer is not None
        own = [v for v in grouped.carried() if v not in outer.relation.values]
        joined = join_to_outer(outer.relation, grouped, outer.ordinal, own, optional=True)
        results = {
            call.result: or_when_empty(call.function, joined[call.result])
            for call in self.aggregations
            if call.result in own
        }
        return replace(joined, outer=outer).with_values(grouped.constants | results)


@dataclass(frozen=True)
class Sort(Operator):
    """Order the records. Ties keep the order that they had."""

    keys: tuple[SortKey, ...]

    def run(self, relation: Relation) -> Relation:
        relation = relation.without_stream()
        compiler, values, orders = relation.compiler, [], []
        for key in self.keys:
            value = compiler.value(key.value)
            if value.type.name in ELEMENTS and compiler.flags.sorts_elements_by_id:
                value = field(value, "_id")
            own = sort_keys(value)
            direction = "DESC" if key.descending else "ASC"
            values += own
            orders += [f"{direction} NULLS {'FIRST' if key.nulls_first else 'LAST'}"] * len(own)
        relation, columns = _identities(relation, values)
        added = [f"{c.sql} {o}" for c, o in zip(columns, orders, strict=True) if not c.is_constant]
        select = relation.select
        return relation.with_select(replace(select, sorted_by=(*added, *select.sorted_by)))


@dataclass(frozen=True)
class Limit(Operator):
    """Drop the first `skip` records, and keep `count` of the rest; with None, all of them."""

    skip: int
    count: int | None

    def run(self, relation: Relation) -> Relation:
        if relation.outer and relation.outer.count > 1:
            ordinal = relation[relation.outer.ordinal].sql
            relation = relation.without_stream()
            select = relation.select.paged_within(ordinal, self.skip, self.count)
            return relation.with_select(select)
        if relation.stream is None:
            return relation.with_select(relation.select.paged(self.skip, self.count))
        values = {variable: relation[variable] for variable in relation.carried()}
        columns = [column for value in values.values() for column in columns_of(value).values()]
        return relation.from_stream(
            {variable: value.type for variable, value in values.items()},
            sliced(relation.read(columns), self.skip, self.count),
            holds_cursor=relation.stream.holds_cursor,
        )


def key_columns(relation: Relation, keys: Iterable[Expression]) -> tuple[Relation, list[str]]:
    """The columns in which two records are equal just if they are equal in `keys`."""
    # A table is taken apart, so that elements in it compare by uuid.
    values = [part for key in keys for part in columns_of(relation.compiler.value(key)).values()]
    relation, columns = _identities(relation, map(canonical, values))
    return relation, [*dict.fromkeys(c.sql for c in columns if not c.is_constant)]


def _identities(relation: Relation, values: Iterable[Value]) -> tuple[Relation, list[Value]]:
    """One column for each value, even for a record, whose parts would otherwise stay apart."""
    return relation.computed(replace(identity(value), parts=None) for value in values)


def join_to_outer(
    outer: Relation,
    inner: Relation,
    on: Variable | None,
    variables: Sequence[Variable],
    *,
    optional: bool,
) -> Relation:
    """Each outer record with the `variables` of each inner record that has its value of `on`.

    With no `on`, all match. If `optional`, an outer record with no match stays, with nulls.
    """
    inner = inner.without_stream()
    values: Mapping[Variable, Value] = {v: outer.new_column(inner[v].type) for v in variables}
    rank, key = outer.new_column(INT64).sql, outer.new_column(INT64).sql
    items = [f"{inner[variable].sql} AS {column.sql}" for variable, column in values.items()]
    items.append(f"row_number() OVER ({inner.select.order_clause}) AS {rank}")
    items += [f"{inner[on].sql} AS {key}"] if on else []
    joined = (
        f"FROM ({outer.select.sql(outer.select.columns)}) {'LEFT' if optional else ''} "
        f"JOIN ({inner.select.sql(items)}) ON {f'{outer[on].sql} = {key}' if on else 'true'}"
    )
    select = outer.select.over(joined, [*(column.sql for column in values.values()), rank], [rank])
    return outer.with_select(select.reading(inner.select.inputs)).with_values(values)
