"""The services that Ultipa's v6 driver, `gqldb`, calls. They only translate."""

from __future__ import annotations

from functools import partial

from hdc_server.engine.engine import Engine
from hdc_server.wire.account import Account
from hdc_server.wire.gqldb import messages_pb2 as pb
from hdc_server.wire.gqldb.errors import abort
from hdc_server.wire.gqldb.export import export
from hdc_server.wire.gqldb.graphs import Graphs
from hdc_server.wire.gqldb.health import Health
from hdc_server.wire.gqldb.inserts import Inserts
from hdc_server.wire.gqldb.queries import answer_in_parts, answer_whole, is_control
from hdc_server.wire.gqldb.sessions import Sessions
from hdc_server.wire.interceptor import Rpc, Service, always
from hdc_server.wire.rowwise.refusals import unsupported

#: By service: the feature, and the methods that belong to it.
_UNSUPPORTED = {
    "QueryService": ("showing a query's plan", "Explain Profile"),
    "TransactionService": ("using transactions", "Begin Commit Rollback ListTransactions"),
    "AdminService": (
        "administering the server",
        "WarmupParser GetCacheStats ClearCache GetStatistics InvalidatePermissionCache Compact "
        "WaitForComputeTopology GetSystemMetrics",
    ),
    "BulkImportService": (
        "a bulk import session",
        "StartBulkImport Checkpoint EndBulkImport AbortBulkImport GetBulkImportStatus",
    ),
    "LoaderService": (
        "loading files",
        "LoadOntology LoadData LoadCsv LoadPrefix GetLoaderCapabilities",
    ),
}


def services(engine: Engine, account: Account) -> list[Service]:
    sessions = Sessions(engine, account)
    by_service = _supported(engine, sessions)
    for service, (feature, methods) in _UNSUPPORTED.items():
        refusals = {method: unsupported(method, feature, abort) for method in methods.split()}
        by_service[service] = by_service.get(service, {}) | refusals
    return [
        Service(f"gqldb.{name}", rpcs, sessions.current_graph) for name, rpcs in by_service.items()
    ]


def _supported(engine: Engine, sessions: Sessions) -> dict[str, dict[str, Rpc]]:
    rpc = partial(Rpc, refuse=abort)
    query = partial(rpc, request=pb.QueryRequest, is_urgent=partial(is_control, engine))
    graphs, inserts = Graphs(engine, sessions), Inserts(engine, sessions)
    by_service = {
        "SessionService": {
            "Login": rpc(sessions.login, pb.LoginRequest, public=True),
            "Logout": rpc(sessions.logout, pb.Empty, is_urgent=always),
            "Ping": rpc(sessions.ping, pb.Empty, is_urgent=always),
        },
        "QueryService": {
            "Gql": query(partial(answer_whole, engine, sessions)),
            "GqlStream": query(partial(answer_in_parts, engine, sessions), streams=True),
        },
        "GraphService": {
            "CreateGraph": rpc(graphs.create, pb.CreateGraphRequest),
            "DropGraph": rpc(graphs.drop, pb.DropGraphRequest),
            "UseGraph": rpc(sessions.use_graph, pb.GraphName, is_urgent=always),
            "ListGraphs": rpc(graphs.list_all, pb.Empty),
            "GetGraphInfo": rpc(graphs.describe, pb.GraphName),
        },
        "DataService": {
            "InsertNodes": rpc(inserts.nodes, pb.InsertNodesRequest),
            "InsertEdges": rpc(inserts.edges, pb.InsertEdgesRequest),
            "Export": rpc(partial(export, engine, sessions), pb.ExportRequest, streams=True),
        },
    }
    health = Health([f"gqldb.{name}" for name in by_service])
    by_service["Health"] = {
        "Check": rpc(health.check, pb.HealthRequest, public=True),
        "Watch": rpc(health.watch, pb.HealthRequest, streams=True, public=True),
    }
    return by_service
