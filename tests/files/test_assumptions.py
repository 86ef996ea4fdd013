"""What the commands say that they assumed about a file, and their advice when they fail."""

import gzip

import pytest

from hdc_server.cli import file_loading
from hdc_server.cli.flags import size
from tests.files.kinds import KINDS, PAJEK

FRIENDS = "source,target,year\nIda,Jo,1999\nKim,Jo,2001\nKim,Lee,2002\n"
GEPHI = KINDS["Gephi"].text
MIXED = KINDS["GMNS"].text


@pytest.mark.parametrize(
    ("text", "options", "rows", "remarks"),
    [
        (
            FRIENDS,
            ("--source", "Ida"),
            ["Jo,1"],
            [
                "costs count hops; --weight COL names one (there are numbers in 'year')",
                "one way, from 'source' to 'target'; "
                "2 of the 4 nodes were not reached; --direction both",
            ],
        ),
        (GEPHI, ("--source", "p"), ["q,2", "r,3"], ["both ways, as the file is undirected; every"]),
        (GEPHI, ("--source", "p", "--direction", "out"), [], ["though the file is undirected"]),
        (
            KINDS["pgRouting"].text,
            ("--source", 3, "--direction", "in"),
            ["1,3.5", "2,0.5", "4,2", "5,4.5"],
            ["(reverse_cost) is the cost back", "each way that the file allows, backwards"],
        ),
        (MIXED, ("--source", "p"), ["q,1", "r,2"], ["an edge back", "1 of the 4 nodes was not"]),
        (MIXED, ("--source", "p", "--direction", "out"), ["q,1"], ["loaded once", "2 of the 4"]),
        (MIXED, ("--source", "p", "--stats"), ["3,2"], ["1 of the 4 nodes was not"]),
        ("1 2 1700000000\n", ("--source", 1), ["2,1700000000"], ["column 3 was taken", "--hops"]),
        (
            "x,7,p,q\n",
            ("--source", "p", "--from", 3, "--to", 4),
            ["q,1"],
            ["edges from column 3 to column 4, no weight"],
        ),
        (PAJEK, ("--source", "Quay", "--limit", 1, "--order", "asc"), ["3,1"], ["2 of the 6"]),
    ],
)
def test_the_summary_says_what_was_assumed(sssp, text, options, rows, remarks):
    result = sssp("-", *options, input=text)
    assert sorted(result.stdout.splitlines()[1:]) == rows
    assert [remark for remark in remarks if remark not in result.stderr] == []


@pytest.mark.parametrize(
    ("source", "advice"),
    [("1", "did you mean '1.0'?"), ("Pier", "it is in 'via', and --from and --to choose the ends")],
)
def test_a_source_that_is_no_node_gets_advice(sssp, source, advice):
    result = sssp("-", "--source", source, input="from,to,via\n1.0,2.0,Pier\n")
    assert result.exit_code == 1
    assert advice in result.stderr


@pytest.mark.parametrize(
    ("text", "pair", "ending"),
    [
        (GEPHI, ("p", "q"), "both ways, as the file is undirected"),
        (FRIENDS, ("Ida", "Jo"), "one way, from 'source' to 'target'"),
        (FRIENDS, ("Ida", "Lee"), "not reached; --direction both follows edges either way"),
    ],
)
def test_a_pair_is_told_of_other_nodes_only_if_it_has_no_path(sssp, text, pair, ending):
    result = sssp("-", "--source", pair[0], "--target", pair[1], input=text)
    assert result.stderr.rstrip().endswith(ending)


def test_words_in_a_guessed_weight_name_the_options_for_the_ends(sssp):
    assert (
        "name the ends with --from and --to" in sssp("-", "--source", "p", input="x,7,p,q").stderr
    )


def test_an_import_stores_an_undirected_edge_once_and_says_so(served, client):
    assert "search the graph with no direction" in served("import", "-", input=GEPHI).stderr
    assert len(client.export("edges").read().rows()) == 2


def test_an_import_stores_each_row_of_a_mixed_file_once(served, client):
    assert "each is loaded once" in served("import", "-", input=MIXED).stderr
    assert len(client.export("edges").read().rows()) == 3


def test_prefixes_keep_kinds_apart_across_files(served, client):
    served("import", "--nodes", "-", "--schema", "Person", "--prefix-ids", input="id|age\n1|30\n")
    for text in ("Person.id|Person.id\n1|2\n", "Person.id|Tag.id\n1|2\n", "PostId|TagId\n1|2\n"):
        served("import", "-", "--prefix-ids", input=text)
    nodes = client.export("nodes").read().to_arrow()["_id"].to_pylist()
    assert sorted(nodes) == ["Person:1", "Person:2", "Post:1", "Tag:2"]
    assert "needs the kind of node" in served("import", "-", "--prefix-ids", input=MIXED).stderr


def test_files_that_name_kinds_of_node_are_told_of_prefixes(served):
    def advises(*arguments, text):
        return "give each --prefix-ids" in served("import", *arguments, input=text).stderr

    assert advises("-", text="Person.id|Person.id\n1|2\n")
    assert advises("-", text="Person.id|Tag.id\n1|1\n")
    assert advises("--nodes", "-", text="id:ID(Tag)\n3\n")
    assert advises("--nodes", "-", "--schema", "Place", text="id\n1\n")
    assert not advises("-", "--prefix-ids", text="Person.id|Person.id\n1|2\n")
    assert not advises("-", text="from,to\n1,2\n")


def test_sizes_take_units(sssp):
    assert [size(text) for text in ("4096", "2k", "1.5M", "8GiB")] == [4096, 2048, 3 << 19, 8 << 30]
    arguments = ("-", "--source", 1, "--max-decompressed-bytes")
    assert "limit of 1,024" in sssp(*arguments, "1K", input=gzip.compress(b"1 2\n" * 999)).stderr
    for bad in ("0", "1.5", "-1K", "many"):
        assert "is not a size" in sssp(*arguments, bad).stderr


def test_running_out_of_memory_names_the_file_and_what_to_do(hdc, monkeypatch):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr(file_loading, "read_graph", exhaust)
    result = hdc("import", "roads.csv")
    assert result.exit_code == 1
    assert "roads.csv: out of memory; free some" in result.stderr
