"""The graph service of v6, and its counts of elements."""

from __future__ import annotations

from collections import Counter
from contextlib import suppress
from dataclasses import replace

from hdc_server.core.enums import Kind
from hdc_server.core.errors import NotFoundError, UnsupportedError
from hdc_server.engine.engine import Engine
from hdc_server.language.statements import CreateGraph, DropGraphs, Show, Topic
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.gqldb import messages_pb2 as pb
from hdc_server.wire.gqldb.sessions import Sessions


class Graphs:
    """The methods that create, drop, list and count graphs."""

    def __init__(self, engine: Engine, sessions: Sessions) -> None:
        self._engine = engine
        self._sessions = sessions

    def create(self, request: pb.CreateGraphRequest, call: GrpcCall) -> pb.Done:
        if request.type not in (pb.OPEN, pb.CLOSED):
            raise UnsupportedError("an ontology graph")
        statement = CreateGraph(request.name, request.description, open=request.type == pb.OPEN)
        self._engine.run(statement, self._sessions.session(call), call.method).close()
        return pb.Done(success=True)

    def drop(self, request: pb.DropGraphRequest, call: GrpcCall) -> pb.Done:
        statement = DropGraphs((request.name,), if_present=request.if_exists)
        self._engine.run(statement, self._sessions.session(call), call.method).close()
        return pb.Done(success=True)

    def list_all(self, _request: pb.Empty, call: GrpcCall) -> pb.GraphList:
        return self._listed(Show(Topic.GRAPHS), call)

    def describe(self, request: pb.GraphName, call: GrpcCall) -> pb.GraphList:
        return self._listed(Show(Topic.GRAPHS, request.name), call)

    def statistics(self, request: pb.GraphName, call: GrpcCall) -> pb.Statistics:
        """Of one graph or, with no name, of all together."""
        session = self._sessions.session(call, request.name)
        counts = []
        with self._engine.statement(session, call.method):
            if request.name:
                counts.append(self._engine.counts(session))
            for graph in () if request.name else self._engine.store(session).graphs():
                with suppress(NotFoundError):  # It was dropped before it could be counted.
                    counts.append(self._engine.counts(replace(session, graph=graph.name)))
        nodes, edges = (sum((Counter(c.by_label(k)) for c in counts), Counter[str]()) for k in Kind)
        return pb.Statistics(
            nodes=sum(each.total(Kind.NODE) for each in counts),
            edges=sum(each.total(Kind.EDGE) for each in counts),
            node_labels=nodes,
            edge_labels=edges,
        )

    def _listed(self, statement: Show, call: GrpcCall) -> pb.GraphList:
        with self._engine.run(statement, self._sessions.session(call), call.method) as reply:
            rows = [row for (batch,) in reply.chunks for row in batch.to_pylist()]
        return pb.GraphList(
            graphs=[
                pb.GraphInfo(
                    name=row["graph_name"],
                    type=pb.GraphType.Value(row["graph_mode"]),
                    node_count=row["node_count"],
                    edge_count=row["edge_count"],
                    description=row["comment"],
                )
                for row in rows
            ]
        )
