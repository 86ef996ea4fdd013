"""The records between two clauses: a SQL plan that grows, and the aliases over its columns.

Column names are never reused, so a compiled value stays valid as the plan grows around it.
When the records start from a stream (an algorithm's rows, or paths), the plan runs once for each
batch, and so streams too. Only a step that needs all records at once reads the stream whole.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import pyarrow as pa

from hdc_server.core.enums import Kind
from hdc_server.query.expressions.compiler import Compiler
from hdc_server.query.expressions.types import INT64, UINT64, Type
from hdc_server.query.expressions.values import (
    Value,
    columns_of,
    composite,
    identity,
    looks_up_ends,
)
from hdc_server.query.ordering import read_in_order
from hdc_server.query.plans import Plan
from hdc_server.query.sources import Source, working_bytes
from hdc_server.query.streams import Stream, batch_of, sliced

#: Aliases that start so are the engine's own. No user's alias can.
HIDDEN = "~"


class Records:
    """At first, one record with no columns."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.aliases: dict[str, Value] = {}
        self.plan = Plan()
        self._stream: Stream | None = None
        self._bare_plan: Plan | None = None  # The plan that is the stream and nothing more.

    def compiler(self, subject: Value | None = None) -> Compiler:
        session, declared = self.source.context.session, self.source.declared
        return Compiler(self.aliases, session.dialect, session.time_zone, declared, subject)

    def new_column(self, type: Type) -> Value:
        return Value(self.source.new_name("c"), type)

    def varying(self) -> dict[str, Value]:
        return {name: value for name, value in self.aliases.items() if not value.is_constant}

    def constants(self) -> dict[str, Value]:
        return {name: value for name, value in self.aliases.items() if value.is_constant}

    # Growing the plan

    def where(self, condition: str) -> None:
        self.plan = self.plan.where(condition)

    def scan(self, kind: Kind, *, both_ways: bool = False) -> tuple[Value, Value, Value]:
        """Pair each record with each element. For edges, also give the tail's and head's uuid;
        `both_ways` gives each edge a second time, with those two exchanged."""
        layout = self.source.layout
        type, table = layout.of(kind), layout.graph.table(kind)
        parts = {name: self.new_column(t) for name, t in type.fields if not name.endswith("_id")}
        near, far = self.new_column(UINT64), self.new_column(UINT64)
        listed = ", ".join(f"{name} AS {value.sql}" for name, value in parts.items())
        tail, head = ("src", "dst") if kind is Kind.EDGE else ("uuid", "uuid")
        sql = f"SELECT {listed}, {tail} AS {near.sql}, {head} AS {far.sql} FROM {table}"
        ties = [parts["uuid"].sql]
        if both_ways:
            sql += f" UNION ALL SELECT {listed}, dst, src FROM {table} WHERE src != dst"
            ties.append(near.sql)
        self.plan = self.plan.times(sql, (v.sql for v in (*parts.values(), near, far)), ties)
        return composite(type, parts), near, far

    def attach(self, types: Sequence[Type], batches: Iterator[pa.RecordBatch]) -> list[Value]:
        """Pair each record with each row of a stream, and return the stream's columns."""
        self._settle()
        values, ordinal = [self.new_column(type) for type in types], self.new_column(INT64).sql
        columns = {value.sql: value.type for value in values}
        self._stream = Stream(self.source, self.source.new_name("t"), columns, ordinal, batches)
        is_first = self.plan == Plan()
        self.plan = self.plan.times(self._stream.sql, [*columns, ordinal], [ordinal])
        self._bare_plan = self.plan if is_first else None
        return values

    def bind(self, values: Sequence[Value]) -> list[Value]:
        """Compute values into columns, so that they are computed once."""
        computed: dict[str, str] = {}

        def column(value: Value) -> Value:
            if value.is_constant or value.sql in self.plan.columns:
                return value
            if value.parts is not None:
                return composite(value.type, {k: column(part) for k, part in value.parts.items()})
            new = self.new_column(value.type)
            computed[new.sql] = value.sql
            return new

        bound = [column(value) for value in values]
        if computed:
            self.plan = self.plan.adding(computed)
        return bound

    def unwind(self, values: Value) -> Value:
        assert values.type.item is not None
        item, place = self.new_column(values.type.item), self.new_column(INT64).sql
        computed = {
            item.sql: f"unnest({values.sql})",
            place: f"generate_subscripts({values.sql}, 1)",
        }
        self.plan = self.plan.adding(computed, [place])
        return item

    def group(self, keys: Sequence[Value], aggregates: dict[str, str]) -> None:
        """Keep one record for each combination of keys. `aggregates` maps columns to their SQL."""
        self._settle()
        columns = [key.sql for key in self._key_columns(keys) if not key.is_constant]
        self.plan = self.plan.grouped(columns, aggregates, even_if_empty=not keys)

    def sort(self, keys: Sequence[tuple[Value, str]]) -> None:
        """Each key comes with its SQL ordering. Ties keep the order that they had."""
        self._settle()
        columns = zip(self._key_columns([key for key, _ in keys]), keys, strict=True)
        own = [f"{column.sql} {how}" for column, (_, how) in columns if not column.is_constant]
        self.plan = replace(self.plan, sorted_by=(*own, *self.plan.sorted_by))

    def page(self, skip: int, limit: int | None) -> None:
        """A stream's own batches are cut. A table stays loose columns, which need no SQL."""
        if self._stream is None:
            self.plan = self.plan.paged(skip, limit)
            return
        aliases = self.varying()
        loose = [column for value in aliases.values() for column in columns_of(value).values()]
        batches = sliced(self.read(loose), skip, limit)
        columns = iter(self._restart([column.type for column in loose], batches))
        for name, value in aliases.items():
            parts = {key: next(columns) for key in columns_of(value)}
            is_table = value.type.name == "table"
            self.aliases[name] = composite(value.type, parts) if is_table else parts[""]

    @contextmanager
    def keeping_unmatched(self) -> Iterator[None]:
        """Records that the block drops come back, with nulls for the aliases that it adds."""
        self.freeze()
        plan, aliases = self.plan, dict(self.aliases)
        (ordinal,), row = plan.ties, self.source.new_name(HIDDEN)
        self.aliases[row] = Value(ordinal, INT64)
        yield
        self._settle()
        found = {name: value for name, value in self.varying().items() if name not in aliases}
        found[HIDDEN] = Value(f"row_number() OVER ({self.plan.order_clause})", INT64)
        columns = {name: self.new_column(value.type) for name, value in found.items()}
        matched = self.plan.select(f"{found[name].sql} AS {c.sql}" for name, c in columns.items())
        names = [column.sql for column in columns.values()]
        same_record = f"{ordinal} = {columns.pop(row).sql}"
        joined = f"FROM ({plan.select(plan.columns)}) LEFT JOIN ({matched}) ON {same_record}"
        self.plan = plan.over(joined, names, [columns.pop(HIDDEN).sql])
        self.aliases = aliases | columns

    # Running it

    def read(self, values: Sequence[Value]) -> Iterator[pa.RecordBatch]:
        """A column for each value, and a spare one, so that a batch always has a length."""
        plan, stream = self.plan, self._stream
        if stream and plan is self._bare_plan and all(v.sql in stream.columns for v in values):
            places = [[*stream.columns].index(value.sql) for value in values]
            return (batch.select([*places, 0]) for batch in stream.batches)
        items = [*(f"{value.sql} AS o{place}" for place, value in enumerate(values)), "true"]
        in_order, sql = partial(read_in_order, self.source, plan, items), plan.select(items)
        if stream is None:
            return in_order()
        # Only a join disturbs the order of a batch, and the ids of an edge's ends take one.
        is_joined = len(plan.ties) > 1 or looks_up_ends(sql)
        return stream.run_on_each(in_order if is_joined else partial(self.source.batches, sql))

    def take(self, values: Sequence[Value], row_bytes: int = 0) -> tuple[int, list[pa.Array]]:
        """The number of records, and each value's whole column.

        `row_bytes` is the least memory that the caller will need for each record.
        """
        if self.plan == Plan() and not values:
            return 1, []
        batches = self.source.hold(
            self.read(values), lambda batch: max(working_bytes(batch), row_bytes * len(batch))
        )
        columns = [
            pa.concat_arrays([batch[place] for batch in batches] or [pa.nulls(0)])
            for place in range(len(values))
        ]
        return sum(map(len, batches)), columns

    def replace_with(self, count: int, columns: Mapping[str, tuple[pa.Array, Type]]) -> None:
        """Start again from columns in memory. Of the aliases, these and constants remain."""
        batch = batch_of([*(array for array, _ in columns.values()), pa.nulls(count)])
        values = self._restart([type for _, type in columns.values()], iter([batch]))
        order = [*self.aliases, *columns]
        remaining = self.constants() | dict(zip(columns, values, strict=True))
        self.aliases = {name: remaining[name] for name in order if name in remaining}

    def freeze(self) -> dict[str, pa.Array]:
        """Run the plan so far, go on from its result, and return each alias's column."""
        aliases = self.varying()
        count, arrays = self.take([*aliases.values()])
        columns = dict(zip(aliases, arrays, strict=True))
        self.replace_with(count, {name: (columns[name], aliases[name].type) for name in aliases})
        self._settle()
        return columns

    def _key_columns(self, keys: Sequence[Value]) -> list[Value]:
        """A record's parts would stay apart, so each key is bound as one plain value."""
        return self.bind([replace(identity(key), parts=None) for key in keys])

    def _settle(self) -> None:
        """Read the stream whole, if there is one, so that the plan sees all of it at once."""
        stream, self._stream = self._stream, None
        if stream is not None:
            stream.read_whole()

    def _restart(self, types: Sequence[Type], batches: Iterator[pa.RecordBatch]) -> list[Value]:
        was_sorted, self.plan, self._stream = bool(self.plan.sorted_by), Plan(), None
        values = self.attach(types, batches)
        if was_sorted:
            self.plan = replace(self.plan, sorted_by=self.plan.ties)
        return values
