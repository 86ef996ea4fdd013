"""What a query reads: the stored graph, or an HDC graph. Both look like the store's tables."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, TypeVar

import pyarrow as pa

from hdc_server.algorithms.framework.context import Context
from hdc_server.cluster.projection import require_local
from hdc_server.core.cancellation import Cancellation
from hdc_server.core.enums import Direction, Kind
from hdc_server.core.limits import Limits, exceeded
from hdc_server.graphs.elements import ALL, columns_at
from hdc_server.graphs.projection import Projection
from hdc_server.query.dialects import DIALECT_FLAGS, DialectFlags
from hdc_server.query.expressions.elements import ElementTypes
from hdc_server.query.expressions.functions.database import Database
from hdc_server.query.expressions.long_constants import LongConstants
from hdc_server.query.replies import Chunk, Effects, Session
from hdc_server.query.sql_select import Inputs
from hdc_server.store.catalog import Graph
from hdc_server.store.store import StoreView
from hdc_server.store.transaction import Snapshot, Transaction

BATCH_ROWS = 1 << 15
#: What DuckDB takes, beyond its own limit, for each call or bracket of a statement's SQL.
_BYTES_PER_OPERATION = 5000
_MIN_PLANNING_BYTES = 256 << 20

#: On a smaller graph joins are quick, and do not wait for kernels to be compiled.
MIN_TRAVERSED_EDGES = 20_000

Part = TypeVar("Part")


def working_bytes(batch: pa.RecordBatch) -> int:
    """The memory that a batch takes while it is worked on, which copies it."""
    return 4 * int(batch.nbytes)


class ProjectionLookup(Protocol):
    """Where a query finds graphs as arrays. The engine's catalogue of HDC graphs is one."""

    def get(self, session: Session, name: str | None) -> Projection:
        """The HDC graph of this name, or else the default one."""

    def of_stored(self, snapshot: Snapshot, graph: Graph) -> Projection:
        """The whole of a stored graph, as `snapshot` has it."""

    def is_worth_projecting(self, snapshot: Snapshot, graph: Graph) -> bool:
        """Whether a query that could do without `of_stored` had better use it."""


@dataclass(frozen=True)
class QueryContext:
    """One request, and the parts of the engine that it uses."""

    session: Session
    store: StoreView
    projections: ProjectionLookup
    algorithm_context: Context

    @property
    def cancellation(self) -> Cancellation:
        return self.session.cancellation

    @property
    def limits(self) -> Limits:
        return self.algorithm_context.runtime.limits

    @property
    def flags(self) -> DialectFlags:
        return DIALECT_FLAGS[self.session.dialect]

    def hold(self, parts: Iterable[Part], cost: Callable[[Part], int]) -> list[Part]:
        """Read into memory, as far as the budget goes."""
        held, size, budget = [], 0, self.limits.memory_bytes
        for part in parts:
            self.cancellation.check()
            size += cost(part)
            if size > budget:
                what = "the memory for the records that this query holds at once"
                raise exceeded("memory_bytes", budget, what, "narrow it, or add a limit early on")
            held.append(part)
        return held

    def hold_chunks(self, chunks: Iterable[Chunk]) -> list[Chunk]:
        return self.hold(chunks, lambda chunk: sum(batch.nbytes for batch in chunk))


class Source(ABC):
    """The graph that one query reads, and the place where its SQL runs.

    A query that needs no SQL never touches DuckDB. `declared` is the stored graph, unless that is
    an open one. `direction` is the only one in which edges can be followed, if there is such a one.
    """

    direction = Direction.BOTH

    def __init__(self, context: QueryContext) -> None:
        self.context = context
        stored = context.store.graph(context.session.graph)
        self.declared = None if context.flags.is_open(stored) else stored
        self.long_constants = LongConstants()
        self._numbers = itertools.count(1)
        self._snapshot: Snapshot | None = None

    @property
    @abstractmethod
    def types(self) -> ElementTypes:
        """The types of its nodes, edges and paths."""

    @abstractmethod
    def projection(self) -> Projection:
        """The same graph, ready to be searched."""

    def prefers_traversal(self) -> bool:
        """Whether following arcs from a few nodes would beat joining the tables."""
        return False

    @property
    def snapshot(self) -> Snapshot:
        if self._snapshot is None:
            self._snapshot = self.context.store.snapshot(self.context.cancellation)
        return self._snapshot

    def close(self) -> None:
        if self._snapshot is not None:
            self._snapshot.close()

    def database(self) -> Database:
        graph = self.snapshot.graph(self.context.session.graph)
        return Database(self.snapshot, graph, is_open=self.declared is None)

    def new_name(self, prefix: str) -> str:
        return f"{prefix}{next(self._numbers)}"

    def types_of(self, projection: Projection) -> ElementTypes:
        return self._types(projection.graph, has_ids=projection.node_ids is not None)

    def _types(self, graph: Graph, *, has_ids: bool = True) -> ElementTypes:
        zone = self.context.session.time_zone
        return ElementTypes(graph, zone, has_ids=has_ids, is_open=self.declared is None)

    def inputs(self, kind: Kind) -> Inputs:
        """What SQL must be given in order to read the table of nodes, or of edges."""
        return {}

    def writable(self) -> WritableSource:
        assert isinstance(self, WritableSource), "a plan that writes runs in a transaction"
        return self

    def batches(self, sql: str, inputs: Inputs) -> Iterator[pa.RecordBatch]:
        """Run SQL. No other SQL may run until its batches are read to the end."""
        budget = self.context.limits.memory_bytes
        if sql.count("(") * _BYTES_PER_OPERATION > max(budget, _MIN_PLANNING_BYTES):
            what = "the memory to plan so many operations"
            raise exceeded("memory_bytes", budget, what, "give the values as one list")
        return self.snapshot.cursor.batches(
            sql, BATCH_ROWS, {**inputs, **self.long_constants.read_by(sql)}
        )

    def hold(
        self, parts: Iterable[Part], cost: Callable[[Part], int] = working_bytes
    ) -> list[Part]:
        return self.context.hold(parts, cost)


class StoredSource(Source):
    """The stored graph, as one snapshot has it."""

    @cached_property
    def types(self) -> ElementTypes:
        return self._types(self.snapshot.graph(self.context.session.graph))

    def projection(self) -> Projection:
        return self.context.projections.of_stored(self.snapshot, self.types.graph)

    def prefers_traversal(self) -> bool:
        graph, projections = self.types.graph, self.context.projections
        is_large = graph.next_edge_uuid >= MIN_TRAVERSED_EDGES  # No less than its edges.
        return is_large and projections.is_worth_projecting(self.snapshot, graph)


class WritableSource(Source):
    """The stored graph within a transaction, whose catalogue may grow as the query runs."""

    def __init__(self, context: QueryContext, transaction: Transaction) -> None:
        super().__init__(context)
        self.transaction = self._snapshot = transaction
        self.effects = Effects()

    @property
    def graph(self) -> Graph:
        return self.transaction.graph(self.context.session.graph)

    @property
    def types(self) -> ElementTypes:
        return self._types(self.graph)

    def projection(self) -> Projection:
        return self.context.projections.of_stored(self.transaction, self.graph)


class ProjectedSource(Source):
    """The HDC graph that `exec{...} on` names."""

    def __init__(self, context: QueryContext, projection: Projection) -> None:
        super().__init__(context)
        self.named = projection
        self.direction = projection.direction
        self._tables: dict[Kind, pa.Table] = {}

    @cached_property
    def types(self) -> ElementTypes:
        # No stored graph has the number 0, so these tables hide none of the store's.
        return replace(self.types_of(self.named), graph=replace(self.named.graph, id=0))

    def projection(self) -> Projection:
        return require_local(self.named, "a path query")

    def prefers_traversal(self) -> bool:
        return self.projection().edge_count >= MIN_TRAVERSED_EDGES

    def inputs(self, kind: Kind) -> Inputs:
        if kind not in self._tables:
            local = require_local(self.named, "reading nodes or edges")
            self._tables[kind] = pa.table(columns_at(local, kind, ALL))
        return {self.types.graph.table(kind): self._tables[kind]}
