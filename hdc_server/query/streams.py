"""Arrow batches as a table that SQL can read, a batch at a time or all at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from hdc_server.query.expressions.types import Type
from hdc_server.query.sources import Source
from hdc_server.query.sql_select import Inputs, Select

Batches = Iterator[pa.RecordBatch]


@dataclass(frozen=True)
class Stream:
    """Lazy batches, which can be read once.

    Their first columns are `columns`. SQL sees those, and an `ordinal`, as `table`. If the batches
    are themselves an open SQL result, the stream `holds_cursor`: no other SQL may run meanwhile.
    """

    source: Source
    table: str
    columns: Mapping[str, Type]
    ordinal: str
    batches: Batches
    holds_cursor: bool = False

    @cached_property
    def alone(self) -> Select:
        """The select of the stream's rows and nothing else."""
        return self.paired_with(Select())

    def paired_with(self, select: Select) -> Select:
        typed = [f"{name}::{type.sql} AS {name}" for name, type in self.columns.items()]
        sql = f"SELECT {', '.join([*typed, self.ordinal])} FROM {self.table}"
        return select.times(sql, [*self.columns, self.ordinal], [self.ordinal])

    def read_whole(self) -> Inputs:
        nothing = batch_of([pa.nulls(0)] * len(self.columns))
        return self._as_input(self.source.hold(self.batches) or [nothing], 0)

    def run_on_each(self, query: Callable[[Inputs], Batches]) -> Batches:
        first = 0
        for batch in self.source.hold(self.batches) if self.holds_cursor else self.batches:
            yield from self.source.hold(query(self._as_input([batch], first)))
            first += len(batch)

    def _as_input(self, batches: Sequence[pa.RecordBatch], first: int) -> Inputs:
        rows = pa.Table.from_batches(batches)
        ordinals = pa.array(np.arange(first, first + len(rows)))
        arrays = [*rows.columns[: len(self.columns)], ordinals]
        return {self.table: pa.table(arrays, [*self.columns, self.ordinal])}


def batch_of(columns: list[pa.Array]) -> pa.RecordBatch:
    return pa.record_batch(columns, [*map(str, range(len(columns)))])


def sliced(batches: Batches, skip: int, limit: int | None) -> Batches:
    """A page of the rows. No batch beyond it is asked for, which stops the work upstream."""
    while limit != 0 and (batch := next(batches, None)) is not None:
        kept = batch[min(skip, len(batch)) :]
        skip = max(skip - len(batch), 0)
        if limit is not None:
            kept = kept[: min(limit, len(kept))]
            limit -= len(kept)
        yield kept
