"""`hdc algo`."""

import json

import networkx as nx
import pytest

EDGES = "from,to,weight,km\n007,b,1,5\nb,c,3,5\nc,007,1,5\nb,d,1,2\n"


@pytest.fixture
def algo(hdc, tmp_path):
    (tmp_path / "edges.csv").write_text(EDGES)

    def run(name, *arguments):
        ran = hdc("algo", name, str(tmp_path / "edges.csv"), *arguments, "--format", "json")
        reply = json.loads(ran.stdout or "{}")
        return ran, reply["results"][0]["rows"] if "results" in reply else None

    return run


def test_with_no_name_it_lists_the_algorithms(hdc):
    lines = hdc("algo", "--format", "csv").stdout.splitlines()
    assert any(line.startswith("leiden,communities,v4 v5 v6,maxIterations ") for line in lines)
    older = hdc("algo", "--dialect", "v4").stdout
    assert "page_rank" in older and "pagerank" not in older


@pytest.mark.parametrize(
    ("flags", "kind", "weight"),
    [
        ([], nx.DiGraph, "weight"),
        (["--hops"], nx.DiGraph, None),
        (["weight="], nx.DiGraph, None),
        (["weight=km"], nx.DiGraph, "km"),
        (["--undirected", "--weight", "km"], nx.Graph, "km"),
    ],
)
def test_weights_and_direction(algo, flags, kind, weight):
    columns = [("weight", float), ("km", float)]
    graph = nx.parse_edgelist(EDGES.split()[1:], delimiter=",", create_using=kind, data=columns)
    _, rows = algo("pagerank", "damping=0.5", "tolerance=1e-12", "maxIterations=99", *flags)
    assert dict(rows) == pytest.approx(nx.pagerank(graph, 0.5, weight=weight, tol=1e-12))


def test_values_are_read_as_the_parameter_takes_them(algo):
    for ids in ("007,d", "[007, d]", '["007", "d"]'):
        ran, rows = algo("degree", f"ids={ids}", "normalized=true", "--hops")
        assert [(row[0], row[2]) for row in rows] == [("007", 2 / 3), ("d", 1 / 3)]
    assert "degree of v6 on 4 nodes and 4 edges, with no weight" in ran.stderr
    assert algo("sssp", "ids=007", "direction=out", "order=desc", "limit=1")[1] == [["c", 4]]
    assert algo("sybilrank", "trustedNodes=007,b", "--stats")[1][0][:2] == [4, 2]


def test_a_weight_of_text_is_not_called_missing(algo, tmp_path):
    (tmp_path / "edges.csv").write_text("from,to,line\na,b,red\n")
    ran, _ = algo("pagerank", "weight=line")
    assert ran.exit_code == 1
    assert "the weight 'line' must be numeric" in ran.stdout + ran.stderr


@pytest.mark.parametrize("dialect", ["v4", "v5", "v6"])
def test_rows_name_nodes_by_their_ids(algo, dialect):
    _, rows = algo("degree", "--dialect", dialect)
    assert {row[0] for row in rows} == {"007", "b", "c", "d"}


def test_a_node_file_gives_properties_and_isolated_nodes(algo, tmp_path):
    (tmp_path / "nodes.csv").write_text("id,team\n007,x\nb,x\nc,x\nlone,y\n")
    _, rows = algo("conductance", "communityProperty=team", "--nodes", str(tmp_path / "nodes.csv"))
    assert rows == [["x", 1, 7, 1], ["y", 0, 0, 0]]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["pagerank", "damping"], 2, "PARAM=VALUE"),
        (["pagerank", "limit=1", "limit=2"], 2, "'limit' is given twice"),
        (["pagerank", "dampin=0.5"], 1, "did you mean 'damping'"),
        (["pagerank", "damping=much"], 1, "between 0 and 1"),
        (["degree", "ids=nobody"], 1, "'nobody'"),
        (["node2vec"], 1, "Node2Vec"),
    ],
)
def test_mistakes_are_named(algo, arguments, status, message):
    ran, _ = algo(*arguments)
    assert ran.exit_code == status
    assert message in ran.stdout + ran.stderr
