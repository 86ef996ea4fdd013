"""Arrow batches as a table that SQL can read, a batch at a time or all at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hdc_server.query.expressions.types import Type
from hdc_server.query.sources import Source

Batches = Iterator[pa.RecordBatch]


@dataclass(frozen=True)
class Stream:
    """The batches' first columns are `columns`. SQL sees those, and an `ordinal`, as `table`."""

    source: Source
    table: str
    columns: Mapping[str, Type]
    ordinal: str
    batches: Batches

    @property
    def sql(self) -> str:
        typed = [f"{name}::{type.sql} AS {name}" for name, type in self.columns.items()]
        return f"SELECT {', '.join([*typed, self.ordinal])} FROM {self.table}"

    def read_whole(self) -> None:
        nothing = batch_of([pa.nulls(0)] * len(self.columns))
        self._provide(self.source.hold(self.batches) or [nothing], 0)

    def run_on_each(self, query: Callable[[], Batches]) -> Batches:
        first = 0
        for batch in self.batches:
            self._provide([batch], first)
            first += len(batch)
            yield from self.source.hold(query())

    def _provide(self, batches: Sequence[pa.RecordBatch], first: int) -> None:
        rows = pa.Table.from_batches(batches)
        ordinals = pa.array(np.arange(first, first + len(rows)))
        arrays = [*rows.columns[: len(self.columns)], ordinals]
        self.source.provide(self.table, pa.table(arrays, [*self.columns, self.ordinal]))


def batch_of(columns: list[pa.Array]) -> pa.RecordBatch:
    return pa.record_batch(columns, [*map(str, range(len(columns)))])


def sliced(batches: Batches, skip: int, limit: int | None) -> Batches:
    """Asks for no batch beyond the last one needed, which is what stops the work upstream."""
    while limit != 0 and (batch := next(batches, None)) is not None:
        kept = batch[min(skip, len(batch)) :]
        skip = max(skip - len(batch), 0)
        if limit is not None:
            kept = kept[: min(limit, len(kept))]
            limit -= len(kept)
        yield kept
