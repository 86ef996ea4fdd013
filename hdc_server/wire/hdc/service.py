"""The methods of hdc.v1: unpack a request, call the engine, pack the reply."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace

from hdc_client import _hdc_pb2 as pb
from hdc_server.algorithms import registry
from hdc_server.algorithms.graph_defaults import with_graph_defaults
from hdc_server.core.enums import Dialect, Direction, Kind, Language
from hdc_server.core.errors import InvalidArgumentError, NotFoundError, brief
from hdc_server.core.limits import BATCH_BYTES
from hdc_server.engine.engine import Engine
from hdc_server.language.clauses import AlgorithmCall
from hdc_server.language.statements import ClearJobs, DropProjection, Statement, StopJobs
from hdc_server.query import calls
from hdc_server.query.replies import Reply, Session
from hdc_server.store.catalog import DEFAULT
from hdc_server.wire.account import Account
from hdc_server.wire.call import GrpcCall, choice
from hdc_server.wire.hdc import messages, statements, upload
from hdc_server.wire.interceptor import Rpc, Service, always
from hdc_server.wire.standard import reflection

_NAME = "hdc.v1.Hdc"
_KINDS = {"nodes": Kind.NODE, "edges": Kind.EDGE}
#: Short, because a wait for a job does not notice that its client has left.
_MAX_WAIT_SECONDS = 1.0


def services(engine: Engine, account: Account) -> list[Service]:
    def authenticate(call: GrpcCall) -> None:
        account.check_basic(call.metadata.get("authorization", ""))

    hdc = _Methods(engine)
    rpcs = {
        "Execute": Rpc(hdc.execute, pb.ExecuteRequest, streams=True, is_urgent=hdc.is_control),
        "Load": Rpc(hdc.load, pb.LoadRequest, uploads=True),
        "Export": Rpc(hdc.export, pb.ExportRequest, streams=True),
        "CreateHdcGraph": Rpc(hdc.create_hdc_graph, pb.CreateHdcGraphRequest),
        "ListHdcGraphs": Rpc(hdc.list_hdc_graphs, pb.GraphRef),
        "DropHdcGraph": Rpc(hdc.drop_hdc_graph, pb.HdcGraphRef),
        "RunAlgorithm": Rpc(hdc.run_algorithm, pb.RunAlgorithmRequest, streams=True),
        "Sssp": Rpc(hdc.sssp, pb.SsspRequest, streams=True),
        "PairPaths": Rpc(hdc.pair_paths, pb.PairPathsRequest, streams=True),
        "ListJobs": Rpc(hdc.list_jobs, pb.GraphRef, is_urgent=always),
        "GetJob": Rpc(hdc.get_job, pb.GetJobRequest),
        "StopJob": Rpc(hdc.stop_job, pb.JobRef, is_urgent=always),
        "ClearJob": Rpc(hdc.clear_job, pb.JobRef),
        "Download": Rpc(hdc.download, pb.DownloadRequest, streams=True),
    }
    return [Service(_NAME, rpcs, authenticate), *reflection(_NAME, authenticate)]


class _Methods:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def execute(self, request: pb.ExecuteRequest, call: GrpcCall) -> Iterator[pb.Reply]:
        session = Session(
            graph=_graph(request.graph, call),
            dialect=choice(Dialect, request.dialect) or Dialect.V5,
            parameters=_json_object(request.parameters_json, "parameters"),
            cancellation=call.cancellation,
        )
        language = choice(Language, request.language)
        return messages.replies(self._engine.execute(request.text, session, language))

    def is_control(self, request: pb.ExecuteRequest) -> bool:
        return self._engine.is_control(request.text, choice(Dialect, request.dialect) or Dialect.V5)

    def load(self, requests: Iterator[pb.LoadRequest], call: GrpcCall) -> pb.LoadSummary:
        first = next(requests, pb.LoadRequest())
        session = _session(first.graph, call)
        nodes, edges = upload.receive(first, requests, self._engine.limits)
        summary = self._engine.load(
            session, nodes=nodes, edges=edges, schema=first.schema or DEFAULT
        )
        return pb.LoadSummary(
            nodes=summary.nodes,
            edges=summary.edges,
            node_schemas=summary.node_schemas,
            edge_schemas=summary.edge_schemas,
        )

    def export(self, request: pb.ExportRequest, call: GrpcCall) -> Iterator[pb.Reply]:
        if request.kind not in _KINDS:
            raise InvalidArgumentError(f"export 'nodes' or 'edges', not {brief(request.kind)}")
        reply = self._engine.export(
            _session(request.graph, call),
            _KINDS[request.kind],
            schema=request.schema or None,
            hdc_graph=request.hdc_graph or None,
        )
        return messages.replies(reply)

    def create_hdc_graph(self, request: pb.CreateHdcGraphRequest, call: GrpcCall) -> pb.Job:
        statement = statements.create_hdc_graph(request, self._engine.hdc_servers[0])
        label = f"hdc.graph.create({brief(request.name)})"
        with self._run(statement, request.graph, call, label) as reply:
            assert reply.job_id is not None
            return messages.job(self._engine.jobs.get(reply.job_id))

    def list_hdc_graphs(self, request: pb.GraphRef, call: GrpcCall) -> pb.HdcGraphList:
        found = self._engine.hdc_graphs(_session(request.graph, call), request.hdc_graph)
        return pb.HdcGraphList(hdc_graphs=map(messages.hdc_graph, found))

    def drop_hdc_graph(self, request: pb.HdcGraphRef, call: GrpcCall) -> pb.Empty:
        distributed = self._engine.is_distributed(_session(request.graph, call), request.name)
        label = f"hdc.graph.drop({brief(request.name)})"
        self._run(DropProjection(request.name, distributed), request.graph, call, label).close()
        return pb.Empty()

    def run_algorithm(self, request: pb.RunAlgorithmRequest, call: GrpcCall) -> Iterator[pb.Reply]:
        parameters = _json_object(request.parameters_json, "parameters")
        options, mode = _json_object(request.options_json, "options"), request.mode or "run"
        dialect = choice(Dialect, request.dialect) or registry.dialect_for(
            request.algorithm, mode, parameters, options
        )
        weight, undirected = request.graph_defaults.weight, request.graph_defaults.undirected
        if request.HasField("graph_defaults"):
            spelling = registry.find(request.algorithm, dialect).dialects[dialect]
            parameters = with_graph_defaults(
                spelling, parameters, weight=weight, is_directed=not undirected
            )
        called = AlgorithmCall(
            request.algorithm, parameters, request.hdc_graph or None, undirected=undirected
        )
        statement = statements.algorithm(called, dialect, mode, options)
        session = replace(_session(request.graph, call), dialect=dialect)
        label = f"algo({request.algorithm})"
        if request.hdc_graph:
            label += f" on {brief(request.hdc_graph)}"
        columns = (
            () if mode == "write" else calls.invoke(called, mode, dialect).rows(options).columns
        )
        id_columns = [column.name for column in columns if column.holds_ids]
        return messages.replies(self._engine.run(statement, session, label), id_columns)

    def sssp(self, request: pb.SsspRequest, call: GrpcCall) -> Iterator[pb.Reply]:
        self._settle_direction(request, call)
        label = f"algo(sssp) on {brief(request.hdc_graph)}"
        return messages.replies(self._run(statements.sssp(request), request.graph, call, label))

    def pair_paths(self, request: pb.PairPathsRequest, call: GrpcCall) -> Iterator[pb.Reply]:
        self._settle_direction(request, call)
        label = f"algo(pair_paths) on {brief(request.hdc_graph)}"
        statement = statements.pair_paths(request)
        return messages.replies(self._run(statement, request.graph, call, label))

    def list_jobs(self, request: pb.GraphRef, call: GrpcCall) -> pb.JobList:
        graph = self._engine.graph(_graph(request.graph, call))
        return pb.JobList(jobs=map(messages.job, self._engine.jobs.list(graph.name)))

    def get_job(self, request: pb.GetJobRequest, _: GrpcCall) -> pb.Job:
        seconds = min(request.wait_seconds, _MAX_WAIT_SECONDS) if request.wait_seconds > 0 else 0
        return messages.job(self._engine.jobs.wait(request.id, seconds))

    def stop_job(self, request: pb.JobRef, call: GrpcCall) -> pb.Job:
        job = self._engine.jobs.get(request.id)
        self._run(StopJobs(job.id), job.graph, call, f"stop().job({job.id})").close()
        return messages.job(self._engine.jobs.get(job.id))

    def clear_job(self, request: pb.JobRef, call: GrpcCall) -> pb.Empty:
        job = self._engine.jobs.get(request.id)
        self._run(ClearJobs(job.id), job.graph, call, f"clear().job({job.id})").close()
        return pb.Empty()

    def download(self, request: pb.DownloadRequest, _: GrpcCall) -> Iterator[pb.FilePiece]:
        path = self._engine.jobs.file_path(request.name, request.job_id)
        try:
            with path.open("rb") as file:
                while data := file.read(BATCH_BYTES):
                    yield pb.FilePiece(data=data)
        except FileNotFoundError:
            raise NotFoundError(f"the file {brief(request.name)} has been cleared") from None

    def _settle_direction(
        self, request: pb.SsspRequest | pb.PairPathsRequest, call: GrpcCall
    ) -> None:
        """v5 says "both" by giving no direction, which on a graph loaded one way means that way."""
        if request.direction.lower() != Direction.BOTH:
            return
        request.ClearField("direction")
        for info in self._engine.hdc_graphs(_session(request.graph, call), request.hdc_graph):
            loaded = info.options["direction"]
            is_searched = request.hdc_graph or info.options.get("default")
            if is_searched and loaded != "undirected":
                raise InvalidArgumentError(
                    f"HDC graph {info.name!r} was loaded with direction '{loaded}', "
                    "so it cannot be searched in direction 'both'"
                )

    def _run(self, statement: Statement, graph: str, call: GrpcCall, label: str) -> Reply:
        return self._engine.run(statement, _session(graph, call), label)


def _graph(name: str, call: GrpcCall) -> str:
    call.graph = name or DEFAULT
    return call.graph


def _session(graph: str, call: GrpcCall) -> Session:
    return Session(graph=_graph(graph, call), cancellation=call.cancellation)


def _json_object(text: str, noun: str) -> dict[str, object]:
    try:
        values = json.loads(text) if text else {}
    except (ValueError, RecursionError) as error:
        raise InvalidArgumentError(f"the {noun} are not readable JSON: {error}") from None
    if not isinstance(values, dict):
        raise InvalidArgumentError(f"the {noun} must be a JSON object")
    return values
