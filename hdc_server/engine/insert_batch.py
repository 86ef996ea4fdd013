"""The rows of one schema, as a driver's batch insert gives them."""

from __future__ import annotations

from dataclasses import dataclass

import pyarrow as pa

from hdc_server.core.terms import InsertMode, Kind
from hdc_server.engine.dialects import HABITS
from hdc_server.engine.replies import Session
from hdc_server.store.drafts import Group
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
            grows=HABITS[session.dialect].is_open(graph),
            partly=True,
        )
