"""v6's bulk import sessions and `load_csv`."""

from datetime import UTC, date, datetime

import pytest

from hdc_server.wire.gqldb import messages_pb2 as pb
from tests.drivers.v6_session import V6Error, V6Session

IDS = "MATCH (n) RETURN n._id ORDER BY n._id"


@pytest.fixture
def session(server, client):
    graph = f"{client.graph}_open"
    with V6Session(server.address, graph) as session:
        session.rows(f"CREATE GRAPH {graph}; INSERT (:P {{_id: 'a', name: 'old'}})")
        yield session


class Import:
    def __init__(self, session):
        self._session = session
        self.id = session.call("BulkImportService/StartBulkImport", pb.GraphName()).id

    def nodes(self, *ids, **fields):
        name = pb.NamedValue(name="name", value=pb.Value(type=pb.STRING, data=b"new"))
        nodes = [pb.Node(id=id, labels=["P"], properties=[name]) for id in ids]
        request = pb.InsertNodesRequest(nodes=nodes, import_id=self.id, **fields)
        self._session.call("DataService/InsertNodes", request)

    def edge(self, tail, head):
        edges = [pb.Edge(label="R", from_id=tail, to_id=head)]
        request = pb.InsertEdgesRequest(edges=edges, import_id=self.id)
        self._session.call("DataService/InsertEdges", request)

    def ask(self, method):
        return self._session.call(f"BulkImportService/{method}", pb.ImportId(id=self.id))


def test_an_import_shows_once_it_has_ended(session):
    loading = Import(session)
    loading.nodes("b", "c")
    loading.edge("a", "c")
    status = loading.ask("GetBulkImportStatus")
    assert (status.is_active, status.records, session.column(IDS)) == (True, 3, ["a"])
    for _ in range(2):
        ended = loading.ask("EndBulkImport")
        assert (ended.success, ended.records, ended.state) == (True, 3, pb.ENDED)
    assert not loading.ask("AbortBulkImport").success
    assert session.rows("MATCH (a)->(b) RETURN a._id, b._id") == [("a", "c")]
    with pytest.raises(V6Error, match="has ended"):
        loading.nodes("d")


def test_an_abort_also_restores_what_was_overwritten(session):
    loading = Import(session)
    loading.nodes("a", "b", options={"mode": pb.OVERWRITE})
    aborted = loading.ask("AbortBulkImport")
    assert (aborted.success, aborted.nodes_removed, aborted.state) == (True, 1, pb.ABORTED)
    assert not loading.ask("EndBulkImport").success
    assert session.rows("MATCH (n) RETURN n._id, n.name") == [("a", "old")]


def test_a_bad_batch_aborts_its_import_and_says_so(session):
    loading = Import(session)
    loading.nodes("b")
    with pytest.raises(V6Error, match="is into graph"):
        loading.nodes("c", graph="default")
    with pytest.raises(V6Error, match=r"already exists.*rolled back"):
        loading.nodes("a")
    ended = loading.ask("EndBulkImport")
    assert (ended.success, ended.records, session.column(IDS)) == (False, 0, ["a"])
    assert "already exists" in ended.message


def load(session, data, *mapping, **settings):
    """Each of `mapping` is "PROPERTY COLUMN TYPE". The bytes go in pieces of seven."""
    listed = [dict(zip(("property", "column", "type"), m.split(), strict=False)) for m in mapping]
    given = pb.CsvSettings(**{"label": "Q", "with_header": True, "mapping": listed, **settings})
    chunks = [pb.LoadCsvRequest(chunk=data[at : at + 7]) for at in range(0, len(data), 7)]
    reply = session.call("LoaderService/LoadCsv", pb.LoadCsvRequest(settings=given), *chunks)
    return reply.imported, reply.skipped


def test_cells_are_text_as_written_unless_a_mapping_types_them(session):
    data = '\ufeff_id,zip,note\r\nb,007," é, ""q""\nx"\r\n\r\n,,\r\nc,,\r\n'.encode()
    assert load(session, data) == (2, 0)
    read = "MATCH (n:Q) RETURN n._id, n.zip, n.note"
    assert session.rows(read) == [("b", "007", ' é, "q"\nx'), ("c", None, None)]
    data = b"title\nd; 7;1.5;YES;2024-01-05;2024-01-05T09:00:00+09:00;0xBEEF;unused"
    types = ["", "INT", "float", "BOOL", "DATE", "ZONED_DATETIME", "BYTES"]
    names = ["_id", *"ifbdtx"]
    mapping = [f"{n} col{i} {t}" for i, (n, t) in enumerate(zip(names, types, strict=True))]
    load(session, data, *mapping, label="T", with_header=False, delimiter=";", skip=1)
    assert session.rows("MATCH (n:T) RETURN n._id, n.i, n.f, n.b, n.d, n.t, n.x") == [
        ("d", 7, 1.5, True, date(2024, 1, 5), datetime(2024, 1, 5, tzinfo=UTC), b"\xbe\xef")
    ]


def test_edges_to_unknown_nodes_are_skipped_and_counted(session):
    ends = {"edge": True, "from_column": "s", "to_column": "t"}
    assert load(session, b"s,t,w\na,a,1\na,nobody,2\n", **ends) == (1, 1)
    assert load(session, b"s,t,w\n", **ends) == (0, 0)
    assert session.rows("MATCH ()-[e:Q]->() RETURN e.w") == [("1",)]


def test_a_bad_file_names_its_place_and_stores_nothing(session):
    for data, mapping, settings, problem in [
        (b"_id,n\nb,1\nc,x", ["n n INT"], {}, "line 3, column 'n': 'x' is not"),
        (b"_id,n\nb,1\nc", [], {}, "line 3: expected 2 cells"),
        (b'_id\nb\n"c\nd', [], {}, "line 3, column 1: a quote is never closed"),
        (b"_id\nb\n\xe9", [], {}, "line 3: the text is not UTF-8"),
        (b"_id\nb\n\na", [], {}, "line 4: .* already exists"),
        (b"_id,_uuid\nb,9", [], {}, "cannot give '_uuid'"),
        (b"n,n\n1,2", [], {}, "two columns"),
        (b"name\nb", ["n nam"], {}, "did you mean 'name'"),
        (b"n\n1 2", ["n n POINT"], {}, "'POINT' in a CSV mapping is not supported"),
        (b"n\n1", [], {"delimiter": "ab"}, "one ASCII character"),
        (b"", [], {}, "no rows"),
        (b"", [], {"source": __file__}, "on the server is not supported"),
    ]:
        with pytest.raises(V6Error, match=problem):
            load(session, data, *mapping, **settings)
    assert session.column(IDS) == ["a"]
