"""The store: many readers, each on a snapshot, and one writer at a time.

Writers queue for a lock, so they never conflict. The catalogue is kept in memory, and is
exchanged together with each commit, so a snapshot's catalogue always fits its tables.
"""

from __future__ import annotations

import json
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb

from hdc_server.core.cancellation import Cancellation
from hdc_server.core.errors import HdcError, StorageError, UnavailableError
from hdc_server.store.catalog import DEFAULT, Graph
from hdc_server.store.directory import DataDirectory
from hdc_server.store.encoding import decode_graph
from hdc_server.store.sql import Cursor, DatabaseLostError, translate
from hdc_server.store.transaction import Snapshot, Transaction, named

_SETUP = """
    CREATE SEQUENCE graph_ids;
    CREATE TABLE graphs (id BIGINT, definition VARCHAR);
    CREATE TABLE records (topic VARCHAR, key VARCHAR, body VARCHAR);
"""
_CHECKPOINT_BYTES = 16 << 20
_POLL_SECONDS = 0.05


class Store:
    def __init__(self, data: Path | None, *, threads: int, memory_bytes: int) -> None:
        self.directory = DataDirectory(data)
        self._settings: dict[str, Any] = {
            "threads": threads,
            "memory_limit": f"{max(memory_bytes, 128 << 20)}B",
            "temp_directory": str(self.directory.spill),
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
            # We checkpoint after commits, so that a failed checkpoint fails no statement.
            "checkpoint_threshold": "1TB",
        }
        self._writer = threading.Lock()
        self._exchange = threading.Lock()
        self._records = threading.Lock()
        self._closed = False
        self._graphs: Mapping[str, Graph] = {}
        with ExitStack() as undo:
            undo.callback(self.directory.close)
            self._connect()
            undo.callback(self._connection.close)
            if self.directory.is_new:
                self._set_up()
            undo.pop_all()

    def graphs(self) -> list[Graph]:
        return sorted(self._graphs.values(), key=lambda graph: graph.id)

    def graph(self, name: str) -> Graph:
        return named(self._graphs, name)

    def snapshot(self, cancellation: Cancellation) -> Snapshot:
        """The caller closes it."""
        with self._exchange:
            return Snapshot(self._begin(cancellation), self._graphs)

    @contextmanager
    def write(self, cancellation: Cancellation) -> Iterator[Transaction]:
        """Commit when the block ends, or roll back if it raises."""
        while not self._writer.acquire(timeout=_POLL_SECONDS):
            cancellation.check()
        try:
            with self._exchange:
                transaction = Transaction(self._begin(cancellation), self._graphs)
            with transaction:
                yield transaction
                transaction.save_catalogue()
                cancellation.check()
                with self._exchange:
                    transaction.cursor.finish("COMMIT")
                    self._graphs = transaction.graphs
                if self.directory.log_bytes() > _CHECKPOINT_BYTES:
                    with suppress(
                        HdcError
                    ):  # The log still holds it all; try after the next write.
                        transaction.cursor.finish("CHECKPOINT")
        finally:
            self._writer.release()

    def records(self, topic: str) -> dict[str, Any]:
        """The small JSON documents that outlive a restart: HDC graph definitions, and jobs."""
        with self.snapshot(Cancellation()) as snapshot:
            found = snapshot.cursor.table("SELECT key, body FROM records WHERE topic = $t", t=topic)
        return {row["key"]: json.loads(row["body"]) for row in found.to_pylist()}

    def put_records(self, topic: str, records: Mapping[str, object]) -> None:
        """Store documents, or remove those given as None. This does not wait for the writer."""
        if not self.directory.durable:
            return
        with self._records, self.snapshot(Cancellation()) as snapshot:
            run = snapshot.cursor.run
            run("DELETE FROM records WHERE topic = $t AND key IN $keys", t=topic, keys=[*records])
            for key, body in records.items():
                if body is not None:
                    text = json.dumps(body, default=str)
                    run("INSERT INTO records VALUES ($t, $key, $text)", t=topic, key=key, text=text)
            snapshot.cursor.finish("COMMIT")

    def close(self) -> None:
        with self._writer, self._exchange:
            if not self._closed:
                self._closed = True
                self._connection.close()
                self.directory.close()

    def _begin(self, cancellation: Cancellation) -> Cursor:
        if self._closed:
            raise UnavailableError("the server is stopping")
        try:
            return self._pinned_cursor(cancellation)
        except DatabaseLostError:
            if not self.directory.durable:
                raise
            self._connection.close()
            self._connect()
            return self._pinned_cursor(cancellation)

    def _pinned_cursor(self, cancellation: Cancellation) -> Cursor:
        try:
            cursor = Cursor(self._connection.cursor(), cancellation)
        except duckdb.Error as error:
            raise translate(error) from error
        # DuckDB takes its snapshot at the first look at a table, not at BEGIN.
        cursor.finish("BEGIN; SELECT 1 FROM graphs LIMIT 0")
        return cursor

    def _connect(self) -> None:
        path = self.directory.database if self.directory.durable else ":memory:"
        try:
            connection = duckdb.connect(path, config=self._settings)
            with ExitStack() as undo:
                undo.callback(connection.close)
                connection.execute("SET enable_external_access = false")
                if not self.directory.is_new:
                    rows = connection.execute("SELECT definition FROM graphs").fetchall()
                    graphs = [decode_graph(text) for (text,) in rows]
                    self._graphs = {graph.name: graph for graph in graphs}
                undo.pop_all()
        except (duckdb.Error, ValueError, KeyError, TypeError) as error:
            problem = str(error).partition("\n")[0]
            if self.directory.is_new or "No space left" in problem:
                raise StorageError(f"cannot write to {self.directory.path}: {problem}") from error
            raise self.directory.damaged(problem) from error
        self._connection = connection

    def _set_up(self) -> None:
        with closing(Cursor(self._connection.cursor(), Cancellation())) as cursor:
            cursor.finish(_SETUP)
        with self.write(Cancellation()) as transaction:
            transaction.create_graph(DEFAULT, open=None)
        self.directory.mark_ready()
