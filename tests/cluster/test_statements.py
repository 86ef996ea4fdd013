"""Creating, listing, using and dropping distributed projections."""

import json

import pyarrow as pa
import pytest

import hdc_client
from hdc_client import AlreadyExistsError, InvalidArgumentError, NotFoundError, UnsupportedError
from hdc_server import Server
from tests.cluster.helpers import (
    OUT,
    agreed,
    edges_of,
    listed,
    project,
    project_both,
    shards,
)

DIAMOND = "a>b:1 a>c:2 b>d:3 c>d:2 d>e:0.5"
EVERYTHING = 'nodes: {"*": ["*"]}, edges: {"*": ["*"]}, direction: "undirected", load_id: true'
SSSP = 'ids: "a", edge_schema_property: "w", return_id_uuid: "id"'
COSTS = [("b", 1), ("c", 2), ("d", 4), ("e", 4.5)]


@pytest.fixture
def diamond(three_ranks):
    project(three_ranks, DIAMOND, pa.table({"_id": list("abcde")}))
    return three_ranks


@pytest.mark.parametrize(
    ("create", "drop"),
    [
        (f'create().projection("p", {{{EVERYTHING}}})', 'drop().projection("p")'),
        (f"CREATE PROJECTION p OPTIONS {{{EVERYTHING}}}", "DROP PROJECTION p"),
    ],
)
def test_create_show_and_drop(three_ranks, create, drop):
    client = three_ranks
    client.load(edges=edges_of(DIAMOND))
    assert client.query(create).wait().result == {"node_count": "5", "edge_count": "5"}
    (row,) = client.query("SHOW PROJECTION").to_arrow().to_pylist()
    assert (row["name"], row["graph_name"], row["status"]) == ("p", client.graph, "DONE")
    assert json.loads(row["config"]).keys() == {"nodes", "edges", "direction", "load_id"}
    assert client.query("hdc.graph.show()").rows() == []
    client.query(drop)
    assert listed(client) == []
    with pytest.raises(NotFoundError):
        client.sssp("p", "a")


def test_shards_divide_the_graph(three_ranks):
    spokes = [str(number) for number in range(299)]
    project(three_ranks, pa.table({"_from": spokes, "_to": ["hub"] * 299}))
    parts = shards(three_ranks)
    assert [part["rank"] for part in parts] == [0, 1, 2]
    assert [part["node_count"] for part in parts] == [100] * 3
    counts = sorted((part["edge_in_count"], part["edge_out_count"]) for part in parts)
    assert counts == [(0, 100), (0, 100), (299, 99)]
    three_ranks.sssp_stats("d", "hub")
    assert all(
        new["bytes"] > old["bytes"] for old, new in zip(parts, shards(three_ranks), strict=True)
    )


def test_it_holds_only_what_was_chosen(three_ranks):
    client = three_ranks
    nodes = pa.table({"_id": list("abcd"), "_schema": ["town", "town", "port", "town"]})
    edges = edges_of("a>b:5 a>c:1 c>b:1 b>d:1 a>d:1")
    client.load(nodes=nodes, edges=edges.append_column("_schema", [["road"] * 4 + ["rail"]]))
    project_both(client, nodes={"town": []}, edges={"road": ["w"]})
    assert agreed(client, **OUT) == [("b", 5), ("d", 6)]


def test_a_graph_with_no_edges(three_ranks):
    project(three_ranks, None, pa.table({"_id": ["a"]}))
    assert agreed(three_ranks, record_path=True) == []
    assert agreed(three_ranks, call="sssp_stats").nodes_reached == 1


def test_it_is_a_snapshot(diamond):
    diamond.load(edges=edges_of("a>e:1"))
    assert agreed(diamond, **OUT) == COSTS


def test_the_ways_to_call(diamond, tmp_path):
    for text in [
        f"exec{{algo(sssp).params({{{SSSP}}}) as r return r}} on d",
        f"exec{{algo(sssp).params({{{SSSP}}}).stream() as r return r}} on d",
        f'CALL algo.sssp.run("d", {{{SSSP}}}) YIELD r RETURN r',
    ]:
        assert diamond.query(text).rows() == COSTS
    files = []
    for name in "hd":
        job = diamond.sssp_to_file(name, "a", f"{name}.csv", record_path=True, **OUT)
        files.append(diamond.download(diamond.wait(job.id).id, f"{name}.csv", tmp_path).read_text())
    assert files[0] == files[1]
    assert "a--[101]--b" in files[1]


def test_the_trace_has_light_rounds_and_a_heavy_one(client_on):
    traces = {}
    for ranks in (1, 3):
        client = client_on(ranks)
        project(client, "a>b:1 b>c:1 c>d:10 a>c:1.5")
        options = {"impl_type": "delta_stepping", "delta": 2, "trace": True, **OUT}
        traces[ranks] = client.sssp("d", "a", **options).to_arrow().to_pydict()
        assert traces[ranks]["bucketStart"] == [0, 10]
        assert traces[ranks]["phases"] == [3, 2]
        assert traces[ranks]["relaxations"] == [4, 0]
    assert sum(traces[1]["bytesExchanged"]) == 0 < sum(traces[3]["bytesExchanged"])


def test_requests_are_combined_by_target(three_ranks):
    project(three_ranks, " ".join(f"a>{head}:{w}" for head in "bc" for w in range(50, 0, -1)))
    options = {"impl_type": "delta_stepping", "delta": 100, "trace": True, **OUT}
    trace = three_ranks.sssp("d", "a", **options).to_arrow().to_pydict()
    assert (trace["relaxations"], trace["bytesExchanged"]) == ([100], [2 * 12])


@pytest.mark.parametrize(
    ("text", "feature"),
    [
        ('CALL algo.sssp.run("d", {ids: "a", impl_type: "dijkstra"}) YIELD r RETURN r', "dijkstra"),
        ('CALL algo.sssp.run("d", {ids: "a", impl_type: "spfa"}) YIELD r RETURN r', "spfa"),
        ("exec{find().nodes() as n return n} on d", "reading nodes or edges"),
        ("exec{find().edges() as e return count(e)} on d", "reading nodes or edges"),
        ('exec{ab().src({_id == "a"}).dest({_id == "e"}).depth(:5) as p return p} on d', ""),
    ],
)
def test_what_is_not_distributed_says_so(diamond, text, feature):
    with pytest.raises(UnsupportedError, match=f"{feature} on distributed projection 'd'"):
        diamond.query(text)


def test_other_calls_say_so_too(diamond):
    with pytest.raises(UnsupportedError, match="the algorithm pair_paths on distributed"):
        diamond.pair_paths("d", "a", "e")
    with pytest.raises(UnsupportedError, match="reading nodes or edges on distributed"):
        diamond.export("edges", hdc_graph="d").read()


def test_names_and_options(diamond):
    with pytest.raises(AlreadyExistsError, match="HDC graph 'h'"):
        diamond.create_hdc_graph("h", distributed=True)
    with pytest.raises(AlreadyExistsError, match="distributed projection 'd'"):
        diamond.create_hdc_graph("d")
    with pytest.raises(NotFoundError, match="only the HDC graph 'h'"):
        diamond.query("DROP PROJECTION h")
    with pytest.raises(NotFoundError, match="only the distributed projection 'd'"):
        diamond.query('hdc.graph.drop("d")')
    with pytest.raises(InvalidArgumentError, match="unknown option 'update'"):
        diamond.create_hdc_graph("x", distributed=True, update="sync")
    diamond.drop_hdc_graph("d")
    assert [each.name for each in diamond.hdc_graphs()] == ["h"]


def test_a_restart_rebuilds_from_the_data_as_it_stands(tmp_path):
    def started(**options):
        return Server(data=tmp_path, password="p", **options)

    with started(ranks=1) as server, hdc_client.connect(server.address, password="p") as client:
        client.load(edges=edges_of("a>b:5"))
        client.create_hdc_graph("d", distributed=True)
        client.load(edges=edges_of("a>b:3"))
    with started() as server, hdc_client.connect(server.address, password="p") as client:
        with pytest.raises(hdc_client.FailedPreconditionError, match="--ranks N"):
            client.sssp("d", "a")
        assert listed(client)[0]["status"] == "FAILED"
    with started(ranks=2) as server, hdc_client.connect(server.address, password="p") as client:
        assert client.sssp("d", "a", **OUT).rows() == [("b", 3)]
        assert len(shards(client)) == 2
