"""A SQL SELECT under construction."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import pyarrow as pa

#: DuckDB cannot be interrupted while it orders a join, which for 200 tables takes most of a minute.
_MAX_TABLES_JOINED = 65
_MAX_COUNT = 2**62 - 1

#: Arrow tables, by the names under which SQL reads them.
Inputs = Mapping[str, pa.Table]


@dataclass(frozen=True)
class Select:
    """The product of `tables`, where all `conditions` hold; with no tables, one empty row.

    SQL keeps no order from one step to the next, so the order travels as sort keys: `sorted_by`
    is what the query asked for, and `tie_breakers` make the rest repeatable. A select that
    `multiplies` may have far more rows than any table that it reads.
    """

    tables: tuple[str, ...] = ()
    conditions: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    sorted_by: tuple[str, ...] = ()
    tie_breakers: tuple[str, ...] = ()
    multiplies: bool = False
    inputs: Inputs = field(default_factory=dict)

    @property
    def is_unit(self) -> bool:
        """Whether it is still the one empty row."""
        return not (self.tables or self.conditions)

    @property
    def order_clause(self) -> str:
        keys = [*self.sorted_by, *self.tie_breakers]
        return f"ORDER BY {', '.join(keys)}" if keys else ""

    def sql(self, items: Iterable[str], rest: str = "") -> str:
        source = f"FROM {', '.join(self.tables)}" if self.tables else ""
        condition = f"WHERE {' AND '.join(self.conditions)}" if self.conditions else ""
        return f"SELECT {', '.join(items) or 'true'} {source} {condition} {rest}"

    def where(self, *conditions: str) -> Select:
        return replace(self, conditions=(*self.conditions, *conditions))

    def reading(self, inputs: Inputs) -> Select:
        return replace(self, inputs={**self.inputs, **inputs}) if inputs else self

    def times(self, sql: str, columns: Iterable[str], tie_breakers: Iterable[str]) -> Select:
        """Each row with each row of another query. Conditions then make a join of it."""
        if len(self.tables) >= _MAX_TABLES_JOINED:
            # The planner does not look inside a subquery that has an OFFSET.
            return self.over(self.sql(self.columns, "OFFSET 0")).times(sql, columns, tie_breakers)
        tie_breakers = tuple(tie_breakers)
        return replace(
            self,
            tables=(*self.tables, f"({sql})"),
            columns=(*self.columns, *columns),
            tie_breakers=(*self.tie_breakers, *tie_breakers),
            multiplies=self.multiplies or bool(self.tie_breakers and tie_breakers),
        )

    def over(self, sql: str, added: Iterable[str] = (), tie_breakers: Iterable[str] = ()) -> Select:
        """Go on from `sql`, a query of this one that keeps its columns and adds some."""
        return replace(self, tables=(), conditions=()).times(sql, added, tie_breakers)

    def adding(self, computed: Mapping[str, str], tie_breakers: Iterable[str] = ()) -> Select:
        """With more columns. `computed` maps their names to their SQL."""
        items = [*self.columns, *(f"{sql} AS {column}" for column, sql in computed.items())]
        return self.over(self.sql(items), computed, tie_breakers)

    def qualified(self, condition: str) -> Select:
        """The rows that pass a condition on window functions."""
        return self.over(self.sql(self.columns, f"QUALIFY {condition}"))

    def grouped(
        self, keys: list[str], aggregates: Mapping[str, str], *, even_if_empty: bool
    ) -> Select:
        """One row for each combination of the `keys` columns: the first, with `aggregates`."""
        order = self.order_clause if self.sorted_by else ""
        kept = [c if c in keys else f"first({c} {order}) AS {c}" for c in self.columns]
        computed = [f"{sql} AS {column}" for column, sql in aggregates.items()]
        rest = f"GROUP BY {', '.join(keys) or '()'}"
        rest += "" if keys or even_if_empty else " HAVING count(*) > 0"
        sql = self.sql([*kept, *computed], rest)
        return replace(self, tie_breakers=(), multiplies=False).over(sql, aggregates, keys)

    def paged(self, skip: int, limit: int | None) -> Select:
        # Sorting a join just to be repeatable would make it run to its end.
        order = self.order_clause if self.sorted_by or len(self.tie_breakers) == 1 else ""
        count = "ALL" if limit is None else min(limit, _MAX_COUNT)
        page = f"{order} LIMIT {count} OFFSET {min(skip, _MAX_COUNT)}"
        return self.over(self.sql(self.columns, page))

    def paged_within(self, partition: str, skip: int, limit: int | None) -> Select:
        """A page of the rows that share each value of the column `partition`."""
        rank = f"row_number() OVER (PARTITION BY {partition} {self.order_clause})"
        last = _MAX_COUNT if limit is None else min(skip + limit, _MAX_COUNT)
        return self.qualified(f"{rank} > {min(skip, _MAX_COUNT)} AND {rank} <= {last}")
