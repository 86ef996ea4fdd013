"""Louvain and Leiden against networkx and the definition of modularity, and their outputs."""

from collections import Counter

import networkx as nx
import pyarrow.parquet as pq
import pytest

from hdc_client import FailedPreconditionError, InvalidArgumentError, UnsupportedError
from hdc_server.kernels.community import local_moving
from tests.algorithms.graphs import clustered, messy

TRIANGLE_AND_PAIR = "a>b b>c c>a d>e"


def modularity(edges, community):
    """Ultipa's: a loop adds its weight once to its node's degree, and not twice."""
    inner, degrees = 0, Counter()
    for tail, head, weight in edges:
        for end in {tail, head}:
            degrees[community[end]] += weight
            inner += weight * (community[tail] == community[head])
    total = sum(degrees.values())
    return inner / total - sum((degree / total) ** 2 for degree in degrees.values())


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["louvain", "leiden"])
def test_the_stats_describe_the_rows(load, name, seed):
    nodes, edges = messy(seed)
    client = load(edges, nodes)
    counted = {"w": [e for e in edges if e[2] is not None], None: [(*e[:2], 1) for e in edges]}
    for weight, weighed in counted.items():
        rows = client.run(name, weight=weight).to_arrow().to_pydict()
        community = dict(zip(rows["nodeId"], rows["community"], strict=True))
        sizes, score = Counter(community.values()), modularity(weighed, community)
        expected = len(nodes), len(sizes), max(sizes.values()), 1, score
        (stats,) = client.run(name, mode="stats", weight=weight).rows()
        assert stats == pytest.approx(expected)
        assert list(community) == nodes
        assert rows["modularity"] == [stats[-1]] * len(nodes)
        assert sizes[community[nodes[-1]]] == 1, "an isolated node stays alone"
        assert score >= modularity(weighed, dict(zip(nodes, nodes, strict=True))) - 1e-12


@pytest.mark.parametrize("seed", range(3))
def test_the_modularity_is_level_with_networkx(load, seed):
    nodes, edges = clustered(seed, groups=8, size=25)
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from(edges)
    theirs = nx.community.modularity(graph, nx.community.louvain_communities(graph, seed=seed))
    client = load(edges, nodes)
    for name in ("louvain", "leiden"):
        (stats,) = client.run(name, mode="stats", weight="w").rows()
        assert stats[-1] >= 0.99 * theirs


@pytest.mark.parametrize("seed", range(3))
def test_leidens_communities_are_connected_however_early_it_stops(load, seed):
    nodes, edges = clustered(seed, groups=1, size=400, inner=1)
    client, graph = load(edges, nodes), nx.MultiGraph()
    graph.add_nodes_from(nodes)
    graph.add_weighted_edges_from(edges)
    counts = {}
    for levels, resolution, theta in [(1, 1, 0.01), (2, 1, 1e308), (10, 0.3, 0), (10, 3, 0.01)]:
        options = {"maxIterations": levels, "resolution": resolution, "theta": theta}
        rows = client.run("leiden", weight="w", **options).rows()
        groups = nx.utils.groups({node: community for node, community, *_ in rows}).values()
        assert all(nx.is_connected(graph.subgraph(group)) for group in groups)
        expected = nx.community.modularity(graph, groups, resolution=resolution)
        assert rows[0][-1] == pytest.approx(expected)
        counts[resolution] = len(groups)
    assert counts[0.3] < counts[3]


@pytest.mark.parametrize("name", ["louvain", "leiden"])
def test_nodes_that_move_at_once_do_not_swap(load, monkeypatch, name):
    """The two ends of each edge are in different blocks of one batch."""
    monkeypatch.setattr(local_moving, "_ARCS_PER_BLOCK", 1)
    nodes = [f"n{number}" for number in range(64)]
    client = load([(*ends, 1.0) for ends in zip(nodes[::2], nodes[1::2], strict=True)], nodes)
    assert [row[1] for row in client.run(name).rows()] == [number // 2 for number in range(64)]


@pytest.mark.parametrize(("nodes", "stats"), [("", (0, 0, 0, 0, 0)), ("ab", (2, 2, 1, 1, 0))])
def test_a_graph_with_no_edges(load, tmp_path, nodes, stats):
    client = load([], nodes)
    assert client.run("louvain", mode="stats").rows() == [stats]
    assert len(client.run("louvain").rows()) == len(nodes)
    targets = {"file": {"filename_ids": "ids"}, "db": {"property": "group"}}
    job = client.run("louvain", "h", dialect="v5", mode="write", options=targets).wait()
    assert len(client.download(job.id, "ids", tmp_path).read_text().split()) == 1 + len(nodes)


def test_v6_orders_nodes_by_the_size_of_their_community(load):
    rows = load(TRIANGLE_AND_PAIR).run("louvain", order="asc", limit=3).rows()
    assert [row[0] for row in rows] == ["d", "e", "a"]


def test_stream_mode_2_counts_the_members(load):
    client = load(TRIANGLE_AND_PAIR)
    call = "algo(louvain).params({projection: 'h', order: 'asc'}).stream(%s) as r return r"
    assert client.query(call % "{mode: 2}").rows() == [(1, 2), (0, 3)]
    assert client.query(call % "{mode: 1}").rows() == [(1, 0), (2, 0), (3, 0), (4, 1), (5, 1)]
    with pytest.raises(InvalidArgumentError, match=r"'mode' .* from 1 to 2"):
        client.query(call % "{mode: 3}")
    with pytest.raises(InvalidArgumentError, match="stream mode of page_rank has no option 'mode'"):
        client.query(call.replace("louvain", "page_rank") % "{mode: 2}")


def test_v4_returns_the_stats_beside_the_rows(load):
    client = load(TRIANGLE_AND_PAIR)
    call = "algo(louvain).params({%s}) as results, stats return results, stats"
    results, stats = client.query(call % "limit: 4", dialect="v4").results
    assert (len(results.rows()), stats.rows()) == (4, [(2, pytest.approx(0.375))])
    with pytest.raises(UnsupportedError, match="second alias"):
        client.query(call % "projection: 'h'")
    with pytest.raises(FailedPreconditionError, match="LTE"):
        client.query(call % "edge_schema_property: 'w'", dialect="v4")


@pytest.mark.parametrize(
    ("parameters", "texts"),
    [
        (
            {"dialect": "v4"},
            ['\'=a,0\n"b,",0\nc,1\n', '0,\'=a,"b,",\n1,c,\n', "0,2\n1,1\n"],
        ),
        (
            {"hdc_graph": "h", "return_id_uuid": "both"},
            [
                '_id,_uuid,community_id\n\'=a,1,0\n"b,",2,0\nc,3,1\n',
                'community_id,_ids,_uuids\n0,"\'=a;b,;",1;2;\n1,c;,3;\n',
                "community_id,count\n0,2\n1,1\n",
            ],
        ),
    ],
)
def test_three_files_from_one_job(load, tmp_path, parameters, texts):
    client = load("=a>b,", ["=a", "b,", "c"])
    files = {"filename_community_id": "f1", "filename_ids": "f2", "filename_num": "f3"}
    job = client.run("louvain", mode="write", options={"file": files}, **parameters).wait()
    assert [client.download(job.id, name, tmp_path).read_text() for name in job.files] == texts
    assert (job.result["output_file3"], job.result["community_count"]) == (f"{job.id}/f3", "2")


def test_members_are_lists_in_parquet(load, tmp_path):
    client, targets = load(TRIANGLE_AND_PAIR), {"file": {"filename_ids": "f.parquet"}}
    job = client.run("louvain", "h", mode="write", options=targets, return_id_uuid="id").wait()
    table = pq.read_table(client.download(job.id, "f.parquet", tmp_path))
    assert table["_ids"].to_pylist() == [["a", "b", "c"], ["d", "e"]]
