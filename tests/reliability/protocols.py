"""Valid requests of every protocol, and a plain channel on which to send anything."""

import base64
import itertools
import struct

import grpc
import pyarrow as pa

from hdc_client import _hdc_pb2 as ours
from hdc_server.wire.gqldb import messages_pb2 as v6
from hdc_server.wire.ultipa import messages_pb2 as older

GRAPH = "lab"
NODES = pa.table({"_id": ["K", "L"], "_schema": ["town", "depot"], "name": ["k", "l"]})
NODES = NODES.append_column("people", [[1, 2]]).append_column("rate", [[None, 1.5]])
EDGES = pa.table({"_from": ["A", "K"], "_to": ["M", "A"], "km": [1, 2], "toll": [0.5, None]})

_MAX_REPLIES = 50
_PACKED_DATETIME = (((2024 * 13 + 1) << 5 | 5) << 17) << 24
_OLDER_VALUES = [
    ("name", older.TEXT, b"text"),
    ("people", older.INT64, struct.pack(">q", 4)),
    ("code", older.UINT64, struct.pack(">Q", 4)),
    ("share", older.FLOAT, struct.pack(">f", 0.5)),
    ("rate", older.DECIMAL, b"1.25"),
    ("seen", older.TIMESTAMP, struct.pack(">I", 1_700_000_000)),
    ("opened", older.DATETIME, struct.pack(">Q", _PACKED_DATETIME)),
    ("logo", older.BLOB, b"\x01"),
    ("bays", older.LIST, older.ListValue(items=[bytes(4)]).SerializeToString()),
]
_V6_VALUES = [
    ("name", v6.STRING, b"text"),
    ("people", v6.INT64, struct.pack("<q", 4)),
    ("share", v6.DOUBLE, struct.pack("<d", 0.5)),
    ("rate", v6.DECIMAL, b"1.25"),
    ("seen", v6.TIMESTAMP, struct.pack("<qI", 1_700_000_000, 0)),
    ("opened", v6.DATE, struct.pack("<hBB", 2024, 1, 5)),
    ("bays", v6.LIST, struct.pack("<HB?Ii", 1, v6.INT32, False, 4, 7)),
]


def statement_requests(text, dialect):
    """The statement on hdc.v1, and on its own generation's protocol."""
    own = {
        "v4": ("ultipa.UltipaRpcs/Uql", older.V4QueryRequest),
        "v5": ("ultipa.UltipaRpcs/Query", older.V5QueryRequest),
        "v6": ("gqldb.QueryService/Gql", v6.QueryRequest),
    }
    method, kind = own[dialect]
    return [
        ("hdc.v1.Hdc/Execute", ours.ExecuteRequest(graph=GRAPH, text=text, dialect=dialect)),
        (method, kind(graph=GRAPH, text=text)),
    ]


def load_request(**parts):
    return "hdc.v1.Hdc/Load", ours.LoadRequest(graph=GRAPH, commit=True, **parts)


def other_requests(job_id):
    """`job_id` is that of a job which wrote the file "costs"."""
    groups = {
        "hdc.v1.Hdc/": _our_requests(job_id),
        "ultipa.Ultipa": _older_requests(job_id),
        "gqldb.": _v6_requests(),
    }
    return [(start + end, request) for start, group in groups.items() for end, request in group]


def _our_requests(job_id):
    search = {"graph": GRAPH, "hdc_graph": "h", "direction": "out", "edge_schema_property": ["km"]}
    held = {"nodes": {"town": {"names": ["name"]}}, "edges": {"*": {"names": ["*"]}}}
    query = {"text": "RETURN $x", "parameters_json": '{"x": [1, "a"]}'}
    return [
        ("Execute", ours.ExecuteRequest(graph=GRAPH, **query)),
        ("Export", ours.ExportRequest(graph=GRAPH, kind="nodes", schema="town", hdc_graph="h")),
        ("CreateHdcGraph", ours.CreateHdcGraphRequest(graph=GRAPH, name="typed", **held)),
        ("ListHdcGraphs", ours.GraphRef(graph=GRAPH)),
        ("Sssp", ours.SsspRequest(source_id="A", record_path=True, limit=5, **search)),
        ("Sssp", ours.SsspRequest(source_uuid=1, impl_type="delta_stepping", delta=1, **search)),
        ("PairPaths", ours.PairPathsRequest(source="A", target="D", **search)),
        ("GetJob", ours.GetJobRequest(id=job_id)),
        ("StopJob", ours.JobRef(id=job_id)),
        ("Download", ours.DownloadRequest(job_id=job_id, name="costs")),
    ]


def _older_requests(job_id):
    def elements(schema, values, **keys):
        headers = [
            older.Header(name=name, type=type, item_types=[older.INT32] * (type == older.LIST))
            for name, type, _ in values
        ]
        row = older.Element(schema=schema, values=[data for *_, data in values], **keys)
        return older.Elements(schemas=[older.Schema(name=schema, properties=headers)], rows=[row])

    nodes = elements("depot", _OLDER_VALUES, id="N")
    edges = elements("road", [("km", older.INT32, bytes(4))], from_id="A", to_id="F")
    query = {"text": "find().nodes() as n return n{*}", "graph": GRAPH, "time_zone": "Asia/Tokyo"}
    return [
        *[("Rpcs/InsertNodes", older.InsertNodesRequest(graph=GRAPH, elements=nodes, mode=2))] * 4,
        *[("Rpcs/InsertEdges", older.InsertEdgesRequest(graph=GRAPH, elements=edges))] * 2,
        ("Rpcs/Uql", older.V4QueryRequest(**query)),
        ("Rpcs/Query", older.V5QueryRequest(**query)),
        ("Controls/Export", older.ExportRequest(graph=GRAPH, schema="town", properties=["name"])),
        ("Controls/DownloadFile", older.DownloadRequest(file_name="costs", task_id=job_id)),
    ]


def _v6_requests():
    values = [v6.NamedValue(name=n, value=v6.Value(type=t, data=d)) for n, t, d in _V6_VALUES]
    node = v6.Node(id="O", labels=["depot"], properties=values)
    nodes = v6.InsertNodesRequest(graph=GRAPH, nodes=[node], options={"mode": v6.UPSERT})
    edge = v6.Edge(label="road", from_id="A", to_id="F")
    text = "RETURN " + ", ".join(f"${value.name}" for value in values)
    query = v6.QueryRequest(graph=GRAPH, text=text, parameters=values)
    return [
        *[("DataService/InsertNodes", nodes)] * 3,
        ("DataService/InsertEdges", v6.InsertEdgesRequest(graph=GRAPH, edges=[edge])),
        ("DataService/Export", v6.ExportRequest(graph=GRAPH, nodes=True, node_labels=["depot"])),
        ("QueryService/Gql", query),
        ("QueryService/GqlStream", query),
        ("QueryService/Explain", query),
        ("QueryService/Profile", query),
        ("AdminService/GetStatistics", v6.GraphName(name=GRAPH)),
        ("GraphService/CreateGraph", v6.CreateGraphRequest(name="made", description="a note")),
        ("GraphService/GetGraphInfo", v6.GraphName(name=GRAPH)),
    ]


class RawChannel:
    """A connection that is logged in on every protocol."""

    def __init__(self, served):
        self._channel = grpc.insecure_channel(served.address, [("grpc.enable_http_proxy", 0)])
        login = v6.LoginRequest(user="root", password=served.password).SerializeToString()
        reply = self._channel.unary_unary("/gqldb.SessionService/Login")(login)
        basic = base64.b64encode(f"root:{served.password}".encode()).decode()
        self._metadata = [
            ("authorization", f"Basic {basic}"),
            ("user", "root"),
            ("password", served.password),
            ("session-id", str(v6.LoginReply.FromString(reply).session_id)),
        ]

    def close(self):
        self._channel.close()

    def start(self, method, request, timeout=60):
        """The call, which gives its replies as bytes."""
        data = request if isinstance(request, bytes) else request.SerializeToString()
        return self._channel.unary_stream(f"/{method}")(data, timeout, self._metadata)

    def send(self, method, request, timeout=60):
        """The outcome as a code, such as OK or INTERNAL, and a message."""
        call = self.start(method, request, timeout)
        try:
            replies = list(itertools.islice(call, _MAX_REPLIES))
        except grpc.RpcError as error:
            code = dict(error.trailing_metadata() or ()).get("hdc-error-code", error.code().name)
            return code, error.details()
        finally:
            call.cancel()
        if method.startswith("ultipa") and replies:
            status = older.StatusReply.FromString(replies[-1]).status
            code = {older.SUCCESS: "OK", older.SYSTEM_ERROR: "INTERNAL"}.get(status.code)
            return code or older.Code.Name(status.code), status.message
        return "OK", ""
