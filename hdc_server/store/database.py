"""The DuckDB instance: opening and checking it, its transactions, and its checkpoints."""

from __future__ import annotations

import logging
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from enum import StrEnum
from typing import Any

import duckdb

from hdc_server.core.cancellation import Cancellation
from hdc_server.core.errors import HdcError, StorageError, UnavailableError
from hdc_server.core.limits import MIB
from hdc_server.store.directory import DataDirectory, ScratchDirectory
from hdc_server.store.duckdb_errors import DatabaseLostError, is_damage, translate
from hdc_server.store.sql import Cursor, select_lists
from hdc_server.store.value_budget import define_budget_function

#: Part of format 1. Left to itself, DuckDB writes files that its older releases cannot read.
_STORAGE_VERSION = "v2.0.0"
_MIN_MEMORY = 128 * MIB

_TABLES = """
    CREATE SEQUENCE graph_ids;
    CREATE TABLE graphs (id BIGINT, definition VARCHAR);
    CREATE TABLE records (topic VARCHAR, key VARCHAR, body VARCHAR);
    CREATE TABLE commits (writer VARCHAR, count BIGINT);
    INSERT INTO commits VALUES ('graphs', 0), ('records', 0);
"""

_log = logging.getLogger("hdc_server")


class Writer(StrEnum):
    """The two kinds of transaction. They share no row, so one of each may run at once."""

    GRAPHS = "graphs"
    RECORDS = "records"


class Database:
    """One DuckDB database, in a file or in memory.

    After a failure that DuckDB cannot go on from, the next transaction opens the file again.
    """

    def __init__(
        self, directory: DataDirectory | ScratchDirectory, *, threads: int, memory_bytes: int
    ) -> None:
        self._files = directory if isinstance(directory, DataDirectory) else None
        self._memory_bytes = memory_bytes = max(memory_bytes, _MIN_MEMORY)
        self._settings: dict[str, Any] = {
            "threads": threads,
            "memory_limit": f"{memory_bytes}B",
            # Without a bound, one huge sort could fill the disk.
            "max_temp_directory_size": f"{2 * memory_bytes}B",
            "temp_directory": str(directory.spill or ""),
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
        }
        if self._files:
            self._settings["storage_compatibility_version"] = _STORAGE_VERSION
            # We checkpoint between commits, so that a failed checkpoint fails no statement.
            self._settings["checkpoint_threshold"] = "1TB"
        self._lock = threading.RLock()
        self._cursors: set[Cursor] = set()
        self._closed = False
        with self._opening():
            self._connection = self._connect(verify=True)

    def begin(self, cancellation: Cancellation) -> tuple[Cursor, int]:
        """Start a transaction, and tell how many commits to the graphs it sees."""
        connection = self._connection
        try:
            return self._begin(cancellation)
        except DatabaseLostError:
            if self._files is None:
                raise
        self._replace(connection)
        return self._begin(cancellation)

    def commit(self, cursor: Cursor, writer: Writer) -> None:
        """Once this returns, the transaction is on disk."""
        cursor.finish(f"UPDATE commits SET count = count + 1 WHERE writer = '{writer}'; COMMIT")
        if self._files:
            self._files.note_commit()

    def checkpoint(self) -> bool:
        """Fold the log into the file. False means try again: an older state is still being read."""
        try:
            with closing(self._cursor(Cancellation())) as cursor:
                cursor.finish("CHECKPOINT")
        except DatabaseLostError as error:  # The log still holds it all.
            _log.error("a checkpoint failed, so the database will be opened again: %s", error)
        except HdcError:
            return False
        return True

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._disconnect(UnavailableError("the server is stopping"))

    def _cursor(self, cancellation: Cancellation) -> Cursor:
        with self._lock:
            if self._closed:
                raise UnavailableError("the server is stopping")
            try:
                cursor = Cursor(self._connection.cursor(), cancellation, self._cursors.discard)
            except duckdb.Error as error:
                raise translate(error) from error
            self._cursors.add(cursor)
        return cursor

    def _begin(self, cancellation: Cancellation) -> tuple[Cursor, int]:
        with ExitStack() as undo:
            cursor = undo.enter_context(closing(self._cursor(cancellation)))
            # DuckDB takes its snapshot at this first look at a table, not at BEGIN.
            ((count,),) = cursor.finish("BEGIN; SELECT count FROM commits WHERE writer = 'graphs'")
            undo.pop_all()
        return cursor, count

    def _replace(self, lost: duckdb.DuckDBPyConnection) -> None:
        with self._lock:
            if self._connection is lost and not self._closed:
                self._disconnect(StorageError("the database was reopened after a failed write"))
                with self._opening():
                    self._connection = self._connect(verify=False)

    def _disconnect(self, reason: HdcError) -> None:
        """Close the connection and every cursor, since any that is open keeps the file open."""
        for cursor in self._cursors.copy():
            cursor.revoke(reason)
        self._connection.close()

    def _connect(self, *, verify: bool) -> duckdb.DuckDBPyConnection:
        files = self._files
        connection = duckdb.connect(files.database if files else ":memory:", config=self._settings)
        with ExitStack() as undo:
            undo.callback(connection.close)
            connection.execute("SET enable_external_access = false")
            define_budget_function(connection, self._memory_bytes)
            # A directory that is refused stays as it was found.
            connection.execute("PRAGMA disable_checkpoint_on_shutdown")
            if files is None or files.is_new:
                connection.execute(_TABLES).fetchall()
            else:
                ((commits,),) = connection.execute("SELECT sum(count) FROM commits").fetchall()
                files.require_commits(commits)
                if verify:
                    _read_every_table(connection)
            connection.execute("PRAGMA enable_checkpoint_on_shutdown")
            undo.pop_all()
        return connection

    @contextmanager
    def _opening(self) -> Iterator[None]:
        try:
            yield
        except duckdb.Error as error:
            problem = str(error).partition("\n")[0]
            if self._files is None:
                raise translate(error) from error
            if not self._files.is_new and is_damage(problem):
                raise self._files.damaged(problem) from error
            raise StorageError(f"cannot use {self._files.path} for data: {problem}") from error


def _read_every_table(connection: duckdb.DuckDBPyConnection) -> None:
    """Read all stored data, because DuckDB checks a block's checksum only when it reads it."""
    listing = "SELECT table_name, list(column_name) FROM duckdb_columns() WHERE NOT internal"
    for table, columns in connection.execute(f"{listing} GROUP BY ALL").fetchall():
        for items in select_lists([f'bit_xor(hash("{column}"))' for column in columns]):
            connection.execute(f'SELECT {items} FROM "{table}"').fetchall()
