"""The statements of one v6 request, with those that act on its session: `USE` and transactions."""

from __future__ import annotations

from dataclasses import replace

import pyarrow as pa

from hdc_server.core.enums import Dialect, Language
from hdc_server.core.errors import UnsupportedError
from hdc_server.engine.engine import Engine
from hdc_server.engine.statement_kinds import is_control
from hdc_server.engine.transactions import OpenTransaction
from hdc_server.language import statements as tree
from hdc_server.language.lowering.commands import explained
from hdc_server.query.replies import Reply, Session
from hdc_server.query.results import reply_of_tables
from hdc_server.store.catalog import DEFAULT
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.gqldb import messages_pb2 as pb
from hdc_server.wire.gqldb.sessions import Sessions, nanoseconds_since, setting
from hdc_server.wire.gqldb.unpacking import unpack
from hdc_server.wire.rowwise.scripts import run_script


class Script:
    """One request. `USE` changes its graph, and `START TRANSACTION` its transaction, midway."""

    def __init__(
        self, engine: Engine, sessions: Sessions, request: pb.QueryRequest, call: GrpcCall
    ) -> None:
        if request.max_path_results > 0:
            raise UnsupportedError("max_path_results", "put a LIMIT in the statement")
        self._engine, self._sessions, self._request, self._call = engine, sessions, request, call
        self._login = sessions.of(call)
        self._transaction_id = request.transaction_id
        self._used_graph = ""
        self._statements_run = 0
        self._begun: OpenTransaction | None = None
        self._dropped: set[str] = set()
        self._outside = replace(
            setting(call, request.graph or self._login.graph),
            parameters={p.name: unpack(p.name, p.value, engine.limits) for p in request.parameters},
            time_limit=request.timeout_seconds if request.timeout_seconds > 0 else None,
            read_only=request.read_only,
        )

    def run(self) -> Reply:
        """A transaction that a failed request began does not outlive it."""
        try:
            with self._engine.process(self._outside, self._request.text):
                reply = run_script(self._engine, self._outside, self._request.text, self._execute)
        except Exception as error:
            if self._begun is not None:
                self._login.acknowledge_end()
                if self._begun.transaction.roll_back("the request that began it failed"):
                    error.args = (f"{error}; the transaction was rolled back",)
            raise
        current = self._login.graph
        if current in self._dropped and all(g.name != current for g in self._engine.graphs()):
            self._login.use(DEFAULT)
        return reply

    def explain(self, form: tree.PlanForm) -> Reply:
        text = self._request.text
        with self._engine.process(self._outside, text):
            return self._engine.run(explained(self._parse(text), form), self._session(), text)

    def may_run_again(self, reply: Reply) -> bool:
        return self._statements_run == 1 and not reply.effects.counts.total()

    def summary(self, reply: Reply, row_count: int, *, has_more: bool = False) -> bytes:
        """The fields of a `QueryReply` that go with its rows."""
        written = {
            f"{effect}_{kind}s": n for (effect, kind), n in reply.effects.counts.items() if n
        }
        return pb.QueryReply(
            columns=reply.results[0].schema.names if reply.results else (),
            row_count=row_count,
            has_more=has_more,
            rows_affected=sum(written.values()),
            written=pb.Written(**written) if written else None,
            current_graph=self._login.graph,
            nanoseconds=nanoseconds_since(self._call.started),
        ).SerializeToString()

    def _parse(self, text: str) -> tree.Statement:
        return self._engine.parse(text, self._outside, Language.GQL, Dialect.V6).statement

    def _session(self) -> Session:
        """The setting of the next statement, which those before it may have changed."""
        now = self._sessions.session(self._call, self._request.graph, self._transaction_id)
        self._call.graph = graph = self._used_graph or now.graph
        read_only = now.read_only or self._outside.read_only
        return replace(self._outside, graph=graph, transaction=now.transaction, read_only=read_only)

    def _execute(self, text: str) -> Reply:
        self._statements_run += 1
        statement = self._parse(text)
        match statement:
            case tree.UseGraph(name):
                self._sessions.use_graph(pb.GraphName(name=name), self._call)
                self._used_graph, self._outside = name, replace(self._outside, graph=name)
                return Reply()
            case tree.StartTransaction(read_only):
                graph, read_only = self._outside.graph, read_only or self._outside.read_only
                self._begun = self._login.begin(self._call, graph, read_only=read_only)
                return self._status("active")
            case tree.EndTransaction(commits):
                self._login.end(self._call, self._transaction_id, commits=commits)
                self._begun, self._transaction_id = None, 0
                return self._status("committed" if commits else "rolled back")
            case tree.DropGraphs(names):
                self._dropped.update(names)
        session = self._outside if is_control(statement) else self._session()
        reply = self._engine.run(statement, session, text)
        own = self._login.latest
        if own and isinstance(statement, tree.StopTransactions) and statement.id in (None, own.id):
            self._login.acknowledge_end()
        return reply

    def _status(self, status: str) -> Reply:
        assert self._login.latest is not None
        row = pa.table({"transaction_id": [self._login.latest.id], "status": [status]})
        return reply_of_tables({"transaction": row})
