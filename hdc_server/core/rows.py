"""A lazy table."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow as pa


@dataclass(frozen=True)
class Rows:
    """Batches of one schema, made as they are asked for. They can be read once."""

    schema: pa.Schema
    batches: Iterator[pa.RecordBatch]

    @classmethod
    def of(cls, table: pa.Table) -> Rows:
        return cls(table.schema, iter(table.to_batches()))

    def to_table(self) -> pa.Table:
        return pa.Table.from_batches(list(self.batches), self.schema)
