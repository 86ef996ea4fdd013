"""The engine: everything a server does, without a socket. All of it is safe across threads."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

import pyarrow as pa

from hdc_server.algorithms.framework.context import Context, Runtime
from hdc_server.cluster.ranks import Cluster
from hdc_server.core.enums import Dialect, Kind, Language
from hdc_server.core.errors import HdcError, UnsupportedError
from hdc_server.core.limits import Limits, available_cores
from hdc_server.engine import ddl, listings
from hdc_server.engine.caches import Caches
from hdc_server.engine.exports import export, export_schemas
from hdc_server.engine.insert_batch import InsertBatch
from hdc_server.engine.inventory import Job, Process, ProjectionInfo
from hdc_server.engine.jobs import Jobs
from hdc_server.engine.listings.activity import statuses_named
from hdc_server.engine.open_reply import OpenReply
from hdc_server.engine.processes import Processes
from hdc_server.engine.projections import Projections
from hdc_server.engine.statement_kinds import is_control, require_allowed, require_writable
from hdc_server.engine.transactions import Transactions
from hdc_server.engine.writeback import start_writeback, write_and_yield
from hdc_server.language import statements as tree
from hdc_server.language.parser import Parsed, parse
from hdc_server.query.execution import read_from, run_query
from hdc_server.query.explain import explain
from hdc_server.query.replies import Reply, Session
from hdc_server.query.results import reply_of_tables
from hdc_server.query.sources import QueryContext
from hdc_server.store.catalog import DEFAULT, Graph
from hdc_server.store.counts import Counts, count_elements
from hdc_server.store.loading import Loader, LoadSummary
from hdc_server.store.schemas import check_graph_name
from hdc_server.store.store import Store, StoreView
from hdc_server.store.transaction import Transaction
from hdc_server.store.writes import BatchOutcome

#: The reply waits this long for the build, so that a small HDC graph is ready by then.
_BRIEF_WAIT_SECONDS = 0.5
_DRAIN_SECONDS = 3.0
_REMEMBERED_STATEMENTS, _SHORT_STATEMENT = 256, 2000


class Engine:
    def __init__(
        self,
        *,
        data: Path | None = None,
        threads: int | None = None,
        limits: Limits | None = None,
        hdc_servers: Sequence[str] = ("hdc-server-1",),
        ranks: int = 0,
        launcher: str | None = None,
    ) -> None:
        self.limits = limits or Limits()
        self.hdc_servers = hdc_servers
        threads = threads or available_cores()
        self._parse = partial(parse, limits=self.limits)
        self._parse_again = lru_cache(_REMEMBERED_STATEMENTS)(self._parse)
        with ExitStack() as started:
            self._store = Store(data, threads=threads, limits=self.limits)
            started.callback(self._store.close)
            self._runtime = Runtime(threads, self.limits)
            started.callback(self._runtime.close)
            self.jobs = Jobs(self._store, self.limits.queued_requests)
            self._caches = Caches(self._store, self.jobs)
            cluster = Cluster(ranks, launcher)
            started.callback(cluster.close)
            self._projections = Projections(
                self._store, self.jobs, self.limits, hdc_servers, cluster
            )
            started.callback(self._projections.close)
            started.callback(self.jobs.close)
            self.transactions = Transactions(self._store)
            started.callback(self.transactions.close)
            self._processes = Processes(self.transactions.supervise)
            started.callback(self._processes.close, _DRAIN_SECONDS)
            self._started = started.pop_all()

    def close(self) -> None:
        """Cancel whatever runs, let it end, and release the data directory."""
        self._started.close()

    def execute(
        self,
        text: str,
        session: Session,
        language: Language | None = None,
        dialect: Dialect | None = None,
    ) -> Reply:
        """Run one statement. Unless `dialect` fixes it, the text's own wins over the session's."""
        with self.process(session, text):
            parsed = self.parse(text, session, language, dialect)
            spoken = dialect or parsed.dialect or session.dialect
            own = session if spoken is session.dialect else replace(session, dialect=spoken)
            return self.run(parsed.statement, own, text)

    def parse(
        self, text: str, session: Session, language: Language | None, dialect: Dialect | None
    ) -> Parsed:
        read: Callable[..., Parsed] = self._parse_again
        if session.parameters or len(text) > _SHORT_STATEMENT:
            check = session.cancellation.check
            read = partial(self._parse, parameters=session.parameters, check=check)
        return read(text, language=language, dialect=dialect or session.dialect)

    def process(self, session: Session, text: str) -> AbstractContextManager[object]:
        """Make all that the block does for a request one process, under one time limit."""
        return self._processes.running(session, text)

    @contextmanager
    def statement(self, session: Session, text: str) -> Iterator[None]:
        """Make the block one process, and one statement of the session's transaction."""
        with self.process(session, text), _as_one_statement(session):
            yield

    def is_control(self, text: str, dialect: Dialect = Dialect.V5) -> bool:
        """Whether the text is one statement that lists or stops running work, or ends some."""
        if len(text) > _SHORT_STATEMENT:
            return False
        try:
            statement = self._parse_again(text, dialect=dialect).statement
        except HdcError:
            return False
        return is_control(statement) or isinstance(statement, tree.EndTransaction)

    def run(self, statement: tree.Statement, session: Session, text: str) -> Reply:
        """`text` stands for the statement in the lists of processes and jobs."""
        require_allowed(statement, session)
        return self._answer(session, text, partial(self._dispatch, statement, session, text))

    def export(
        self,
        session: Session,
        kind: Kind,
        *,
        schema: str | None = None,
        hdc_graph: str | None = None,
    ) -> Reply:
        read = partial(export, kind=kind, schema=schema)
        answer = partial(read_from, self._context(session), hdc_graph, read)
        return self._answer(session, f"export {kind}s", answer)

    def export_schemas(self, session: Session, names: Mapping[Kind, Collection[str]]) -> Reply:
        """From one snapshot, a result for each schema that is named; for all, where none is."""
        read = partial(export_schemas, names=names)
        answer = partial(read_from, self._context(session), None, read)
        return self._answer(session, "export " + " and ".join(f"{k}s" for k in names), answer)

    def load(
        self,
        session: Session,
        *,
        nodes: pa.Table | None,
        edges: pa.Table | None,
        schema: str = DEFAULT,
    ) -> LoadSummary:
        """All or nothing. The graph is created if need be."""
        with self._writing(session, "load") as transaction:
            if session.graph not in transaction.graphs:
                transaction.create_graph(check_graph_name(session.graph), open=None)
            return Loader(transaction, session.graph, schema, session.time_zone).load(nodes, edges)

    def insert_batches(
        self,
        session: Session,
        batches: Sequence[InsertBatch],
        check: Callable[[list[BatchOutcome]], None] = lambda _: None,
    ) -> list[BatchOutcome]:
        """In one transaction, insert each batch's good rows and report its bad ones.

        `check` may raise to undo all.
        """
        text = f"{batches[-1].mode} {batches[-1].kind}s" if batches else "insert"
        with self._writing(session, text) as transaction:
            outcomes = [batch.insert(transaction, session) for batch in batches]
            check(outcomes)
            return outcomes

    # What the listings look at

    def store(self, session: Session) -> StoreView:
        return session.transaction or self._store

    def graphs(self) -> list[Graph]:
        return self._store.graphs()

    def graph(self, name: str) -> Graph:
        return self._store.graph(name)

    def counts(self, session: Session, *, by_ends: bool = False) -> Counts:
        with self.store(session).snapshot(session.cancellation) as snapshot:
            return count_elements(snapshot, snapshot.graph(session.graph), by_ends=by_ends)

    def hdc_graphs(self, session: Session, name: str = "") -> list[ProjectionInfo]:
        return self._projections.list(session, name)

    def is_distributed(self, session: Session, name: str) -> bool:
        """Whether the session's graph has a distributed projection of this name."""
        return self._projections.is_distributed(session, name)

    def is_cache_on(self, cache: str) -> bool:
        return self._caches.is_on(cache)

    def job_list(self, graph: str) -> list[Job]:
        return self.jobs.list(graph)

    def process_list(self) -> list[Process]:
        return self._processes.list()

    def _context(self, session: Session) -> QueryContext:
        run = Context(self._runtime, session.cancellation)
        return QueryContext(session, self.store(session), self._projections, run)

    @contextmanager
    def _writing(self, session: Session, text: str) -> Iterator[Transaction]:
        require_writable(session)
        with (
            self.statement(session, text),
            self.store(session).write(session.cancellation) as transaction,
        ):
            yield transaction

    def _answer(self, session: Session, text: str, answer: Callable[[], Reply]) -> Reply:
        """Run the work as a process, which lasts until its reply is closed."""
        with ExitStack() as held:
            process = held.enter_context(self._processes.running(session, text))
            reply = self._answer_whole(session, answer) if session.transaction else answer()
            rest = process.reply = OpenReply(reply, session.cancellation, held.pop_all())
        reply.chunks, reply.close = rest, rest.close
        return reply

    def _answer_whole(self, session: Session, answer: Callable[[], Reply]) -> Reply:
        """Read the reply into memory. A transaction has one cursor, which must be free again."""
        with _as_one_statement(session), answer() as reply:
            chunks = self._context(session).hold_chunks(reply.chunks)
        return Reply(reply.results, iter(chunks), effects=reply.effects)

    def _dispatch(self, statement: tree.Statement, session: Session, text: str) -> Reply:
        session.cancellation.check()
        context = self._context(session)
        match statement:
            case tree.Query():
                return run_query(context, statement)
            case tree.Explain():
                return explain(context, statement)
            case tree.ShowTransactions():
                return reply_of_tables({"transactions": self.transactions.listing()})
            case tree.StopTransactions(id):
                return reply_of_tables({"transactions": self.transactions.stop(id)})
            case tree.Show():
                return reply_of_tables(listings.show(self, statement, session))
            case tree.WriteAlgorithm() if context.flags.yields_columns:
                return write_and_yield(context, self.jobs, statement, text)
            case tree.WriteAlgorithm():
                if statement.yields or statement.following:
                    feature = f"naming the result of a writeback in {session.dialect}"
                    raise UnsupportedError(feature, "it answers with its job")
                return _job_reply(start_writeback(context, self.jobs, statement, text), session)
            case tree.CreateProjection():
                if job := self._projections.create(session, statement, text):
                    return _job_reply(self.jobs.wait(job.id, _BRIEF_WAIT_SECONDS), session)
            case tree.DropProjection():
                self._projections.drop(session, statement)
            case tree.DropGraphs():
                for graph_id in ddl.drop_graphs(context, statement):
                    self._projections.drop_graph(graph_id)
                    self.jobs.drop_graph(graph_id)
            case tree.CreateGraph() | tree.EditGraph() | tree.AlterSchemas() | tree.Truncate():
                if job := ddl.execute(context, self.jobs, statement, text):
                    return _job_reply(job, session)
            case tree.UseCache():
                if job := self._caches.execute(statement, session, text):
                    return _job_reply(job, session)
            case tree.StopJobs(None):
                self.jobs.stop([job.id for job in self._jobs_of(session, statement.topic)])
            case tree.StopJobs(str(id)):
                self.jobs.stop([id])
            case tree.ClearJobs(id):
                self.jobs.clear(self._ended_jobs(session, statement) if id is None else [id])
            case tree.Kill(id):
                self._processes.kill(id, session)
            case _:
                raise UnsupportedError(f"the statement {type(statement).__name__}")
        return Reply()

    def _jobs_of(self, session: Session, topic: tree.Topic) -> list[Job]:
        """The jobs that a statement means. If it speaks of tasks, only those of algorithms."""
        jobs = self.jobs.list(session.graph)
        return [job for job in jobs if job.algorithm or topic is not tree.Topic.TASKS]

    def _ended_jobs(self, session: Session, wanted: tree.ClearJobs) -> list[str]:
        statuses = None if wanted.status is None else statuses_named(wanted.status)
        return [
            job.id
            for job in self._jobs_of(session, wanted.topic)
            if job.ended is not None
            and wanted.algorithm in (None, job.algorithm)
            and (statuses is None or job.status in statuses)
        ]


def _as_one_statement(session: Session) -> AbstractContextManager[None]:
    if session.transaction is None:
        return nullcontext()
    return session.transaction.statement(session.graph, session.cancellation)


def _job_reply(job: Job, session: Session) -> Reply:
    return reply_of_tables(listings.job_started(job, session.dialect), job.id)
