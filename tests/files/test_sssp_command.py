"""`hdc sssp`."""

import gzip
import json
from pathlib import Path

import pytest

METRO = (Path(__file__).parents[2] / "fixtures" / "metro.csv", "--source", "Harbour")
TIMED = (*METRO, "--weight", "minutes")
CHAIN = "a b 2\nb c 0.5\nd a 1\n"


def lines(result):
    assert result.exit_code == 0, result.stderr
    return result.stdout.splitlines()


def test_a_process_needs_nothing_but_the_file(hdc_process):
    result = hdc_process("sssp", "-", "--source", "a", "--format", "json", input=CHAIN)
    [table] = json.loads(result.stdout)["results"]
    assert (table["columns"], table["rows"]) == (["_id", "totalCost"], [["b", 2], ["c", 2.5]])


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ((), ["b,2", "c,2.5"]),
        (("--direction", "in"), ["d,1"]),
        (("--direction", "both", "--order", "desc", "--limit", 2), ["c,2.5", "b,2"]),
        (("--hops",), ["b,1", "c,2"]),
        (("--delta", 0.1), ["b,2", "c,2.5"]),
        (("--impl", "dijkstra", "--stats"), ["3,2.5"]),
        (("--format", "dst"), ["0", "2", "2.5", "inf"]),
    ],
)
def test_options(sssp, options, expected):
    result = sssp("-", "--source", "a", *options, input=gzip.compress(CHAIN.encode()))
    assert lines(result)[1:] == expected


def test_without_a_weight_it_counts_hops_and_says_so(sssp):
    result = sssp(*METRO)
    assert "Library,2" in lines(result)
    assert "costs count hops" in result.stderr


@pytest.mark.parametrize("options", [("--target", "Library"), ("--paths",)])
def test_tied_paths_are_all_given(sssp, options):
    [table] = json.loads(sssp(*TIMED, *options, "--format", "json").stdout)["results"]
    assert sorted(row for row in table["rows"] if row[1][-1] == "Library") == [
        [9, ["Harbour", "101", "Market", "103", "Old Mill", "106", "Library"]],
        [9, ["Harbour", "101", "Market", "104", "Library"]],
    ]


def test_an_unreachable_target_is_said_to_be(sssp):
    result = sssp("-", "--source", "a", "--target", "d", input=CHAIN)
    assert lines(result) == ["totalCost,_ids"]
    assert "no path" in result.stderr


def test_edge_schemas_can_be_chosen(sssp):
    edges = "from,to,:TYPE\na,b,road\na,c,ferry\n"
    assert lines(sssp("-", "--source", "a", "--edge-schema", "road", input=edges))[1:] == ["b,1"]


@pytest.mark.parametrize("name", ["km (road)", "@a.b", "_w", 'a"`b'])
def test_any_column_can_be_the_weight(sssp, name):
    edges = f"from,to,{name}\ne\u0301,b,3\n"
    assert lines(sssp("-", "--source", "e\u0301", "--weight", name, input=edges))[1:] == ["b,3"]


def test_distance_file_has_the_isolated_nodes_of_a_matrix(sssp):
    matrix = "%%MatrixMarket matrix coordinate real symmetric\n11 11 1\n10 2 0.5\n"
    expected = ["11", "inf", "0", *["inf"] * 7, "0.5", "inf"]
    assert lines(sssp("-", "--source", 2, "--format", "dst", input=matrix)) == expected


def test_trace_goes_to_stderr(sssp):
    result = sssp(*TIMED, "--delta", 5, "--trace")
    assert lines(result) == lines(sssp(*TIMED))
    header, *buckets = result.stderr.partition("delta 5, as given\n")[2].splitlines()
    assert header.split() == ["bucketStart", "delta", "step", "phases", "nodes", "relaxations"]
    assert [bucket.split()[0] for bucket in buckets][:3] == ["0", "5", "10"]


def test_plot_draws_a_small_tree_and_a_large_spread(sssp):
    lines(sssp(*TIMED, "--plot", "tree.svg"))
    assert "Observatory  (22)" in Path("tree.svg").read_text()
    chain = "".join(f"{node} {node + 1}\n" for node in range(100))
    lines(sssp("-", "--source", 0, "--plot", "spread.svg", input=chain))
    assert "Costs of 100 nodes" in Path("spread.svg").read_text()


def test_a_server_keeps_the_graph_only_if_it_is_named(sssp, served, client):
    before = client.query("show().graph()").rows()
    assert sssp(*METRO[:2], "Atlantis").exit_code == 1
    lines(sssp(*TIMED))
    assert client.query("show().graph()").rows() == before
    lines(served("sssp", *TIMED))
    assert len(client.export("edges").read().rows()) == 15
    assert client.hdc_graphs() == []


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (("--source", "z"), 1, "'standard input' has no node with _id 'z'"),
        (("--source", "a", "--weight", "km"), 1, "'km', which is no column"),
        (("--source", "a", "--nodes", "absent.csv"), 1, "absent.csv: No such file"),
        (("--source", "a", "--format", "dst", "--paths"), 2, "cannot be used with"),
        (("--source", "a", "--delimiter", "ab"), 2, "one punctuation mark"),
    ],
)
def test_mistakes(sssp, options, status, message):
    result = sssp("-", *options, input=CHAIN)
    assert (result.exit_code, result.stdout) == (status, "")
    assert message in result.stderr


def test_a_delta_for_a_method_without_buckets_is_named(sssp):
    run = sssp("-", "--source", "a", "--impl", "dijkstra", "--delta", 2, input="a b 3\n")
    assert run.stdout == "_id,totalCost\nb,3\n"
    assert "--delta has no effect on dijkstra" in run.stderr
