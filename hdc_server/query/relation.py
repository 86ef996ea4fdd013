"""The records between two operators: a SQL select, and each variable's value over its columns.

Column names are never reused, so a compiled value stays valid as the select grows around it.
When the records start from a stream (an algorithm's rows, or paths), the select runs once for each
batch, and so streams too. Only a step that needs all records at once reads the stream whole.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import pyarrow as pa

from hdc_server.language.expressions import Expression
from hdc_server.query.buffer import RecordBuffer, TypedArray
from hdc_server.query.expressions.bound import Variable
from hdc_server.query.expressions.compiler import Compiler
from hdc_server.query.expressions.typed_sql import Value, columns_of, composite
from hdc_server.query.expressions.types import INT64, Type
from hdc_server.query.sources import BATCH_ROWS, Source, working_bytes
from hdc_server.query.sql_select import Inputs, Select
from hdc_server.query.streams import Batches, Stream, batch_of

#: A join with more records than this comes in no set order, unless the query asks for one.
_MAX_SORTED_RECORDS = 20_000_000


@dataclass(frozen=True)
class OuterRecords:
    """The `count` records for which a subquery is running, numbered by the variable `ordinal`."""

    relation: Relation
    ordinal: Variable
    count: int


@dataclass(frozen=True)
class Relation:
    """Records that have not been computed yet. At first, one record with no variables.

    Later operators read only the `needed` variables, so no others are kept in memory. Within a
    subquery, each record belongs to one of the `outer` records. A variable in `row_counts` has a
    value in only so many of the first records, and is returned for no others.
    """

    source: Source
    values: Mapping[Variable, Value] = field(default_factory=dict)
    select: Select = field(default_factory=Select)
    stream: Stream | None = None
    needed: frozenset[Variable] = frozenset()
    outer: OuterRecords | None = None
    row_counts: Mapping[Variable, int] = field(default_factory=dict)

    def __getitem__(self, variable: Variable) -> Value:
        return self.values[variable]

    @property
    def compiler(self) -> Compiler:
        source, flags = self.source, self.source.context.flags
        zone = source.context.session.time_zone
        return Compiler(
            self.values, flags, zone, source.declared, source.database, source.long_constants
        )

    @property
    def constants(self) -> dict[Variable, Value]:
        """The values that read no column."""
        return {v: value for v, value in self.values.items() if value.is_constant or v.is_summary}

    @property
    def partition(self) -> list[Variable]:
        """The key that keeps the runs of a subquery apart; none outside a subquery."""
        return [self.outer.ordinal] if self.outer else []

    def carried(self, also: Iterable[Variable] = ()) -> list[Variable]:
        """The variables whose values must be read out, to go on from them later."""
        wanted = self.needed.union(also, self.partition) - self.constants.keys()
        return [variable for variable in self.values if variable in wanted]

    # Growing the select

    def with_select(self, select: Select) -> Relation:
        return replace(self, select=select)

    def with_values(self, values: Mapping[Variable, Value]) -> Relation:
        return replace(self, values={**self.values, **values})

    def where(self, *conditions: str) -> Relation:
        return self.with_select(self.select.where(*conditions))

    def filtered(self, conditions: Iterable[Expression]) -> Relation:
        return self.where(*map(self.compiler.condition, conditions))

    def new_column(self, type: Type) -> Value:
        return Value(self.source.new_name("c"), type, is_column=True)

    def computed(self, values: Iterable[Value]) -> tuple[Relation, list[Value]]:
        """Compute values into columns, so that each is computed once."""
        added: dict[str, str] = {}

        def column(value: Value) -> Value:
            if value.is_constant or value.is_column:
                return value
            if value.parts is not None and value.type.fields:
                return composite(value.type, {k: column(part) for k, part in value.parts.items()})
            new = self.new_column(value.type)
            added[new.sql] = value.sql
            if value.parts is not None:  # A JSON object's members keep their types.
                return replace(new, parts={k: column(part) for k, part in value.parts.items()})
            return new

        columns = [column(value) for value in values]
        return (self.with_select(self.select.adding(added)) if added else self), columns

    def attach(
        self, types: Sequence[Type], batches: Batches, *, holds_cursor: bool = False
    ) -> tuple[Relation, list[Value]]:
        """Pair each record with each row of a stream, and give the stream's columns."""
        relation, source = self.without_stream(), self.source
        values, ordinal = [self.new_column(type) for type in types], self.new_column(INT64).sql
        columns = {value.sql: value.type for value in values}
        stream = Stream(source, source.new_name("t"), columns, ordinal, batches, holds_cursor)
        select = stream.alone if self.select.is_unit else stream.paired_with(relation.select)
        return replace(relation, select=select, stream=stream), values

    def without_stream(self) -> Relation:
        """Read the stream whole, if there is one, so that the select sees all of it at once."""
        if self.stream is None:
            return self
        return replace(self, select=self.select.reading(self.stream.read_whole()), stream=None)

    # Running it

    def read(self, values: Sequence[Value]) -> Batches:
        """A column for each value, and a spare one, so that a batch always has a length."""
        select, stream = self.select, self.stream
        if stream and select is stream.alone and all(value.is_column for value in values):
            places = [[*stream.columns].index(value.sql) for value in values]
            return (batch.select([*places, 0]) for batch in stream.batches)
        items = [*(f"{value.sql} AS o{place}" for place, value in enumerate(values)), "true"]
        if stream is None:
            return _read_in_order(self.source, select, items)

        def read_one(batch: Inputs) -> Batches:
            # Only a join disturbs the order of a batch.
            if len(select.tie_breakers) > 1 or self.source.long_constants.read_by(
                select.sql(items)
            ):
                return _read_in_order(self.source, select.reading(batch), items)
            return self.source.batches(select.sql(items), {**select.inputs, **batch})

        return stream.run_on_each(read_one)

    def take(self, values: Sequence[Value], row_bytes: int = 0) -> tuple[int, list[pa.Array]]:
        """The number of records, and each value's whole column.

        `row_bytes` is the least memory that the caller will need for each record.
        """
        if self.select.is_unit and not values:
            return 1, []
        batches = self.source.hold(
            self.read(values), lambda batch: max(working_bytes(batch), row_bytes * len(batch))
        )
        columns = [
            pa.concat_arrays([batch[place] for batch in batches] or [pa.nulls(0)])
            for place in range(len(values))
        ]
        return sum(map(len, batches)), columns

    def buffer(self, variables: Sequence[Variable]) -> RecordBuffer:
        return self.buffer_with(variables, [])[0]

    def buffer_with(
        self, variables: Sequence[Variable], values: Sequence[Value], row_bytes: int = 0
    ) -> tuple[RecordBuffer, list[pa.Array]]:
        """Read the records into memory and, in the same pass, a column for each of `values`."""
        count, arrays = self.take([*(self[v] for v in variables), *values], row_bytes)
        columns = {v: TypedArray(a, self[v].type) for v, a in zip(variables, arrays, strict=False)}
        return RecordBuffer(count, columns), arrays[len(variables) :]

    # Going on from what was read. Of the variables, only those given and the constants remain.

    def from_buffer(self, buffer: RecordBuffer) -> Relation:
        columns = buffer.columns
        batch = batch_of([*(array for array, _ in columns.values()), pa.nulls(buffer.count)])
        relation, values = self._restart([type for _, type in columns.values()], iter([batch]))
        return relation.with_values(dict(zip(columns, values, strict=True)))

    def from_stream(
        self, types: Mapping[Variable, Type], batches: Batches, *, holds_cursor: bool
    ) -> Relation:
        """The batches hold a table's columns apart, so that returning it needs no SQL."""
        shapes = {variable: columns_of(Value("", type)) for variable, type in types.items()}
        flat = [column.type for shape in shapes.values() for column in shape.values()]
        relation, listed = self._restart(flat, batches, holds_cursor)
        columns, values = iter(listed), {}
        for variable, type in types.items():
            parts = {name: next(columns) for name in shapes[variable]}
            values[variable] = composite(type, parts) if type.name == "table" else parts[""]
        return relation.with_values(values)

    def _restart(
        self, types: Sequence[Type], batches: Batches, holds_cursor: bool = False
    ) -> tuple[Relation, list[Value]]:
        unit = replace(self, values=self.constants, select=Select(), stream=None)
        relation, values = unit.attach(types, batches, holds_cursor=holds_cursor)
        if self.select.sorted_by:
            select = relation.select
            relation = relation.with_select(replace(select, sorted_by=select.tie_breakers))
        return relation, values


def _read_in_order(source: Source, select: Select, items: Sequence[str]) -> Batches:
    """Read the rows in their order, unless that would mean sorting a vast join.

    A sort gives its first row only when it has seen the last, so a vast join could neither be
    streamed nor refused in good time. Counting is far cheaper than sorting, and can stop early.
    """
    order, inputs = select.order_clause, select.inputs
    if select.multiplies and not select.sorted_by:
        # Most joins fit one batch, and this is then their only query.
        # DuckDB takes time to plan each column that a select hands on, even one that it drops.
        some = select.sql([*items, *select.tie_breakers], f"LIMIT {BATCH_ROWS}")
        places = ", ".join(f"#{place + 1}" for place in range(len(items)))
        sample = list(source.batches(f"SELECT {places} FROM ({some}) {order}", inputs))
        if sum(map(len, sample)) < BATCH_ROWS:
            yield from sample
            return
        del sample
        counting = select.paged(0, _MAX_SORTED_RECORDS + 1).sql(["count(*)"])
        (counted,) = source.batches(counting, inputs)
        if counted[0][0].as_py() > _MAX_SORTED_RECORDS:
            order = ""
    yield from source.batches(select.sql(items, order), inputs)
