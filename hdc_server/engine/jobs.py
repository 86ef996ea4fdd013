"""Jobs: work that goes on after its statement has been answered.

A job's record is stored when it starts and when it ends. Its files are visible only through a
record that says FINISHED, and are synced before that is stored: so they are whole, or absent.
"""

from __future__ import annotations

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from hdc_server.core.cancellation import Cancellation
from hdc_server.core.errors import (
    CancelledError,
    FailedPreconditionError,
    HdcError,
    NotFoundError,
    UnavailableError,
    as_hdc_error,
    brief,
)
from hdc_server.core.limits import exceeded
from hdc_server.engine.inventory import Job, JobStatus
from hdc_server.engine.job_records import LAST_ID, TOPIC, decode_job, encode_job
from hdc_server.engine.processes import QUERY_CHARACTERS
from hdc_server.engine.result_files import ResultFiles
from hdc_server.store.catalog import Graph
from hdc_server.store.store import Documents, Store
from hdc_server.store.transaction import Transaction

#: For each type of job, so that long searches never hold up the building of an HDC graph.
_JOBS_AT_ONCE = 4
_POLL_SECONDS = 0.05
_INTERRUPTED = "the server stopped while the job was running"


@dataclass(frozen=True)
class Outcome:
    result: Mapping[str, str] = field(default_factory=dict)
    files: tuple[str, ...] = ()


@dataclass(frozen=True)
class JobContext:
    """What a job's work is given. `with new_file(name) as path` is how it writes a file.

    Work that has documents of its own ends with `commit`, which stores them with the job's success.
    Work that changes a graph ends with `write`, whose transaction also stores the job's success.
    """

    id: str
    cancellation: Cancellation
    report: Callable[[str], None]
    new_file: Callable[[str], AbstractContextManager[Path]]
    commit: Callable[[Outcome, Documents], object]
    write: Callable[[Callable[[Transaction], Outcome]], Outcome]


Work = Callable[[JobContext], Outcome]


@dataclass(frozen=True)
class _Task:
    """A job that has not ended: its work, and its turn in the queue."""

    run: Callable[[], None]
    turn: Future[None]
    cancellation: Cancellation
    ended: threading.Event = field(default_factory=threading.Event)
    _cancelled: threading.Lock = field(default_factory=threading.Lock)

    def cancel(self, reason: HdcError) -> None:
        """Cancel the job. One that is still queued ends at once."""
        if self._cancelled.acquire(blocking=False):
            self.cancellation.cancel(reason)
            if self.turn.cancel():
                self.run()


@dataclass
class _Entry:
    """Graphs can be renamed, so a job belongs to a graph's id."""

    job: Job
    graph_id: int
    task: _Task | None = None
    committed: Job | None = None

    def now(self) -> Job:
        task, job = self.task, self.job
        is_stopping = task and task.cancellation.reason and job.ended is None
        return replace(job, status=JobStatus.STOPPING) if is_stopping else job

    def report(self, progress: str) -> None:
        self.job = replace(self.job, progress=progress)


class Jobs:
    """The lock orders changes and their records. Looking at jobs does not wait for it."""

    def __init__(self, store: Store, max_unfinished: int) -> None:
        self._store = store
        self._files = ResultFiles(store.results, is_durable=store.is_durable)
        self._max_unfinished = max_unfinished
        self._lock = threading.Lock()
        self._pools: dict[str, ThreadPoolExecutor] = defaultdict(
            partial(ThreadPoolExecutor, _JOBS_AT_ONCE, "hdc-job")
        )
        self._closed = False
        self._entries: dict[str, _Entry] = {}
        self._last_id = 0
        self._restore()

    def start(
        self,
        graph: Graph,
        type: str,
        query: str,
        work: Work,
        *,
        algorithm: str = "",
        parameters: Mapping[str, object] | None = None,
    ) -> Job:
        """`work` is called exactly once if this returns, though perhaps already cancelled."""
        with self._lock:
            self._admit(graph)
            job = Job(
                id=str(self._last_id + 1),
                graph=graph.name,
                type=type,
                query=query[:QUERY_CHARACTERS],
                started=time.time(),
                progress="waiting",
                algorithm=algorithm,
                parameters=parameters or {},
            )
            records = {job.id: encode_job(job, graph.id), LAST_ID: self._last_id + 1}
            self._store.put_records({TOPIC: records})
            self._last_id += 1
            entry, cancellation = _Entry(job, graph.id), Cancellation()
            run = partial(self._run, entry, work, cancellation)
            entry.task = _Task(run, self._pools[type].submit(run), cancellation)
            self._entries[job.id] = entry
        return job

    def list(self, graph: str) -> list[Job]:
        entries = self._of(self._store.graph(graph).id)
        return [replace(entry.now(), graph=graph) for entry in entries]

    def get(self, id: str) -> Job:
        return self._entry(id).now()

    def wait(self, id: str, timeout: float | None) -> Job:
        entry = self._entry(id)
        if task := entry.task:
            task.ended.wait(timeout)
        return entry.now()

    def finish(self, id: str, cancellation: Cancellation) -> Job:
        """Wait for a job's success, or raise why it failed. The waiter's cancellation stops it."""
        entry = self._entry(id)
        while (task := entry.task) and not task.ended.wait(_POLL_SECONDS):
            if cancellation.reason:
                task.cancel(cancellation.reason)
        if entry.job.status is not JobStatus.FINISHED:  # A job keeps its error as code and text.
            raise type("JobError", (HdcError,), {"code": entry.job.error_code})(entry.job.error)
        return entry.job

    def stop(self, ids: Iterable[str]) -> None:
        """A job that has ended stays as it is."""
        for entry in map(self._entry, ids):
            if task := entry.task:
                task.cancel(CancelledError(f"job {entry.job.id} was stopped"))

    def clear(self, ids: Iterable[str]) -> None:
        entries = [self._entry(id) for id in ids]
        for entry in entries:
            if entry.job.ended is None:
                raise FailedPreconditionError(f"job {entry.job.id} is running; stop it first")
        self._forget([entry.job.id for entry in entries])

    def drop_graph(self, graph_id: int) -> None:
        with self._lock:  # A job that was admitted before the drop is listed by now.
            entries = self._of(graph_id)
        _cancel(entries, CancelledError("the job's graph was dropped"))
        with suppress(HdcError):  # The next start clears what belongs to no graph.
            self._forget([entry.job.id for entry in entries])

    def file_path(self, name: str, job_id: str | None = None, graph: str | None = None) -> Path:
        """Only a name that a finished job lists is ever joined to a path."""
        if not job_id and "/" in name:
            job_id, _, name = name.partition("/")
        graph_id = None if graph is None else self._store.graph(graph).id
        for entry in [self._entry(job_id)] if job_id else reversed(self._of(graph_id)):
            if name in entry.job.files:
                return self._files.path(entry.job.id, name)
        owner = f"job {job_id} has no" if job_id else "no job has a"
        raise NotFoundError(f"{owner} result file {brief(name)}")

    def close(self) -> None:
        with self._lock:
            self._closed = True
        _cancel(self._of(None), UnavailableError(_INTERRUPTED))
        for pool in self._pools.values():
            pool.shutdown()

    def _admit(self, graph: Graph) -> None:
        if self._closed:
            raise UnavailableError("the server is stopping")
        if all(known.id != graph.id for known in self._store.graphs()):
            raise NotFoundError(f"graph {graph.name!r} has just been dropped")
        if sum(entry.task is not None for entry in self._of(None)) >= self._max_unfinished:
            what = "the number of unfinished jobs"
            raise exceeded("queued_requests", self._max_unfinished, what)

    def _entry(self, id: str) -> _Entry:
        entry = self._entries.get(id)
        if entry is None:
            raise NotFoundError(f"job {brief(id)} does not exist")
        return entry

    def _of(self, graph_id: int | None) -> Sequence[_Entry]:
        return [e for e in self._entries.copy().values() if graph_id in (None, e.graph_id)]

    def _forget(self, ids: Sequence[str]) -> None:
        with self._lock:
            self._store.put_records({TOPIC: dict.fromkeys(ids)})
            for id in ids:
                self._entries.pop(id, None)
        for id in ids:
            self._files.remove(id)

    def _run(self, entry: _Entry, work: Work, cancellation: Cancellation) -> None:
        id = entry.job.id
        new_file, commit = partial(self._files.create, id), partial(self._commit, entry)
        write = partial(self._write, entry, cancellation)
        try:
            outcome = work(JobContext(id, cancellation, entry.report, new_file, commit, write))
            job = entry.committed or commit(outcome, {})
        except Exception as error:
            self._files.remove(id)
            job = replace(_failed(entry.job, as_hdc_error(error, f"job {id}")), ended=time.time())
            with suppress(HdcError):  # The record still says RUNNING, and so will read FAILED.
                self._record(entry, job, {})
        self._end(entry, job)

    def _commit(self, entry: _Entry, outcome: Outcome, records: Documents) -> Job:
        job = _finished(entry.job, outcome)
        self._record(entry, job, records)
        entry.committed = job
        return job

    def _write(
        self, entry: _Entry, cancellation: Cancellation, change: Callable[[Transaction], Outcome]
    ) -> Outcome:
        """No lock is needed: a running job is forgotten only after a write drops its graph."""
        with self._store.write(cancellation) as transaction:
            outcome = change(transaction)
            job = _finished(entry.job, outcome)
            record = {job.id: encode_job(job, entry.graph_id)}
            self._store.put_records({TOPIC: record}, within=transaction)
        entry.committed = job
        return outcome

    def _record(self, entry: _Entry, job: Job, records: Documents) -> None:
        with self._lock:
            if job.id in self._entries:
                own = {job.id: encode_job(job, entry.graph_id)}
                self._store.put_records({**records, TOPIC: own})

    def _end(self, entry: _Entry, job: Job) -> None:
        with self._lock:
            if job.id not in self._entries:
                self._files.remove(job.id)
            entry.job, task, entry.task = job, entry.task, None
        if task:
            task.ended.set()

    def _restore(self) -> None:
        with self._store.records(TOPIC) as records:
            self._last_id = records.pop(LAST_ID, 0)
            decoded = {id: decode_job(id, records[id]) for id in sorted(records, key=int)}
        graph_ids = {graph.id for graph in self._store.graphs()}
        for id, (job, graph_id) in decoded.items():
            if job.ended is None:
                job = replace(_failed(job, UnavailableError(_INTERRUPTED)), ended=job.started)
            if graph_id in graph_ids:
                self._entries[id] = _Entry(job, graph_id)
        self._files.keep_only({id for id, entry in self._entries.items() if entry.job.files})
        with suppress(HdcError):  # A full disk must not keep the server from starting.
            self._store.put_records({TOPIC: dict.fromkeys(records.keys() - self._entries.keys())})


def _cancel(entries: Sequence[_Entry], reason: HdcError) -> None:
    """Cancel the newest first, so that no queued job starts in place of a cancelled one."""
    for entry in reversed(entries):
        if task := entry.task:
            task.cancel(reason)


def _finished(job: Job, outcome: Outcome) -> Job:
    done = replace(job, result=outcome.result, files=outcome.files, progress="done")
    return replace(done, status=JobStatus.FINISHED, ended=time.time())


def _failed(job: Job, error: HdcError) -> Job:
    status = JobStatus.STOPPED if isinstance(error, CancelledError) else JobStatus.FAILED
    return replace(job, status=status, error=str(error), error_code=error.code)
