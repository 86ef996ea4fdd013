"""How values are printed in each format."""

import csv
import json
from datetime import UTC, date, datetime
from decimal import Decimal

import pyarrow as pa
import pytest

from tests.api.helpers import json_lines

PATH = 'ab().src({_id == "d"}).dest({_id == "b"}).depth(1) as p return p{*}'


@pytest.mark.parametrize(
    ("value", "kind", "text"),
    [
        (0.1, pa.float32(), "0.1"),
        ([0.1, None], pa.list_(pa.float32()), "[0.1, null]"),
        (0.1 + 0.2, pa.float64(), "0.30000000000000004"),
        (float("nan"), pa.float64(), '"NaN"'),
        (float("-inf"), pa.float64(), '"-Infinity"'),
        (2**64 - 2, pa.uint64(), "18446744073709551614"),
        (Decimal("12345678901234567890.10"), pa.decimal128(22, 2), "12345678901234567890.10"),
        (datetime(2024, 1, 5), pa.timestamp("us"), '"2024-01-05 00:00:00"'),
        (datetime(2024, 1, 5, 1, 2, 3, 4), pa.timestamp("us"), '"2024-01-05 01:02:03.000004"'),
        (datetime(2024, 1, 5, tzinfo=UTC), pa.timestamp("s", "UTC"), '"2024-01-05 00:00:00"'),
        (date(2024, 1, 5), pa.date32(), '"2024-01-05"'),
        (b"\xff\x00", pa.binary(), '"/wA="'),
        ("é\n\u2028", pa.string(), '"é\\n\\u2028"'),
        (None, pa.int32(), "null"),
    ],
)
def test_json_values(connected, client, value, kind, text):
    client.load(nodes=pa.table({"_id": ["a"], "p": pa.array([value], kind)}))
    run = connected("--format", "json", "-e", "find().nodes() as n return n.p, n{*}")
    node = f'{{"_id": "a", "_uuid": 1, "schema": "default", "values": {{"p": {text}}}}}'
    assert run.stdout == (
        f'{{"results": [{{"name": "n.p", "columns": ["n.p"], "rows": [[{text}]]}}, '
        f'{{"name": "n", "columns": ["n"], "rows": [[{node}]]}}]}}\n'
    )


def test_a_path_in_each_format(connected, diamond):
    nodes = [{"_id": i, "_uuid": u, "schema": "default", "values": {}} for i, u in ("d4", "b2")]
    ends = {"_from": "b", "_to": "d", "_from_uuid": 2, "_to_uuid": 4}
    path = {
        "nodes": [node | {"_uuid": int(node["_uuid"])} for node in nodes],
        "edges": [{"_uuid": 103, **ends, "schema": "default", "values": {"w": 3}}],
    }
    (line,) = json_lines(connected("--format", "json", "-e", PATH).stdout)
    assert line["results"][0]["rows"] == [[path]]
    _, (cell,) = csv.reader(connected("--format", "csv", "-e", PATH).stdout.splitlines())
    assert json.loads(cell) == path
    assert connected("-e", PATH).stdout.splitlines()[2] == "(d)<-[103 {w: 3.0}]-(b)"


def test_mixed_values_keep_their_types(connected):
    (line,) = json_lines(connected("--format", "json", "-e", 'return [1, "1", [2]] as x').stdout)
    assert line["results"][0]["rows"] == [[[1, "1", [2]]]]


def test_an_empty_result_keeps_its_columns(connected):
    text = "find().nodes() as n return n._id"
    assert connected("-e", text).stdout == "n._id\n-----\n"
    assert connected("-e", text, "--format", "csv").stdout == "n._id\n"
    (line,) = json_lines(connected("-e", text, "--format", "json").stdout)
    assert line == {"results": [{"name": "n._id", "columns": ["n._id"], "rows": []}]}


def test_a_table_is_aligned_and_harmless(connected, client):
    client.load(nodes=pa.table({"_id": ["图图", "a\n\x1b[2J"], "size": [1.5, None]}))
    run = connected("-e", "find().nodes() as n return n._id as id, n.size as size")
    assert run.stdout.splitlines() == [
        "id       size",
        "-------  ----",
        "图图      1.5",
        "a\\n\N{REPLACEMENT CHARACTER}[2J  null",
    ]


def test_csv_guards_formulas_unless_told_not_to(connected):
    arguments = ("--format", "csv", "-e", 'return "=1+1" as a, -1 as b')
    guarded = connected(*arguments)
    assert guarded.stdout == "a,b\n'=1+1,-1\n"
    assert "1 cell " in guarded.stderr
    assert connected(*arguments, "--no-formula-guard").stdout == "a,b\n=1+1,-1\n"


def test_a_result_of_many_batches_is_whole_in_each_format(connected, client):
    ids = [f"{n:0100}" for n in range(50_000)]
    client.load(nodes=pa.table({"_id": ids}))
    text = ("-e", "find().nodes() as n return n._id")
    assert connected(*text).stdout.split()[2:] == ids
    assert connected(*text, "--format", "csv").stdout.split()[1:] == ids
    (line,) = json_lines(connected(*text, "--format", "json").stdout)
    assert line["results"][0]["rows"] == [[id_] for id_ in ids]


def test_an_open_graph_has_no_null_properties(connected, client):
    graph = f"{client.graph}_open"
    client.query(f"CREATE GRAPH {graph} ANY", dialect="v6")
    client.query("INSERT (:A {_id: 'a', x: 1}), (:A {_id: 'b', y: 2})", graph=graph, dialect="v6")
    text = ("--graph", graph, "-e", "MATCH (n {_id: 'a'}) RETURN n, properties(n)")
    (line,) = json_lines(connected(*text, "--format", "json").stdout)
    node, properties = (result["rows"][0][0] for result in line["results"])
    assert node["values"] == properties == {"x": 1}
    assert "(a:A {x: 1})" in connected(*text).stdout
