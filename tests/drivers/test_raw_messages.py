"""Requests that no official driver would make, sent over a plain channel."""

import random
import struct
from datetime import UTC, datetime, timedelta

import grpc
import pytest

from hdc_server.wire.gqldb import messages_pb2 as v6
from hdc_server.wire.ultipa import messages_pb2 as older

ULTIPA_METHODS = {
    "UltipaRpcs": "SayHello Uql Query InsertNodes InsertEdges",
    "UltipaControls": "SayHello UqlEx QueryEx Export GetLeader DownloadFileV2 DownloadFile "
    "Authenticate InstallAlgo UserSetting",
}
GQLDB_METHODS = {
    "SessionService": "Ping Logout",
    "QueryService": "Gql GqlStream Explain Profile",
    "GraphService": "CreateGraph DropGraph UseGraph ListGraphs GetGraphInfo",
    "DataService": "InsertNodes InsertEdges Export",
    "TransactionService": "Begin Commit Rollback ListTransactions",
    "BulkImportService": "StartBulkImport EndBulkImport AbortBulkImport GetBulkImportStatus",
    "LoaderService": "LoadCsv",
    "AdminService": "GetStatistics",
}


def paths(package, services):
    return [f"/{package}.{s}/{m}" for s, methods in services.items() for m in methods.split()]


@pytest.fixture
def send(server):
    """Gives the first reply's bytes, or the gRPC error."""

    def send(path, request, metadata):
        payload = request if isinstance(request, bytes) else request.SerializeToString()
        try:
            return next(channel.unary_stream(path)(payload, metadata=list(metadata.items())))
        except grpc.RpcError as error:
            return error

    with grpc.insecure_channel(server.address) as channel:
        yield send


@pytest.fixture
def status_of(send, client):
    def status_of(path, request, **metadata):
        known = {"user": "root", "password": "root", "graph_name": client.graph}
        return older.StatusReply.FromString(send(path, request, known | metadata)).status

    return status_of


@pytest.fixture
def session(send, client):
    request = v6.LoginRequest(user="root", password="root", graph=client.graph)
    reply = v6.LoginReply.FromString(send("/gqldb.SessionService/Login", request, {}))
    return {"session-id": str(reply.session_id)}


def test_every_method_but_health_needs_the_password(send):
    for path in paths("ultipa", ULTIPA_METHODS) + paths("gqldb", GQLDB_METHODS):
        reply = send(path, b"", {"user": "root", "password": "wrong", "session-id": "1"})
        if isinstance(reply, grpc.RpcError):
            assert reply.code() == grpc.StatusCode.UNAUTHENTICATED, path
        else:
            assert "password" in older.StatusReply.FromString(reply).status.message, path
    health = v6.HealthReply.FromString(send("/gqldb.Health/Check", b"", {}))
    assert health.health == health.SERVING


def test_a_session_ends_at_logout(send, session):
    send("/gqldb.SessionService/Logout", b"", session)
    assert send("/gqldb.SessionService/Ping", b"", session).code().name == "UNAUTHENTICATED"


def two_nodes(value_type, good, bad, item_types=()):
    header = older.Header(name="p", type=value_type, item_types=item_types)
    rows = [older.Element(id="a", values=[good]), older.Element(id="b", values=bad)]
    schema = older.Schema(name="default", properties=[header])
    return older.InsertNodesRequest(elements=older.Elements(schemas=[schema], rows=rows))


@pytest.mark.parametrize(
    ("request_", "complaint"),
    [
        (two_nodes(older.INT32, bytes(4), [bytes(3)]), "row 1, property 'p': int32 takes 4 bytes"),
        (two_nodes(older.INT32, bytes(4), []), "row 1 has 0 values for 1 properties"),
        (two_nodes(older.STRING, b"ok", [b"\xff"]), "row 1, property 'p': the text is not UTF-8"),
        (two_nodes(older.BOOL, b"1", [b"7"]), "row 1, property 'p': a bool is"),
        (two_nodes(older.DATETIME, b"\xff" * 8, [bytes(8)]), "row 1, property 'p': the bytes are"),
        (
            two_nodes(older.LIST, b"", [b"\x0a\x09"], [older.INT32]),
            "row 1, property 'p': the bytes",
        ),
        (two_nodes(older.LIST, b"", [b"\x0a\x01x"], [older.INT32]), "row 1, property 'p': int32"),
        (two_nodes(older.POINT, b"", [b""]), "'point' is not supported"),
        (older.InsertNodesRequest(), "needs one schema"),
        (b"\xff\xff", "cannot be decoded"),
    ],
)
def test_bad_bytes_fail_the_whole_batch(status_of, client, request_, complaint):
    client.query('create().node_property(@default, "p", int32)')
    status = status_of("/ultipa.UltipaRpcs/InsertNodes", request_)
    assert status.code in (older.PARAM_ERROR, older.ENGINE_ERROR)
    assert complaint in status.message
    assert client.query("find().nodes() as n return count(n)").rows() == [(0,)]


@pytest.mark.parametrize(
    ("method", "kind"), [("Uql", older.V4QueryRequest), ("Query", older.V5QueryRequest)]
)
def test_a_time_zone_offset_is_hours_and_minutes_or_seconds(status_of, client, method, kind):
    minutes_ahead = {
        **dict.fromkeys(("+0200", "+02:00", "+02", "+2", "7200", "7200.0", "+7200"), 120),
        **dict.fromkeys(("-0430", "-04:30", "-16200"), -270),
        "+0545": 345,
        "+1400": 840,
        **dict.fromkeys(("-1000", "-10"), -600),
        "-5": -300,
        "-3600": -60,
        "-1800": -30,
        "0": 0,
    }
    client.query('create().node_property(@default, "at", timestamp)')
    for offset in minutes_ahead:
        text = f'insert().into(@default).nodes({{_id: "{offset}", at: "2024-01-05 12:00:00"}})'
        status = status_of(f"/ultipa.UltipaRpcs/{method}", kind(text=text), tz_offset=offset)
        assert status.code == older.SUCCESS, status.message
    noon = datetime(2024, 1, 5, 12, tzinfo=UTC)
    assert dict(client.query("MATCH (n) RETURN table(n._id, n.at)").rows()) == {
        offset: noon - timedelta(minutes=minutes) for offset, minutes in minutes_ahead.items()
    }


def test_an_export_of_neither_nodes_nor_edges_is_refused(send, client):
    request = older.ExportRequest(kind=2, schema="default", graph=client.graph)
    error = send("/ultipa.UltipaControls/Export", request, {"user": "root", "password": "root"})
    assert "nodes or edges" in error.details()


@pytest.mark.parametrize(
    "zone",
    [{"tz": "../x"}, {"tz": "Asia"}]
    + [{"tz_offset": bad} for bad in ("nan", "+0260", "+2500", "0200", "02:00", "86400", "1_0")],
)
def test_an_unknown_time_zone_is_refused(status_of, zone):
    status = status_of("/ultipa.UltipaRpcs/Query", older.V5QueryRequest(text="return 1"), **zone)
    assert (status.code, status.message[:17]) == (older.PARAM_ERROR, "unknown time zone")


def nested(depth):
    data = bytes(2)
    for _ in range(depth):
        data = struct.pack("<HB?I", 1, v6.LIST, False, len(data)) + data
    return v6.Value(type=v6.LIST, data=data)


@pytest.mark.parametrize(
    ("value", "code"),
    [
        (v6.Value(type=v6.INT64, data=bytes(7)), "INVALID_ARGUMENT"),
        (v6.Value(type=v6.DATE, data=bytes(4)), "INVALID_ARGUMENT"),
        (v6.Value(type=v6.DECIMAL, data=b"one"), "INVALID_ARGUMENT"),
        (v6.Value(type=v6.LIST, data=b"\x02\x00\x07\x00\x00\x00\x00\x00"), "INVALID_ARGUMENT"),
        (v6.Value(type=v6.POINT, data=bytes(20)), "UNIMPLEMENTED"),
        (nested(100), "RESOURCE_EXHAUSTED"),
    ],
)
def test_bad_v6_values_are_refused_by_place(send, session, value, code):
    named = v6.NamedValue(name="p", value=value)
    query = v6.QueryRequest(text="RETURN $p", parameters=[named])
    batch = v6.InsertNodesRequest(nodes=[v6.Node(), v6.Node(properties=[named])])
    for path, request, place in (
        ("/gqldb.QueryService/Gql", query, "parameter 'p'"),
        ("/gqldb.DataService/InsertNodes", batch, "row 1, property 'p'"),
    ):
        error = send(path, request, session)
        assert (error.code().name, place in error.details()) == (code, True)


def test_random_bytes_of_any_type_never_cause_an_internal_error(send, status_of, session, client):
    client.query('create().node_property(@default, "p", text)')
    chance = random.Random(1)
    for value_type in range(36):
        for size in (0, 1, 4, 8, 11, 12, 13):
            data = chance.randbytes(size)
            request = two_nodes(value_type, data, [data], [chance.randrange(28)])
            assert status_of("/ultipa.UltipaRpcs/InsertNodes", request).code != older.SYSTEM_ERROR
            named = v6.NamedValue(name="p", value=v6.Value(type=value_type, data=data))
            batch = v6.InsertNodesRequest(nodes=[v6.Node(properties=[named])])
            reply = send("/gqldb.DataService/InsertNodes", batch, session)
            assert isinstance(reply, bytes) or reply.code().name not in ("INTERNAL", "UNKNOWN")
