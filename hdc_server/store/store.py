"""The store: many readers, each on a snapshot, and one writer at a time.

Writers queue for a lock, so DuckDB sees no conflicts; readers wait for no one. The catalogue is
kept in memory under the number of its commit, so a snapshot's always fits its tables.
"""

from __future__ import annotations

import json
import threading
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, Protocol

from hdc_server.core.cancellation import Cancellation
from hdc_server.core.errors import HdcError
from hdc_server.core.limits import Limits
from hdc_server.core.temporary_folders import clear_abandoned_folders
from hdc_server.store.catalog import DEFAULT, Graph
from hdc_server.store.checkpoints import Checkpoints
from hdc_server.store.constraints import check_written
from hdc_server.store.database import Database, Writer
from hdc_server.store.directory import DataDirectory, ScratchDirectory
from hdc_server.store.encoding import decode_graph, encode_graph, format_of
from hdc_server.store.sql import Cursor
from hdc_server.store.transaction import Snapshot, Transaction, named
from hdc_server.store.write_lock import GiveWay, WriteLock

Catalogue = Mapping[str, Graph]
#: Documents by topic, and then by key.
Documents = Mapping[str, Mapping[str, object]]


class StoreView(Protocol):
    """Where a statement reads and writes graphs: the store itself, or an explicit transaction."""

    def graphs(self) -> list[Graph]: ...

    def graph(self, name: str) -> Graph: ...

    def snapshot(self, cancellation: Cancellation) -> Snapshot: ...

    def write(self, cancellation: Cancellation) -> AbstractContextManager[Transaction]: ...


class Store:
    """All graphs, and the documents kept beside them.

    With no `data` directory, it is in memory. `results` is for the files of jobs.
    """

    def __init__(self, data: Path | None, *, threads: int, limits: Limits) -> None:
        self.is_durable = data is not None
        self._writer = WriteLock(limits.write_wait_seconds)
        self._records_writer = threading.Lock()
        self._graphs: Catalogue = {}
        self._by_commit: Mapping[int, Catalogue] = {0: self._graphs}
        self._checkpoints: Checkpoints | None = None
        clear_abandoned_folders()
        with ExitStack() as opened:
            directory = ScratchDirectory() if data is None else DataDirectory(data)
            opened.callback(directory.close)
            self._directory, self.results = directory, directory.results
            # HDC graphs may take the whole budget, so DuckDB's cache must not as well.
            self._database = Database(
                directory, threads=threads, memory_bytes=limits.memory_bytes // 2
            )
            opened.callback(self._database.close)
            if isinstance(directory, DataDirectory):
                self._open(directory)
                writers = (self._writer.lock, self._records_writer)
                self._checkpoints = Checkpoints(self._database, directory, writers)
                opened.callback(self._checkpoints.close)
            else:
                self._create_default_graph()
            self._opened = opened.pop_all()

    def graphs(self) -> list[Graph]:
        return sorted(self._graphs.values(), key=lambda graph: graph.id)

    def graph(self, name: str) -> Graph:
        return named(self._graphs, name)

    def snapshot(self, cancellation: Cancellation) -> Snapshot:
        """The caller closes it."""
        while True:
            cursor, commit = self._database.begin(cancellation)
            if (graphs := self._by_commit.get(commit)) is not None:
                return Snapshot(cursor, graphs, graphs)
            cursor.close()  # Two commits came between the last two steps.
            cancellation.check()

    @contextmanager
    def write(
        self, cancellation: Cancellation, give_way: GiveWay | None = None
    ) -> Iterator[Transaction]:
        """Commit when the block ends, or roll back if it raises."""
        with self._writer.held(cancellation, give_way):
            cursor, commit = self._database.begin(cancellation)
            before = self._by_commit[commit]
            with Transaction(cursor, before) as transaction:
                yield transaction
                check_written(transaction)
                if isinstance(self._directory, DataDirectory):
                    self._directory.require_format(format_of(transaction.graphs.values()))
                    _save_catalogue(cursor, before, transaction.graphs)
                cursor.cancellation.check()  # In an explicit transaction, the commit's own.
                self._by_commit = {commit: before, commit + 1: transaction.graphs}
                self._commit(cursor, Writer.GRAPHS)
                self._graphs = transaction.graphs

    @contextmanager
    def records(self, topic: str) -> Iterator[dict[str, Any]]:
        """The small JSON documents that outlive a restart, for the block to decode."""
        with self.snapshot(Cancellation()) as snapshot:
            found = snapshot.cursor.table("SELECT key, body FROM records WHERE topic = $t", t=topic)
        try:
            yield {row["key"]: json.loads(row["body"]) for row in found.to_pylist()}
        except (HdcError, ValueError, KeyError, TypeError) as error:
            if not isinstance(self._directory, DataDirectory):
                raise
            problem = f"a {topic} record cannot be read ({error!r})"
            raise self._directory.damaged(problem) from error

    def put_records(self, records: Documents, within: Transaction | None = None) -> None:
        """Store documents, or remove those given as None. This does not wait for the writer.

        `within` a transaction, they are committed with it. No one else may change them meanwhile.
        """
        if not (self.is_durable and any(records.values())):
            return
        if within is not None:
            _save_documents(within.cursor, records)
            return
        with self._records_writer, self.snapshot(Cancellation()) as snapshot:
            _save_documents(snapshot.cursor, records)
            self._commit(snapshot.cursor, Writer.RECORDS)

    def close(self) -> None:
        self._opened.close()

    def _commit(self, cursor: Cursor, writer: Writer) -> None:
        self._database.commit(cursor, writer)
        if self._checkpoints:
            self._checkpoints.note_write()

    def _open(self, directory: DataDirectory) -> None:
        if directory.is_new:
            self._create_default_graph()
            directory.mark_ready()
            return
        cursor, commit = self._database.begin(Cancellation())
        with closing(cursor):
            definitions = cursor.table("SELECT definition FROM graphs")[0].to_pylist()
        try:
            self._graphs = {graph.name: graph for graph in map(decode_graph, definitions)}
        except (HdcError, ValueError, KeyError, TypeError) as error:
            raise directory.damaged(f"a graph's definition cannot be read ({error!r})") from error
        self._by_commit = {commit: self._graphs}

    def _create_default_graph(self) -> None:
        with self.write(Cancellation()) as transaction:
            transaction.create_graph(DEFAULT, open=None)


def _save_documents(cursor: Cursor, records: Documents) -> None:
    for topic, documents in records.items():
        _save_topic(cursor, topic, documents)


def _save_topic(cursor: Cursor, topic: str, documents: Mapping[str, object]) -> None:
    cursor.run("DELETE FROM records WHERE topic = $t AND key IN $keys", t=topic, keys=[*documents])
    for key, body in documents.items():
        if body is not None:
            text = json.dumps(body, default=str)
            cursor.run("INSERT INTO records VALUES ($t, $key, $text)", t=topic, key=key, text=text)


def _save_catalogue(cursor: Cursor, before: Catalogue, after: Catalogue) -> None:
    stored = {graph.id: graph for graph in before.values()}
    for graph in after.values():
        old = stored.pop(graph.id, None)
        if old is None:
            sql = "INSERT INTO graphs VALUES ($id, $text)"
        elif old is not graph:
            sql = "UPDATE graphs SET definition = $text WHERE id = $id"
        else:
            continue
        cursor.run(sql, id=graph.id, text=encode_graph(graph))
    for dropped in stored:
        cursor.run("DELETE FROM graphs WHERE id = $id", id=dropped)
