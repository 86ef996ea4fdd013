"""Jobs: work that goes on after its statement has been answered.

A job's record is stored when it starts and when it ends. Its files are visible only through a
record that says FINISHED, and are synced before that is stored: so they are whole, or absent.
"""

from __future__ import annotations

import builtins
import logging
import shutil
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from hdc_server.core.cancellation import Cancellation
from hdc_server.core.errors import (
    CancelledError,
    FailedPreconditionError,
    HdcError,
    NotFoundError,
    StorageError,
    UnavailableError,
    brief,
)
from hdc_server.core.limits import exceeded
from hdc_server.engine.inventory import Job, JobStatus
from hdc_server.engine.processes import QUERY_CHARACTERS
from hdc_server.store.catalog import Graph
from hdc_server.store.store import Store

_TOPIC = "job"
_LAST_ID = "last id"
_AT_ONCE = 4
_INTERRUPTED = "the server stopped while the job was running"

_log = logging.getLogger("hdc_server")


@dataclass(frozen=True)
class Workplace:
    """What a job's work is given. `folder` is for its files, and does not exist yet."""

    id: str
    folder: Path
    is_durable: bool
    cancellation: Cancellation
    report: Callable[[str], None]


@dataclass(frozen=True)
class Outcome:
    result: Mapping[str, str] = field(default_factory=dict)
    files: tuple[str, ...] = ()


@dataclass
class _Entry:
    """Graphs can be renamed, so a job belongs to a graph's id."""

    job: Job
    graph_id: int
    cancellation: Cancellation = field(default_factory=Cancellation)
    ended: threading.Event = field(default_factory=threading.Event)

    def record(self, job: Job) -> dict[str, object]:
        return {**vars(job), "graph_id": self.graph_id}


class Jobs:
    def __init__(self, store: Store, most_waiting: int) -> None:
        self._store = store
        self._most_waiting = most_waiting
        self._lock = threading.Lock()
        self._pool = ThreadPoolExecutor(_AT_ONCE, "hdc-job")
        self._closed = False
        self._entries: dict[str, _Entry] = {}
        self._last_id = 0
        self._restore()

    def start(
        self,
        graph: Graph,
        type: str,
        query: str,
        work: Callable[[Workplace], Outcome],
        **details: object,
    ) -> Job:
        """`work` is called exactly once if this returns, though perhaps already cancelled."""
        with self._lock:
            if self._closed:
                raise UnavailableError("the server is stopping")
            if sum(not e.ended.is_set() for e in self._entries.values()) >= self._most_waiting:
                raise exceeded(
                    "queued_requests", self._most_waiting, "the number of unfinished jobs"
                )
            id = str(self._last_id + 1)
            job = Job(
                id=id,
                graph=graph.name,
                type=type,
                query=query[:QUERY_CHARACTERS],
                started=time.time(),
            )
            entry = _Entry(replace(job, progress="waiting", **details), graph.id)  # type: ignore[arg-type]
            self._store.put_records(_TOPIC, {id: entry.record(entry.job), _LAST_ID: int(id)})
            self._last_id, self._entries[id] = int(id), entry
            self._pool.submit(self._run, entry, work)
            return entry.job

    def list(self, graph: str) -> list[Job]:
        return [replace(entry.job, graph=graph) for entry in self._of(self._store.graph(graph).id)]

    def get(self, id: str) -> Job:
        return self._entry(id).job

    def wait(self, id: str, timeout: float | None) -> Job:
        entry = self._entry(id)
        entry.ended.wait(timeout)
        return entry.job

    def stop(self, ids: Iterable[str]) -> None:
        """A job that has ended stays as it is."""
        for entry in map(self._entry, ids):
            with self._lock:
                if entry.job.status is JobStatus.RUNNING:
                    entry.job = replace(entry.job, status=JobStatus.STOPPING)
            entry.cancellation.cancel(CancelledError(f"job {entry.job.id} was stopped"))

    def clear(self, ids: Iterable[str]) -> None:
        entries = [self._entry(id) for id in ids]
        for entry in entries:
            if entry.job.ended is None:
                raise FailedPreconditionError(f"job {entry.job.id} is running; stop it first")
        self._forget([entry.job.id for entry in entries])

    def drop_graph(self, graph_id: int) -> None:
        entries = self._of(graph_id)
        for entry in entries:
            entry.cancellation.cancel(CancelledError("the job's graph was dropped"))
        with suppress(HdcError):  # The next start clears what belongs to no graph.
            self._forget([entry.job.id for entry in entries])

    def file_path(self, name: str, job_id: str | None = None, graph: str | None = None) -> Path:
        """Only a name that a finished job lists is ever joined to a path."""
        if not job_id and "/" in name:
            job_id, _, name = name.partition("/")
        graph_id = None if graph is None else self._store.graph(graph).id
        for entry in [self._entry(job_id)] if job_id else reversed(self._of(graph_id)):
            if name in entry.job.files:
                return self._folder(entry.job.id) / name
        owner = f"job {job_id} has no" if job_id else "no job has a"
        raise NotFoundError(f"{owner} result file {brief(name)}")

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for entry in self._of(None):
            entry.cancellation.cancel(UnavailableError(_INTERRUPTED))
        self._pool.shutdown()

    def _entry(self, id: str) -> _Entry:
        entry = self._entries.get(id)
        if entry is None:
            raise NotFoundError(f"job {brief(id)} does not exist")
        return entry

    def _of(self, graph_id: int | None) -> builtins.list[_Entry]:
        with self._lock:
            return [entry for entry in self._entries.values() if graph_id in (None, entry.graph_id)]

    def _folder(self, id: str) -> Path:
        return self._store.directory.results / id

    def _forget(self, ids: builtins.list[str]) -> None:
        with self._lock:
            if ids:
                self._store.put_records(_TOPIC, dict.fromkeys(ids))
            for id in ids:
                self._entries.pop(id, None)
        for id in ids:
            shutil.rmtree(self._folder(id), ignore_errors=True)

    def _run(self, entry: _Entry, work: Callable[[Workplace], Outcome]) -> None:
        def report(progress: str) -> None:
            with self._lock:
                entry.job = replace(entry.job, progress=progress)

        id = entry.job.id
        try:
            outcome = work(
                Workplace(
                    id, self._folder(id), self._store.directory.durable, entry.cancellation, report
                )
            )
            done = replace(entry.job, status=JobStatus.FINISHED, progress="done", **vars(outcome))
            self._end(entry, done)
        except Exception as error:
            shutil.rmtree(self._folder(id), ignore_errors=True)
            failed = _failed(entry.job, _typed(error))
            try:
                self._end(entry, failed)
            except HdcError:  # The stored record still says RUNNING, and so will read FAILED.
                entry.job = replace(failed, ended=time.time())
        finally:
            entry.ended.set()

    def _end(self, entry: _Entry, job: Job) -> None:
        job = replace(job, ended=time.time())
        with self._lock:
            if job.id in self._entries:
                self._store.put_records(_TOPIC, {job.id: entry.record(job)})
            else:
                shutil.rmtree(self._folder(job.id), ignore_errors=True)
            entry.job = job

    def _restore(self) -> None:
        records = self._store.records(_TOPIC)
        self._last_id = records.pop(_LAST_ID, 0)
        graph_ids = {graph.id for graph in self._store.graphs()}
        for id, fields in sorted(records.items(), key=lambda record: int(record[0])):
            graph_id = fields.pop("graph_id")
            job = Job(
                **fields | {"status": JobStatus(fields["status"]), "files": (*fields["files"],)}
            )
            if job.ended is None:
                job = replace(_failed(job, UnavailableError(_INTERRUPTED)), ended=job.started)
            if graph_id in graph_ids:
                self._entries[id] = _Entry(job, graph_id)
                self._entries[id].ended.set()
        for folder in self._store.directory.results.glob("*"):
            if folder.name not in self._entries or not self._entries[folder.name].job.files:
                shutil.rmtree(folder, ignore_errors=True)


def _typed(error: Exception) -> HdcError:
    if isinstance(error, HdcError):
        return error
    if isinstance(error, OSError):
        return StorageError(f"the result could not be written: {error.strerror or error}")
    _log.error("a job failed", exc_info=error)
    return HdcError(f"the job failed unexpectedly: {type(error).__name__}")


def _failed(job: Job, error: HdcError) -> Job:
    status = JobStatus.STOPPED if isinstance(error, CancelledError) else JobStatus.FAILED
    return replace(job, status=status, error=str(error), error_code=error.code)
