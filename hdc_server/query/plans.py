"""A SQL query under construction."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

#: DuckDB cannot be interrupted while it orders a join, which for 200 tables takes most of a minute.
_MOST_TABLES_JOINED = 65


@dataclass(frozen=True)
class Plan:
    """The product of `tables`, where all `conditions` hold; with no tables, one empty row.

    SQL keeps no order from one step to the next, so the order travels as sort keys: `sorted_by`
    is what the query asked for, and `ties` makes the rest repeatable. A plan that `multiplies` may
    have far more rows than any table that it reads.
    """

    tables: tuple[str, ...] = ()
    conditions: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    sorted_by: tuple[str, ...] = ()
    ties: tuple[str, ...] = ()
    multiplies: bool = False

    @property
    def order_clause(self) -> str:
        keys = [*self.sorted_by, *self.ties]
        return f"ORDER BY {', '.join(keys)}" if keys else ""

    def select(self, items: Iterable[str], rest: str = "") -> str:
        source = f"FROM {', '.join(self.tables)}" if self.tables else ""
        condition = f"WHERE {' AND '.join(self.conditions)}" if self.conditions else ""
        return f"SELECT {', '.join(items) or 'true'} {source} {condition} {rest}"

    def where(self, condition: str) -> Plan:
        return replace(self, conditions=(*self.conditions, condition))

    def times(self, sql: str, columns: Iterable[str], ties: Iterable[str]) -> Plan:
        """Each row with each row of another query. Conditions then make a join of it."""
        if len(self.tables) >= _MOST_TABLES_JOINED:
            # The planner does not look inside a subquery that has an OFFSET.
            return self.over(self.select(self.columns, "OFFSET 0")).times(sql, columns, ties)
        ties = tuple(ties)
        return replace(
            self,
            tables=(*self.tables, f"({sql})"),
            columns=(*self.columns, *columns),
            ties=(*self.ties, *ties),
            multiplies=self.multiplies or bool(self.ties and ties),
        )

    def over(self, sql: str, added: Iterable[str] = (), ties: Iterable[str] = ()) -> Plan:
        """Go on from `sql`, a query of this plan that keeps its columns and adds some."""
        return replace(self, tables=(), conditions=()).times(sql, added, ties)

    def adding(self, computed: dict[str, str], ties: Iterable[str] = ()) -> Plan:
        items = [*self.columns, *(f"{sql} AS {column}" for column, sql in computed.items())]
        return self.over(self.select(items), computed, ties)

    def grouped(self, keys: list[str], aggregates: dict[str, str], *, even_if_empty: bool) -> Plan:
        """One row for each combination of the `keys` columns: the first, with `aggregates`."""
        order = self.order_clause if self.sorted_by else ""
        kept = [c if c in keys else f"first({c} {order}) AS {c}" for c in self.columns]
        computed = [f"{sql} AS {column}" for column, sql in aggregates.items()]
        rest = f"GROUP BY {', '.join(keys) or '()'}"
        rest += "" if keys or even_if_empty else " HAVING count(*) > 0"
        sql = self.select([*kept, *computed], rest)
        return replace(self, ties=(), multiplies=False).over(sql, aggregates, keys)

    def paged(self, skip: int, limit: int | None) -> Plan:
        # Sorting a join just to be repeatable would make it run to its end.
        order = self.order_clause if self.sorted_by or len(self.ties) == 1 else ""
        most = "ALL" if limit is None else min(limit, 2**62 - 1)
        sql = self.select(self.columns, f"{order} LIMIT {most} OFFSET {min(skip, 2**62 - 1)}")
        return self.over(sql)
