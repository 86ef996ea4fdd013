"""`hdc import` and `hdc export`."""

from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pytest
import scipy.io

IDS = ["007", "=sum(a)", "'=quoted", " padded ", 'a,"b"\r\nc', "e\u0301", "é", "#tag", "NA", "-1"]
NODES = pa.table(
    {
        "_id": [*IDS, "alone"],
        "_schema": ["stop"] * 10 + ["depot"],
        "label": ["", None, "12", "@home", "'", "NA", "2024-01-05", " ", "\t", "true", None],
        "=odd: name ": pa.array(range(11), pa.uint32()),
        "_2": [1] * 11,
    }
)
TYPED = {
    "weight": [0.1, 1e300],
    "small": pa.array([0.1, None], pa.float32()),
    "big": pa.array([2**64 - 1, 0], pa.uint64()),
    "price": pa.array([Decimal("1.50"), Decimal("-0.01")], pa.decimal128(6, 2)),
    "open": [True, False],
    "day": [date(2024, 1, 5), None],
    "at": [datetime(2024, 1, 5, 1, 2, 3, 456), datetime(1900, 1, 1)],
    "stamp": pa.array([datetime(2024, 1, 5, tzinfo=UTC), None], pa.timestamp("s", "UTC")),
    "raw": [b"\xfb\xff\0", b""],
    "tags": [["a;b", None, '"'], []],
    "times": [[datetime(2024, 1, 5)], None],
    "shares": [[0.1, 2.0], [float("inf")]],
}
EDGES = pa.table({"_from": IDS[:2], "_to": IDS[3:5], **TYPED})


def elements(client, graph):
    return [client.export(kind, graph=graph).read().to_arrow() for kind in ("nodes", "edges")]


@pytest.mark.parametrize(
    ("ending", "options"),
    [("csv", ()), ("csv.gz", ("--no-formula-guard",)), ("parquet", ())],
)
def test_export_then_import_gives_the_same_graph(client, served, ending, options):
    client.load(EDGES, NODES, schema="link")
    files = (f"edges.{ending}", "--nodes", f"nodes.{ending}")
    assert served("export", *files, *options).exit_code == 0
    result = served("import", *files, graph="_copy")
    assert result.exit_code == 0, result.stderr
    copies = elements(client, client.graph + "_copy")
    for original, copy in zip(elements(client, client.graph), copies, strict=True):
        assert copy.to_pylist() == original.to_pylist()
        assert copy.schema.equals(original.schema, check_metadata=True)


def test_export_says_how_many_cells_it_guarded(client, served):
    client.load(pa.table({"_from": ["=a"], "_to": ["b"], "km": [2.0]}))
    result = served("export")
    assert result.stdout == "_from,_to,_uuid,_schema,km:double\n'=a,b,101,default,2\n"
    assert "1 cell" in result.stderr


def test_an_hdc_graph_is_exported_as_a_matrix(client, served):
    edges = {"_from": [30, 4, 4], "_to": [4, 30, 100], "km": [1.5, None, 9], "_schema": list("aab")}
    client.load(pa.table(edges))
    client.create_hdc_graph("h", edges={"a": ["km"]})
    result = served("export", "m.mtx", "--hdc-graph", "h", "--weight", "km")
    assert "left out 1 edge" in result.stderr
    matrix = scipy.io.mmread("m.mtx", spmatrix=False)
    assert matrix.toarray().tolist() == [[0, 0, 0], [1.5, 0, 0], [0, 0, 0]]


def test_a_failed_export_leaves_the_old_file(served):
    Path("edges.csv").write_text("old")
    assert served("export", "edges.csv", "--hdc-graph", "absent").exit_code == 1
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


def test_import_reports_what_it_did(served):
    Path("nodes.csv").write_text("code,~label\na,city\nb,port\n")
    edges = "Start,End,~label,Weight\na,b,road,1\nb,c,ferry,2\n"
    columns = ("--from", "start", "--to", "end", "--id", "code")
    result = served("import", "-", "--nodes", "nodes.csv", *columns, input=edges)
    assert result.stdout == ""
    assert result.stderr.splitlines() == [
        "standard input: CSV, edges from 'Start' to 'End', weight 'Weight'",
        "nodes.csv: CSV, ids in 'code'",
        "nodes.csv: does not list 1 node of the graph; now created",
        "loaded 3 nodes (city 1, default 1, port 1) and 2 edges (ferry 1, road 1)",
    ]


def test_a_bad_file_loads_nothing(client, served):
    Path("nodes.csv").write_text("id\na\n")
    result = served("import", "-", "--nodes", "nodes.csv", input="from,to\na,b\nb\n")
    assert result.exit_code == 1
    assert "standard input, line 3, column 2" in result.stderr
    assert [len(table) for table in elements(client, client.graph)] == [0, 0]


def test_a_terminal_shows_progress(hdc_command, server, client, tmp_path):
    pexpect = pytest.importorskip("pexpect")
    (tmp_path / "e.csv").write_text("from,to\na,b\n")
    words = ["import", "e.csv", "--connect", server.address, "--graph", client.graph]
    shown = pexpect.run(
        " ".join(["env", "TERM=xterm", *hdc_command, *words]), cwd=tmp_path
    ).decode()
    assert "0:00:0" in shown
    assert shown.index("reading e.csv") < shown.index("loaded 2 nodes and 1 edge")


def test_what_cannot_be_exported_as_it_is_gets_a_remark(client, served):
    client.load(pa.table({"_from": ["a"], "_to": ["b"], "x": [1]}), schema="one")
    client.load(pa.table({"_from": ["b"], "_to": ["a"], "x": ["y"]}), schema="two")
    client.create_hdc_graph("h", load_id=False)
    result = served("export", "--hdc-graph", "h", "--nodes", "nodes.csv")
    assert result.stdout.splitlines()[1:] == ["1,2,101,one,1", '2,1,102,two,"""y"""']
    assert Path("nodes.csv").read_text() == "_id,_uuid,_schema\n1,1,default\n2,2,default\n"
    assert "uuids stand in" in result.stderr
    assert "different types" in result.stderr


def test_a_large_load_keeps_each_schema_to_its_own_properties(client):
    count = 500_000
    roads = pa.table(
        {"_from": pa.repeat(1, count), "_to": pa.repeat(2, count), "km": pa.arange(0, count)}
    )
    ferry = pa.table({"_from": [3], "_to": [1], "_schema": ["ferry"], "fare": [2.5]})
    client.load(pa.concat_tables([roads, ferry], promote_options="default"))
    [edge] = client.export("edges", schema="ferry").read().to_arrow().to_pylist()
    assert (edge["_uuid"], edge["_from_uuid"], edge["fare"]) == (101 + count, 3, 2.5)
    assert "km" not in edge


def test_a_misspelt_text_column_loads_nothing(client, served):
    Path("edges.csv").write_text("from,to\na,b\n")
    Path("nodes.csv").write_text("id,version\na,1.10\n")
    run = served("import", "edges.csv", "--nodes", "nodes.csv", "--text", "verison")
    assert run.exit_code == 1
    assert "--text names 'verison', which is no column; did you mean 'version'?" in run.stderr
    assert served("import", "edges.csv", "--nodes", "nodes.csv", "--text", "version").exit_code == 0
    assert client.query("MATCH (n) RETURN n.version").rows() == [("1.10",), (None,)]


@pytest.mark.parametrize(
    ("arguments", "remark"),
    [
        ("- --skip-lines 1", "is JSON Lines, so --skip-lines has no effect"),
        ("- --no-header", "so --no-header has no effect"),
        ("- --id id", "--id has no effect without --nodes"),
        ("- --weight w --text w", "is the weight, so --text has no effect"),
        ("--nodes - --weight w", "--weight have no effect without a file of edges"),
    ],
)
def test_a_flag_that_does_not_apply_is_named(served, arguments, remark):
    line = '{"from": "a", "to": "b", "id": "c", "w": 1}'
    run = served("import", *arguments.split(), input=line)
    assert run.exit_code == 0
    assert remark in run.stderr
