"""What goes into the engine with a statement, and what comes out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from enum import StrEnum

import pyarrow as pa

from hdc_server.core.cancellation import Cancellation
from hdc_server.core.enums import Dialect, Kind
from hdc_server.store.catalog import DEFAULT
from hdc_server.store.explicit_transaction import ExplicitTransaction


@dataclass(frozen=True, kw_only=True)
class Session:
    """The settings of one request. `time_limit` is in seconds, and covers reading the reply."""

    graph: str = DEFAULT
    dialect: Dialect = Dialect.V5
    time_zone: tzinfo = UTC
    time_limit: float | None = None
    read_only: bool = False
    transaction: ExplicitTransaction | None = None
    parameters: Mapping[str, object] = field(default_factory=dict)
    cancellation: Cancellation = field(default_factory=Cancellation)


class Shape(StrEnum):
    """What a result holds. A TABLE has any number of columns; the others one, of its own name."""

    TABLE = "table"
    VALUES = "values"
    NODES = "nodes"
    EDGES = "edges"
    PATHS = "paths"


@dataclass(frozen=True)
class ResultHeader:
    """The name and the columns of one returned item.

    Wherever they stand, in lists too, elements are these Arrow structs:

        node  {_id, _uuid, schema, values}
        edge  {_uuid, _from, _to, _from_uuid, _to_uuid, schema, values}
        path  {nodes: list<node>, edges: list<edge>}

    `values` has a field for each schema, named after it: a struct of that schema's returned
    properties, null except for the element's own schema. A wide graph leaves out the schemas that
    the elements are known not to have. Fields of a property type carry its name
    (`core.types.type_of_field`). In an open graph they also carry `ABSENT_IF_NULL`: an element,
    or its `properties()`, lacks the property where it is null.
    Values of mixed types are JSON text, as `pa.json_()`.
    """

    name: str
    shape: Shape
    schema: pa.Schema


class Effect(StrEnum):
    INSERTED = "inserted"
    SET = "set"
    DELETED = "deleted"


@dataclass
class Effects:
    """How many elements a statement wrote, by what it did to them."""

    counts: Counter[tuple[Effect, Kind]] = field(default_factory=Counter)

    @property
    def nodes(self) -> int:
        return sum(self.counts[effect, Kind.NODE] for effect in Effect)

    @property
    def edges(self) -> int:
        return sum(self.counts[effect, Kind.EDGE] for effect in Effect)

    def add(self, effect: Effect, kind: Kind, count: int) -> None:
        self.counts[effect, kind] += count


#: One batch for each result, in order. Any of them may be empty.
Chunk = tuple[pa.RecordBatch, ...]


@dataclass
class Reply:
    """Results whose rows are made as `chunks` is read. Close it, or use it in a `with` block.

    Writes are done before the reply exists. Reading may raise `HdcError`. There may be no
    chunks at all; each holds about `BATCH_BYTES`, unless one row is larger.
    """

    results: tuple[ResultHeader, ...] = ()
    chunks: Iterator[Chunk] = field(default_factory=lambda: iter(()))
    job_id: str | None = None
    effects: Effects = field(default_factory=Effects)
    close: Callable[[], object] = lambda: None

    def __enter__(self) -> Reply:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
