"""The records between two clauses: a SQL query that grows, and the aliases over its columns.

Column names are never reused, so a compiled value stays valid as the query grows around it.
When the records start from a stream (an algorithm's rows, or paths), the query runs once for each
batch, and so streams too. Only a step that needs all records at once reads the stream whole.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hdc_server.core.terms import Kind
from hdc_server.engine.evaluator.compiler import Compiler
from hdc_server.engine.evaluator.types import INT64, UINT64, Type
from hdc_server.engine.evaluator.values import Value, columns_of, composite, identity
from hdc_server.engine.query.sources import Source

#: Aliases that start so are the engine's own. No user's alias can.
HIDDEN = "~"


@dataclass(frozen=True)
class _Stream:
    """Batches whose columns are `columns`; SQL sees them, and their `ordinal`, as `table`."""

    table: str
    columns: Mapping[str, Type]
    ordinal: str
    batches: Iterator[pa.RecordBatch]

    def numbered(self, rows: pa.Table, first: int) -> pa.Table:
        ordinals = pa.array(np.arange(first, first + len(rows)))
        return pa.table([*rows.columns, ordinals], [*self.columns, self.ordinal])


class Records:
    """At first, one record with no columns."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.aliases: dict[str, Value] = {}
        self._reset()

    def _reset(self) -> None:
        self._from: list[str] = []
        self._where: list[str] = []
        self._columns: list[str] = []
        self._stream: _Stream | None = None
        self._sorted_by: list[str] = []  # The order that the query asked for.
        self._ties: list[str] = []  # The order that makes results repeatable.
        self._is_bare = True  # Nothing has been done to the stream's batches.

    def compiler(self, subject: Value | None = None) -> Compiler:
        zone = self.source.context.session.time_zone
        return Compiler(self.aliases, zone, self.source.declared, subject)

    @property
    def is_initial(self) -> bool:
        return not self._from and not self._where

    @property
    def order_clause(self) -> str:
        keys = [*self._sorted_by, *self._ties]
        return f"ORDER BY {', '.join(keys)}" if keys else ""

    # Growing the query

    def where(self, condition: str) -> None:
        self._where.append(condition)
        self._is_bare = False

    def scan(self, kind: Kind, *, both_ways: bool = False) -> tuple[Value, Value, Value]:
        """Pair each record with each element. For edges, also give the tail's and head's uuid;
        `both_ways` gives each edge a second time, with those two exchanged."""
        layout = self.source.layout
        type, table = layout.of(kind), layout.graph.table(kind)
        parts = {name: self._new(t) for name, t in type.fields if not name.endswith("_id")}
        near, far = self._new(UINT64), self._new(UINT64)
        listed = ", ".join(f"{name} AS {value.sql}" for name, value in parts.items())
        ends = ("src", "dst") if kind is Kind.EDGE else ("uuid", "uuid")
        sql = f"SELECT {listed}, {ends[0]} AS {near.sql}, {ends[1]} AS {far.sql} FROM {table}"
        if both_ways:
            sql += f" UNION ALL SELECT {listed}, dst, src FROM {table} WHERE src != dst"
        self._from.append(f"({sql})")
        self._ties += [parts["uuid"].sql, *([near.sql] if both_ways else [])]
        self._is_bare = False
        return composite(type, parts), near, far

    def attach(self, types: Sequence[Type], batches: Iterator[pa.RecordBatch]) -> list[Value]:
        """Pair each record with each row of a stream, and return the stream's columns."""
        self.settle()
        self._is_bare = self.is_initial
        values, ordinal = [self._new(type) for type in types], self._new(INT64).sql
        columns = {value.sql: value.type for value in values}
        self._stream = _Stream(self.source.new_name("t"), columns, ordinal, batches)
        typed = [f"{name}::{type.sql} AS {name}" for name, type in columns.items()]
        self._from.append(f"(SELECT {', '.join([*typed, ordinal])} FROM {self._stream.table})")
        self._ties.append(ordinal)
        return values

    def bind(self, values: Sequence[Value]) -> list[Value]:
        """Compute values into columns, so that they are computed once."""
        added: list[str] = []

        def column(value: Value) -> Value:
            if value.is_constant or value.sql in self._columns:
                return value
            if value.parts is not None:
                return composite(value.type, {k: column(part) for k, part in value.parts.items()})
            new = self._new(value.type)
            added.append(f"{value.sql} AS {new.sql}")
            return new

        star = ["*"] if self._from else []
        bound = [column(value) for value in values]
        if added:
            self._wrap(self._select([*star, *added]))
        return bound

    def unwind(self, values: Value) -> Value:
        assert values.type.item is not None
        item, place = self._new(values.type.item), self._new(INT64).sql
        added = [
            f"unnest({values.sql}) AS {item.sql}",
            f"generate_subscripts({values.sql}, 1) AS {place}",
        ]
        self._wrap(self._select([*(["*"] if self._from else []), *added]))
        self._ties.append(place)
        return item

    def reserve(self, type: Type) -> Value:
        """A column for an aggregate, which `group` will compute."""
        return Value(self.source.new_name("c"), type)

    def group(self, keys: Sequence[Value], aggregates: Mapping[str, str]) -> None:
        """Keep one record for each combination of keys. `aggregates` maps columns to their SQL."""
        self.settle()
        names = [
            key.sql for key in self.bind([identity(key) for key in keys]) if not key.is_constant
        ]
        order = self.order_clause if self._sorted_by else ""
        kept = [c if c in names else f"first({c} {order}) AS {c}" for c in self._columns]
        computed = [f"{sql} AS {column}" for column, sql in aggregates.items()]
        rest = f"GROUP BY {', '.join(names)}" if names else "HAVING count(*) > 0" if keys else ""
        self._wrap(
            f"{self._select([*kept, *computed, 'count(*) AS ' + self._new(INT64).sql])} {rest}"
        )
        self._columns += aggregates
        self._ties = names

    def sort(self, keys: Sequence[tuple[Value, str]]) -> None:
        """Each key comes with its SQL ordering. Ties keep the order that they had."""
        self.settle()
        bound = self.bind([identity(key) for key, _ in keys])
        own = [
            f"{key.sql} {how}"
            for key, (_, how) in zip(bound, keys, strict=True)
            if not key.is_constant
        ]
        self._sorted_by = own + self._sorted_by

    def page(self, skip: int, limit: int | None) -> None:
        if self._stream is not None:
            self._page_stream(skip, limit)
            return
        # Sorting a join just to be repeatable would make it run to its end.
        order = self.order_clause if self._sorted_by or len(self._ties) == 1 else ""
        self._new(INT64)
        rows = self._select([*(["*"] if self._from else []), f"0 AS {self._columns[-1]}"])
        most = "ALL" if limit is None else min(limit, 2**62 - 1)
        self._wrap(f"{rows} {order} LIMIT {most} OFFSET {min(skip, 2**62 - 1)}")

    def _page_stream(self, skip: int, limit: int | None) -> None:
        """Cut the batches themselves. A table stays loose columns, which need no SQL to return."""
        aliases = {name: self.aliases[name] for name in self._varying()}
        loose = [column for value in aliases.values() for column in columns_of(value).values()]
        columns = iter(
            self._restart([v.type for v in loose], _sliced(self.read(loose), skip, limit))
        )
        for name, value in aliases.items():
            parts = {key: next(columns) for key in columns_of(value)}
            self.aliases[name] = (
                composite(value.type, parts) if value.type.name == "table" else parts[""]
            )

    def keep_unmatched(self, before: Records, row: str) -> None:
        """Bring back the records of `before` that are gone, with nulls for the newer aliases.

        `before` is a `fork` of these records, and `row` the alias that numbers them.
        """
        self.settle()
        newer = [name for name in self._varying() if name not in before.aliases]
        own = [self.aliases[row], *(self.aliases[name] for name in newer)]
        rank = Value(f"row_number() OVER ({self.order_clause})", INT64)
        number, place, *values = (before._new(value.type) for value in [own[0], rank, *own[1:]])
        listed = zip([own[0], rank, *own[1:]], [number, place, *values], strict=True)
        matched = self._select([f"{value.sql} AS {column.sql}" for value, column in listed])
        same = f"{before.aliases[row].sql} = {number.sql}"
        vars(self).update(vars(before))
        self._wrap(f"SELECT * FROM ({self._select(['*'])}) LEFT JOIN ({matched}) ON {same}")
        self._ties.append(place.sql)
        self.aliases |= zip(newer, values, strict=True)

    def fork(self) -> Records:
        self.settle()
        twin = Records(self.source)
        for name, value in vars(self).items():
            setattr(twin, name, value.copy() if isinstance(value, list | dict) else value)
        return twin

    # Running it

    def read(self, values: Sequence[Value]) -> Iterator[pa.RecordBatch]:
        """A column for each value, in order, and one more that is of no use."""
        stream = self._stream
        if stream and self._is_bare and all(value.sql in stream.columns for value in values):
            places = [[*stream.columns].index(value.sql) for value in values]
            return (batch.select([*places, 0]) for batch in stream.batches)
        listed = [f"{value.sql} AS o{place}" for place, value in enumerate(values)]
        sql = self._select([*listed, "true AS spare"])
        keeps_order = stream and len(self._ties) == 1 and "(SELECT id" not in sql
        sql += "" if keeps_order else f" {self.order_clause}"
        return self.source.batches(sql) if stream is None else self._each_batch(stream, sql)

    def take(self, values: Sequence[Value]) -> tuple[int, list[pa.Array]]:
        """The number of records, and each value's whole column."""
        if self.is_initial and not values:
            return 1, []
        batches = self.source.hold(self.read(values))
        columns = [
            pa.concat_arrays([batch[place] for batch in batches] or [pa.nulls(0)])
            for place in range(len(values))
        ]
        return sum(map(len, batches)), columns

    def replace_with(self, count: int, columns: Mapping[str, tuple[pa.Array, Type]]) -> None:
        """Start again from columns in memory. Of the aliases, these and constants remain."""
        self.aliases = {name: value for name, value in self.aliases.items() if value.is_constant}
        batch = _batch([*(array for array, _ in columns.values()), pa.nulls(count)])
        values = self._restart([type for _, type in columns.values()], iter([batch]))
        self.aliases |= zip(columns, values, strict=True)
        self.settle()

    def freeze(self) -> dict[str, pa.Array]:
        """Run the query so far, go on from its result, and return each alias's column."""
        names = self._varying()
        count, arrays = self.take([self.aliases[name] for name in names])
        order = list(self.aliases)
        self.replace_with(
            count, {n: (a, self.aliases[n].type) for n, a in zip(names, arrays, strict=True)}
        )
        self.aliases = {name: self.aliases[name] for name in order}
        return dict(zip(names, arrays, strict=True))

    def ordinal(self) -> Value:
        """Just after `freeze`, the number of each record."""
        return Value(self._ties[0], INT64)

    def settle(self) -> None:
        """Read the stream whole, if there is one, so that the query sees all of it at once."""
        stream, self._stream = self._stream, None
        if stream is not None:
            width = range(len(stream.columns))
            held = self.source.hold(stream.batches) or [_batch([pa.nulls(0)] * len(width))]
            self.source.provide(stream.table, stream.numbered(_table(held, width), 0))
            self._is_bare = False

    def _each_batch(self, stream: _Stream, sql: str) -> Iterator[pa.RecordBatch]:
        first = 0
        for batch in stream.batches:
            rows = _table([batch], range(len(stream.columns)))
            self.source.provide(stream.table, stream.numbered(rows, first))
            first += len(batch)
            yield from self.source.hold(self.source.batches(sql))

    def _restart(self, types: Sequence[Type], batches: Iterator[pa.RecordBatch]) -> list[Value]:
        was_sorted = bool(self._sorted_by)
        self._reset()
        values = self.attach(types, batches)
        self._sorted_by = [*self._ties] if was_sorted else []
        return values

    def _varying(self) -> list[str]:
        return [name for name, value in self.aliases.items() if not value.is_constant]

    def _new(self, type: Type) -> Value:
        value = self.reserve(type)
        self._columns.append(value.sql)
        return value

    def _select(self, items: Sequence[str]) -> str:
        source = f" FROM {', '.join(self._from)}" if self._from else ""
        condition = f" WHERE {' AND '.join(self._where)}" if self._where else ""
        return f"SELECT {', '.join(items)}{source}{condition}"

    def _wrap(self, sql: str) -> None:
        self._from, self._where, self._is_bare = [f"({sql})"], [], False


def _table(batches: Sequence[pa.RecordBatch], places: range) -> pa.Table:
    return pa.Table.from_batches(batches).select(places)


def _batch(columns: list[pa.Array]) -> pa.RecordBatch:
    return pa.record_batch(columns, [*map(str, range(len(columns)))])


def _sliced(
    batches: Iterator[pa.RecordBatch], skip: int, limit: int | None
) -> Iterator[pa.RecordBatch]:
    """Asks for no batch beyond the last one needed, which is what stops the work upstream."""
    while limit != 0 and (batch := next(batches, None)) is not None:
        kept = batch[min(skip, len(batch)) :][
            : len(batch) if limit is None else min(limit, len(batch))
        ]
        skip = max(skip - len(batch), 0)
        limit = None if limit is None else limit - len(kept)
        yield kept
