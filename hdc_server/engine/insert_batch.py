"""The rows of one schema, as a driver's batch insert gives them."""

from __future__ import annotations

from dataclasses import dataclass

import pyarrow as pa

from hdc_server.core.enums import InsertMode, Kind
from hdc_server.query.dialects import DIALECT_FLAGS
from hdc_server.query.replies import Session
from hdc_server.store.staging import Group
from hdc_server.store.transaction import Transaction
from hdc_server.store.writes import BatchOutcome, insert_groups


@dataclass(frozen=True)
class InsertBatch:
    kind: Kind
    schema: str
    rows: pa.Table
    mode: InsertMode = InsertMode.INSERT

    def insert(self, transaction: Transaction, session: Session) -> BatchOutcome:
        graph, rows = transaction.graph(session.graph), self.rows
        values = dict(zip(rows.column_names, rows.columns, strict=True))
        return insert_groups(
            transaction,
            graph,
            self.kind,
            [Group(self.schema, len(rows), values)],
            self.mode,
            zone=session.time_zone,
            grows=DIALECT_FLAGS[session.dialect].is_open(graph),
            partly=True,
        )
