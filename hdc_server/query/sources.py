"""What a query reads: the stored graph, or an HDC graph. Both look like the store's tables."""

from __future__ import annotations

import itertools
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Protocol, TypeVar

import pyarrow as pa

from hdc_server.algorithms.framework.context import Context
from hdc_server.cluster.projection import require_local
from hdc_server.core.enums import Direction, Kind
from hdc_server.core.limits import exceeded
from hdc_server.graph.elements import ALL, columns_at
from hdc_server.graph.projection import Projection
from hdc_server.query.dialects import DIALECT_FLAGS, DialectFlags
from hdc_server.query.expressions.elements import Layout
from hdc_server.query.replies import Session
from hdc_server.store.catalog import Graph
from hdc_server.store.store import Store
from hdc_server.store.transaction import Snapshot, Transaction

_TABLE_NAME = re.compile(r"\b(?:t\d+|nodes_0|edges_0)\b")
BATCH_ROWS = 1 << 15

Part = TypeVar("Part")


def working_bytes(batch: pa.RecordBatch) -> int:
    """Records are copied as they are worked on."""
    return 4 * int(batch.nbytes)


class ProjectionLookup(Protocol):
    """Where a query finds graphs as arrays. The engine's catalogue of HDC graphs is one."""

    def get(self, session: Session, name: str | None) -> Projection:
        """The HDC graph of this name, or else the default one."""

    def of_stored(self, snapshot: Snapshot, graph: Graph, *, keep: bool = True) -> Projection:
        """The whole of a stored graph, as `snapshot` has it."""


@dataclass(frozen=True)
class QueryContext:
    """One request, and the parts of the engine that it uses."""

    session: Session
    store: Store
    projections: ProjectionLookup
    run: Context

    @property
    def flags(self) -> DialectFlags:
        return DIALECT_FLAGS[self.session.dialect]


class Source(ABC):
    """Runs a query's SQL. A query that needs none never touches DuckDB."""

    direction = Direction.BOTH

    def __init__(self, context: QueryContext) -> None:
        self.context = context
        stored = context.store.graph(context.session.graph)
        self.declared = None if context.flags.is_open(stored) else stored
        self._tables: dict[str, Callable[[], pa.Table]] = {}
        self._numbers = itertools.count(1)
        self._snapshot: Snapshot | None = None

    @property
    @abstractmethod
    def layout(self) -> Layout: ...

    @abstractmethod
    def projection(self) -> Projection:
        """The same graph, ready to be searched."""

    @property
    def snapshot(self) -> Snapshot:
        if self._snapshot is None:
            self._snapshot = self.context.store.snapshot(self.context.session.cancellation)
        return self._snapshot

    def close(self) -> None:
        if self._snapshot is not None:
            self._snapshot.close()

    def new_name(self, prefix: str) -> str:
        return f"{prefix}{next(self._numbers)}"

    def provide(self, name: str, table: pa.Table) -> None:
        """Let SQL read `table` under a name from `new_name("t")`."""
        self._tables[name] = lambda: table

    def batches(self, sql: str) -> Iterator[pa.RecordBatch]:
        """No other SQL may run until these are read to the end."""
        used = {name: self._tables[name]() for name in set(_TABLE_NAME.findall(sql))}
        return self.snapshot.cursor.batches(sql, BATCH_ROWS, used)

    def hold(
        self, parts: Iterable[Part], cost: Callable[[Part], int] = working_bytes
    ) -> list[Part]:
        """Read into memory, as far as the budget goes."""
        held, size, budget = [], 0, self.context.run.runtime.limits.memory_bytes
        for part in parts:
            self.context.session.cancellation.check()
            size += cost(part)
            if size > budget:
                what = "the memory for the records that this query holds at once"
                raise exceeded("memory_bytes", budget, what, "narrow it, or add a limit early on")
            held.append(part)
        return held


class StoredSource(Source):
    @cached_property
    def layout(self) -> Layout:
        session = self.context.session
        return Layout(self.snapshot.graph(session.graph), session.time_zone)

    def projection(self) -> Projection:
        return self.context.projections.of_stored(self.snapshot, self.layout.graph)


class WritableSource(Source):
    """The stored graph within a transaction, whose catalogue may grow as the query runs."""

    def __init__(self, context: QueryContext, transaction: Transaction) -> None:
        super().__init__(context)
        self.transaction = self._snapshot = transaction

    @property
    def graph(self) -> Graph:
        return self.transaction.graph(self.context.session.graph)

    @property
    def layout(self) -> Layout:
        return Layout(self.graph, self.context.session.time_zone)

    def projection(self) -> Projection:
        is_committed = self.graph is self.context.store.graph(self.graph.name)
        return self.context.projections.of_stored(self.transaction, self.graph, keep=is_committed)


class ProjectedSource(Source):
    def __init__(self, context: QueryContext, projection: Projection) -> None:
        super().__init__(context)
        self.named = projection
        self.direction = projection.direction
        for kind in Kind:
            self._tables[f"{kind}s_0"] = partial(self._table, kind)

    @cached_property
    def layout(self) -> Layout:
        # No stored graph has the number 0, so these tables hide none of the store's.
        graph = replace(self.named.graph, id=0)
        return Layout(graph, self.context.session.time_zone, self.named.node_ids is not None)

    def projection(self) -> Projection:
        return require_local(self.named, "a path query")

    def _table(self, kind: Kind) -> pa.Table:
        return pa.table(columns_at(require_local(self.named, "reading nodes or edges"), kind, ALL))
