"""The services that Ultipa's v6 driver, `gqldb`, calls. They only translate."""

from __future__ import annotations

import threading
from collections.abc import Collection, Iterator
from functools import partial

from hdc_server.engine.engine import Engine
from hdc_server.language.statements import PlanForm
from hdc_server.wire.account import Account
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.gqldb import messages_pb2 as pb
from hdc_server.wire.gqldb.bulk_imports import BulkImports
from hdc_server.wire.gqldb.errors import abort
from hdc_server.wire.gqldb.export import export
from hdc_server.wire.gqldb.graphs import Graphs
from hdc_server.wire.gqldb.inserts import Inserts
from hdc_server.wire.gqldb.load_csv import load_csv
from hdc_server.wire.gqldb.queries import answer_in_parts, answer_whole, is_control, plan
from hdc_server.wire.gqldb.sessions import Sessions
from hdc_server.wire.gqldb.transactions import TransactionService
from hdc_server.wire.interceptor import Rpc, Service, always
from hdc_server.wire.rowwise.refusals import unsupported

#: By service: the feature, and the methods that belong to it.
_UNSUPPORTED = {
    "AdminService": (
        "administering the server",
        "WarmupParser GetCacheStats ClearCache InvalidatePermissionCache Compact "
        "WaitForComputeTopology GetSystemMetrics",
    ),
    "BulkImportService": ("a checkpoint within a bulk import", "Checkpoint"),
    "LoaderService": (
        "loading RDF",
        "LoadOntology LoadData LoadPrefix GetLoaderCapabilities",
    ),
}


def services(engine: Engine, account: Account) -> list[Service]:
    sessions = Sessions(engine, account)
    by_service = _supported(engine, sessions)
    for service, (feature, methods) in _UNSUPPORTED.items():
        refusals = {method: unsupported(method, feature, abort) for method in methods.split()}
        by_service[service] = by_service.get(service, {}) | refusals
    return [Service(f"gqldb.{name}", rpcs, sessions.of) for name, rpcs in by_service.items()]


def _supported(engine: Engine, sessions: Sessions) -> dict[str, dict[str, Rpc]]:
    rpc = partial(Rpc, refuse=abort)
    query = partial(rpc, request=pb.QueryRequest, is_urgent=partial(is_control, engine))
    imports, transactions = BulkImports(engine, sessions), TransactionService(engine, sessions)
    graphs, inserts = Graphs(engine, sessions), Inserts(engine, sessions, imports)
    # Ending a transaction frees the writers that wait for it, which may be what fills the server.
    urgent = partial(rpc, is_urgent=always)
    by_service = {
        "SessionService": {
            "Login": rpc(sessions.login, pb.LoginRequest, public=True),
            "Logout": urgent(sessions.logout, pb.Empty),
            "Ping": urgent(sessions.ping, pb.Empty),
        },
        "QueryService": {
            "Gql": query(partial(answer_whole, engine, sessions)),
            "GqlStream": query(partial(answer_in_parts, engine, sessions), streams=True),
            "Explain": rpc(partial(plan, engine, sessions, PlanForm.TEXT), pb.QueryRequest),
            "Profile": rpc(partial(plan, engine, sessions, PlanForm.ANALYZE), pb.QueryRequest),
        },
        "TransactionService": {
            "Begin": rpc(transactions.begin, pb.BeginRequest),
            "Commit": urgent(partial(transactions.end, commits=True), pb.EndRequest),
            "Rollback": urgent(partial(transactions.end, commits=False), pb.EndRequest),
            "ListTransactions": urgent(transactions.list_all, pb.Empty),
        },
        "BulkImportService": {
            "StartBulkImport": rpc(imports.start, pb.GraphName),
            "EndBulkImport": urgent(imports.end, pb.ImportId),
            "AbortBulkImport": urgent(imports.abort, pb.ImportId),
            "GetBulkImportStatus": urgent(imports.status, pb.ImportId),
        },
        "LoaderService": {
            "LoadCsv": rpc(partial(load_csv, engine, sessions), pb.LoadCsvRequest, uploads=True),
        },
        "AdminService": {"GetStatistics": rpc(graphs.statistics, pb.GraphName)},
        "GraphService": {
            "CreateGraph": rpc(graphs.create, pb.CreateGraphRequest),
            "DropGraph": rpc(graphs.drop, pb.DropGraphRequest),
            "UseGraph": urgent(sessions.use_graph, pb.GraphName),
            "ListGraphs": rpc(graphs.list_all, pb.Empty),
            "GetGraphInfo": rpc(graphs.describe, pb.GraphName),
        },
        "DataService": {
            "InsertNodes": rpc(inserts.nodes, pb.InsertNodesRequest),
            "InsertEdges": rpc(inserts.edges, pb.InsertEdgesRequest),
            "Export": rpc(partial(export, engine, sessions), pb.ExportRequest, streams=True),
        },
    }
    health = _Health([f"gqldb.{name}" for name in by_service])
    probe = partial(rpc, request=pb.HealthRequest, public=True, is_health=True)
    by_service["Health"] = {
        "Check": probe(health.check),
        "Watch": probe(health.watch, streams=True),
    }
    return by_service


class _Health:
    """The health service of v6, which is not gRPC's standard one."""

    def __init__(self, services: Collection[str]) -> None:
        self._known = {"", *services}

    def check(self, request: pb.HealthRequest, _call: GrpcCall) -> pb.HealthReply:
        if request.service in self._known:
            return pb.HealthReply(health=pb.HealthReply.SERVING)
        return pb.HealthReply(health=pb.HealthReply.SERVICE_UNKNOWN)

    def watch(self, request: pb.HealthRequest, call: GrpcCall) -> Iterator[pb.HealthReply]:
        """The health never changes while the server runs, so this says it once and waits."""
        yield self.check(request, call)
        ended = threading.Event()
        call.wait_for_client()  # So that a full server may take its slot back.
        with call.cancellation.on_cancel(ended.set):
            ended.wait()
