"""The services that Ultipa's v4 and v5 drivers call. They only translate.

Queries and downloads have a method for each dialect. The other methods serve both.
"""

from __future__ import annotations

from functools import partial

from hdc_server.core.enums import Dialect
from hdc_server.engine.engine import Engine
from hdc_server.wire.account import Account
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.interceptor import Rpc, Service, always
from hdc_server.wire.rowwise.refusals import unsupported
from hdc_server.wire.ultipa import messages_pb2 as pb
from hdc_server.wire.ultipa.bulk import Bulk
from hdc_server.wire.ultipa.callers import Callers
from hdc_server.wire.ultipa.codes import refusal
from hdc_server.wire.ultipa.queries import Queries

_UNSUPPORTED = {
    "InstallAlgo": "installing algorithms",
    "UninstallAlgo": "uninstalling algorithms",
    "RollbackAlgo": "rolling back algorithms",
    "InstallExta": "installing extensions",
    "UninstallExta": "uninstalling extensions",
    "Uploader": "uploading graph files",
    "CreateGraphByUploader": "creating a graph from uploaded files",
    "UserSetting": "storing user settings",
}


def services(engine: Engine, account: Account) -> list[Service]:
    callers = Callers(engine)
    queries, bulk = Queries(engine, callers), Bulk(engine, callers)

    def authenticate(call: GrpcCall) -> None:
        user, password = call.metadata.get("user", ""), call.metadata.get("password", "")
        account.check(user, password, hashed=True)

    def leader(_request: bytes, call: GrpcCall) -> pb.StatusReply:
        """There is no cluster. Told so, Python's driver would ask again before every call.

        It takes a bare success to mean that this server leads. On that, Go's driver panics.
        """
        callers.note(call, Dialect.V4)
        is_python = call.metadata.get("user-agent", "").startswith("grpc-python")
        return pb.StatusReply(
            status=pb.Status(code=pb.SUCCESS if is_python else pb.V4_NOT_RAFT_MODE)
        )

    v4 = partial(Rpc, refuse=partial(refusal, dialect=Dialect.V4))
    v5 = partial(Rpc, refuse=partial(refusal, dialect=Dialect.V5))
    shared = partial(Rpc, refuse=refusal)
    v4_query = v4(queries.v4, pb.V4QueryRequest, streams=True, is_urgent=queries.is_control)
    v5_query = v5(queries.v5, pb.V5QueryRequest, streams=True, is_urgent=queries.is_control)
    # The drivers drop a status in the reply of these two, but do report gRPC's own.
    hello = Rpc(_hello, pb.HelloRequest, is_urgent=always)
    export = Rpc(bulk.export, pb.ExportRequest, streams=True)
    main = {
        "SayHello": hello,
        "Uql": v4_query,
        "Query": v5_query,
        "InsertNodes": shared(bulk.insert_nodes, pb.InsertNodesRequest),
        "InsertEdges": shared(bulk.insert_edges, pb.InsertEdgesRequest),
    }
    controls = {
        "SayHello": hello,
        "UqlEx": v4_query,
        "QueryEx": v5_query,
        "Export": export,
        "GetLeader": v4(leader, None, is_urgent=always),
        "DownloadFileV2": v4(bulk.download, pb.DownloadRequest, streams=True),
        "DownloadFile": v5(bulk.download, pb.DownloadRequest, streams=True),
        "Authenticate": shared(_permit, None),
        **{name: unsupported(name, what, refusal) for name, what in _UNSUPPORTED.items()},
    }
    return [
        Service("ultipa.UltipaRpcs", main, authenticate),
        Service("ultipa.UltipaControls", controls, authenticate),
    ]


def _hello(request: pb.HelloRequest, _call: GrpcCall) -> pb.HelloReply:
    return pb.HelloReply(status=pb.Status(), message=f"{request.name} Welcome To Ultipa!")


def _permit(_request: bytes, _call: GrpcCall) -> pb.StatusReply:
    """The password was right, and the one account may do everything."""
    return pb.StatusReply(status=pb.Status())
