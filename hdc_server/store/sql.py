"""Runs SQL on DuckDB: bound values in, Arrow out, and only our own errors."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from copy import copy
from dataclasses import dataclass
from typing import Any

import duckdb
import pyarrow as pa

from hdc_server.core.cancellation import Cancellation
from hdc_server.core.errors import (
    CancelledError,
    HdcError,
)
from hdc_server.core.types import PropertyType
from hdc_server.store.duckdb_errors import translate

#: What a statement refers to: Arrow tables and variables by name, and other values as `$name`.
Bindings = Mapping[str, object]

_TABLES = (pa.Table, pa.RecordBatchReader)
_SQL_TYPES = {
    "int32": "INTEGER",
    "uint32": "UINTEGER",
    "int64": "BIGINT",
    "uint64": "UBIGINT",
    "float": "FLOAT",
    "double": "DOUBLE",
    "string": "VARCHAR",
    "text": "VARCHAR",
    "bool": "BOOLEAN",
    "blob": "BLOB",
    "date": "DATE",
    "datetime": "TIMESTAMP",
    "local datetime": "TIMESTAMP",
    "timestamp": "TIMESTAMP",  # In UTC, so that no setting of DuckDB's can shift it.
}
_INTERRUPT_INTERVAL = 0.01
_AGGREGATES_AT_ONCE = 256


@dataclass(frozen=True)
class SqlVariable:
    """A binding that SQL reads as `getvariable('name')`. Unlike `$name`, it allows streaming."""

    value: str


def sql_type(type: PropertyType) -> str:
    if type.item is not None:
        return f"{sql_type(type.item)}[]"
    return str(type).upper() if type.name == "decimal" else _SQL_TYPES[type.name]


def select_lists(aggregates: Sequence[str]) -> Iterator[str]:
    """Aggregates in parts. Thousands in one query take DuckDB seconds, and a buffer for each."""
    for start in range(0, len(aggregates), _AGGREGATES_AT_ONCE):
        yield ", ".join(aggregates[start : start + _AGGREGATES_AT_ONCE])


def without_zone(values: pa.Array) -> pa.Array:
    """Timestamps as DuckDB holds them for us: in UTC, and not marked so."""
    if pa.types.is_timestamp(values.type) and values.type.tz:
        return values.cast(pa.timestamp("us"))
    if pa.types.is_list(values.type) and getattr(values.type.value_type, "tz", None):
        return values.cast(pa.list_(pa.timestamp("us")))
    return values


class Cursor:
    """One DuckDB connection, for one thread at a time. User text enters only as bindings."""

    def __init__(
        self,
        connection: duckdb.DuckDBPyConnection,
        cancellation: Cancellation,
        on_close: Callable[[Cursor], object],
    ) -> None:
        self.cancellation = cancellation
        self._connection = connection
        self._on_close = on_close
        self._in_use = threading.RLock()
        self._stream: pa.RecordBatchReader | None = None
        self._revoked: HdcError | None = None

    def run(self, sql: str, **bindings: object) -> int:
        """Return how many rows the statement changed."""
        with self._bound(bindings) as values, self._interruptible():
            counts = self._connection.execute(sql, values).fetchall()
        return counts[0][0] if counts else 0

    def finish(self, sql: str) -> list[tuple[Any, ...]]:
        """Run a statement that must not be interrupted, such as COMMIT."""
        with self._guarded():
            return self._connection.execute(sql).fetchall()

    def table(self, sql: str, **bindings: object) -> pa.Table:
        with self._bound(bindings) as values, self._interruptible():
            return self._connection.sql(sql, params=values).to_arrow_table()

    def aggregate(self, aggregates: Sequence[str], rows: str) -> list[Any]:
        """The value of each aggregate over `rows`, which is SQL that starts with FROM."""
        found = (self.table(f"SELECT {items} {rows}") for items in select_lists(aggregates))
        return [column[0].as_py() for table in found for column in table.columns]

    def batches(self, sql: str, rows: int, bindings: Bindings) -> Iterator[pa.RecordBatch]:
        """Stream a result. The cursor can do nothing else until the stream ends."""
        with self._bound(bindings) as values:
            with self._interruptible():
                stream = self._connection.sql(sql, params=values).to_arrow_reader(rows)
                self._stream = stream
            while True:
                with self._interruptible():
                    batch = next(stream, None)
                if batch is None:
                    return
                yield batch

    def close(self) -> None:
        """Rolls back whatever was not committed."""
        with self._in_use:
            self._revoked = self._revoked or CancelledError("the statement has ended")
            if self._stream is not None:
                self._stream.close()
                self._stream = None
            self._connection.close()
        self._on_close(self)

    def revoke(self, reason: HdcError) -> None:
        """Close it from another thread. Its owner's next use of it raises `reason`."""
        self._revoked = reason
        self.cancellation.cancel(reason)
        self.close()

    @contextmanager
    def _bound(self, bindings: Bindings) -> Iterator[dict[str, object]]:
        tables = [name for name, value in bindings.items() if isinstance(value, _TABLES)]
        for name in tables:
            with self._guarded():
                self._connection.register(name, bindings[name])
        variables = {n: each for n, each in bindings.items() if isinstance(each, SqlVariable)}
        for name, variable in variables.items():
            with self._guarded():
                self._connection.execute(f"SET VARIABLE {name} = $1", [variable.value])
        yield {name: value for name, value in bindings.items() if name not in (*tables, *variables)}
        # Not after a failure: that ends the transaction, and the cursor is closed next.
        for name in tables:
            with self._guarded():
                self._connection.unregister(name)
        for name in variables:
            self.finish(f"RESET VARIABLE {name}")

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        with self._in_use:
            if self._revoked is not None:
                raise copy(self._revoked)
            try:
                yield
            except (duckdb.Error, OSError, pa.ArrowException) as error:
                raise translate(error) from error

    @contextmanager
    def _interruptible(self) -> Iterator[None]:
        try:
            with (
                self._guarded(),
                closing(_Interrupter(self._connection)) as interrupter,
                self.cancellation.on_cancel(interrupter.start),
            ):
                yield
        except HdcError:
            self.cancellation.check()
            raise


class _Interrupter:
    """Interrupts a connection until it is closed.

    DuckDB forgets an interrupt that comes just before a query starts, so this repeats it.
    """

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection
        self._done = False
        self._thread: threading.Thread | None = None

    def start(self) -> None:
        self._thread = threading.Thread(target=self._repeat, name="hdc-interrupt", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """No interrupt comes after this, to hit the next statement or a closed connection."""
        self._done = True
        if self._thread is not None:
            self._thread.join()

    def _repeat(self) -> None:
        while not self._done:
            self._connection.interrupt()
            time.sleep(_INTERRUPT_INTERVAL)
