"""The one door to DuckDB: bound values in, Arrow out, and only our own errors."""

from __future__ import annotations

import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import duckdb
import pyarrow as pa

from hdc_server.core.cancellation import Cancellation
from hdc_server.core.errors import HdcError, InvalidArgumentError, LimitExceededError, StorageError
from hdc_server.core.types import PropertyType

#: What a statement refers to: Arrow tables by their names, and other values as `$name`.
Bindings = Mapping[str, object]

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
_BAD_VALUE = re.compile(r"(?:Conversion|Out of Range|Invalid Input) Error: (.*)")
_INTERRUPT_INTERVAL = 0.05


class DatabaseLostError(StorageError):
    """DuckDB gave up on the open database, as it does when a checkpoint meets a full disk."""


def sql_type(type: PropertyType) -> str:
    if type.item is not None:
        return f"{sql_type(type.item)}[]"
    return str(type).upper() if type.name == "decimal" else _SQL_TYPES[type.name]


def without_zone(values: pa.Array) -> pa.Array:
    """Timestamps as DuckDB holds them for us: in UTC, and not marked so."""
    if pa.types.is_timestamp(values.type) and values.type.tz:
        return values.cast(pa.timestamp("us"))
    if pa.types.is_list(values.type) and getattr(values.type.value_type, "tz", None):
        return values.cast(pa.list_(pa.timestamp("us")))
    return values


def translate(error: Exception) -> HdcError:
    """Go by the text, because a failure within a stream reaches us as a bare `OSError`."""
    text = str(error).partition("\n")[0]
    if bad_value := _BAD_VALUE.match(text):
        return InvalidArgumentError(re.split(r"\.? Use TRY\(| when casting from", bad_value[1])[0])
    if text.startswith("Out of Memory"):
        return LimitExceededError("the statement exceeds the memory budget (--max-memory-bytes)")
    if "expression depth" in text or "memory exhausted" in text:
        return LimitExceededError("the statement is too deeply nested to evaluate")
    if text.startswith("FATAL") or isinstance(error, duckdb.ConnectionException):
        return DatabaseLostError(f"the data directory could not be written or read: {text}")
    if text.startswith(("IO Error", "TransactionContext Error: Failed to commit", "Serialization")):
        return StorageError(f"the data directory could not be written or read: {text}")
    return HdcError(f"the statement could not be evaluated: {text}")


class Cursor:
    """One DuckDB connection, for one thread at a time. User text enters only as bindings."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, cancellation: Cancellation) -> None:
        self._connection = connection
        self.cancellation = cancellation

    def run(self, sql: str, **bindings: object) -> int:
        """Return how many rows the statement changed."""
        with self._bound(bindings) as values, self._guarded():
            counts = self._connection.execute(sql, values).fetchall()
        return counts[0][0] if counts else 0

    def finish(self, sql: str) -> None:
        """Run a statement that must not be interrupted, such as COMMIT."""
        try:
            self._connection.execute(sql)
        except duckdb.Error as error:
            raise translate(error) from error

    def table(self, sql: str, **bindings: object) -> pa.Table:
        with self._bound(bindings) as values, self._guarded():
            return self._connection.sql(sql, params=values).to_arrow_table()

    def batches(self, sql: str, rows: int, bindings: Bindings) -> Iterator[pa.RecordBatch]:
        """Stream a result. The cursor can do nothing else until the stream ends."""
        with self._bound(bindings) as values:
            with self._guarded():
                reader = self._connection.sql(sql, params=values).to_arrow_reader(rows)
            while True:
                with self._guarded():
                    batch = next(reader, None)
                if batch is None:
                    return
                yield batch

    def close(self) -> None:
        """Rolls back whatever was not committed."""
        self._connection.close()

    @contextmanager
    def _bound(self, bindings: Bindings) -> Iterator[dict[str, object]]:
        tables = [name for name, value in bindings.items() if isinstance(value, pa.Table)]
        with self._guarded():
            for name in tables:
                self._connection.register(name, bindings[name])
        yield {name: value for name, value in bindings.items() if name not in tables}
        # Not after a failure: that ends the transaction, and the cursor is closed next.
        with self._guarded():
            for name in tables:
                self._connection.unregister(name)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        done = threading.Event()
        try:
            with self.cancellation.on_cancel(lambda: self._interrupt_until(done)):
                yield
        except (duckdb.Error, OSError, pa.ArrowException) as error:
            self.cancellation.check()
            raise translate(error) from error
        finally:
            done.set()

    def _interrupt_until(self, done: threading.Event) -> None:
        """DuckDB forgets an interrupt that comes just before a query starts, so repeat it."""

        def insist() -> None:
            try:
                while not done.is_set():
                    self._connection.interrupt()
                    done.wait(_INTERRUPT_INTERVAL)
            except duckdb.ConnectionException:
                return

        threading.Thread(target=insist, name="hdc-interrupt", daemon=True).start()
