"""Traversals, spanning trees, k-hop neighbours and paths, against networkx and plain oracles."""

import itertools
import random
import statistics

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

import hdc_client
import hdc_server
from hdc_client import InvalidArgumentError, LimitExceededError
from hdc_server.algorithms.pathfinding import khop_all
from hdc_server.kernels.structure import slices
from tests.algorithms.graphs import as_followed, messy

SEEDS = range(2)
DIRECTIONS = ["out", "in", "both"]
VIEWS = list(itertools.product(DIRECTIONS, [None, "w"]))


@pytest.fixture(autouse=True)
def short_slices(monkeypatch):
    """So that the serial kernels stop and go on many times."""
    monkeypatch.setattr(slices, "STEPS_PER_SLICE", 3)


@pytest.fixture
def written(client, tmp_path):
    """The lines of the file that an algorithm of v5 writes, with nodes named by `_id`."""

    def write(name, option="filename", **parameters):
        how = {"dialect": "v5", "mode": "write", "options": {"file": {option: "f"}}}
        job = client.run(name, "h", **how, **parameters | {"return_id_uuid": "id"}).wait()
        return client.download(job.id, "f", tmp_path).read_text().splitlines()

    return write


def depth_first_rows(graph, start, max_depth):
    rows, clock = {}, itertools.count()

    def visit(node, depth, parent):
        rows[node] = (node, depth, parent, next(clock))
        for head in graph[node] if depth != max_depth else ():
            if head not in rows:
                visit(head, depth + 1, node)
        rows[node] += (next(clock),)

    visit(start, 0, None)
    return list(rows.values())


@pytest.mark.parametrize("seed", SEEDS)
def test_searches_take_edges_in_order(load, seed):
    nodes, edges = messy(seed)
    client, start = load(edges, nodes), edges[0][0]
    for direction, limit in itertools.product(DIRECTIONS, [-1, 0, 2]):
        graph = as_followed(nodes, edges, direction)
        depths = nx.shortest_path_length(graph, start)
        tree = nx.bfs_edges(graph, start, depth_limit=None if limit < 0 else limit)
        rows = [(start, 0, None), *((head, depths[head], tail) for tail, head in tree)]
        options = {"startNode": start, "direction": direction, "maxDepth": limit}
        assert client.run("bfs", **options).rows() == rows
        assert client.run("bfs", mode="stats", **options).rows() == [(len(rows), rows[-1][1])]
        assert client.run("dfs", **options).rows() == depth_first_rows(graph, start, limit)
    for count in (0, 1, 2):
        assert client.run("bfs", maxResults=count, **options).rows() == rows[:count]


def test_traverse_writes_a_file_for_each_search(load, written):
    load("a>b a>c b>c,d")
    assert written("traverse", ids="a", traverse_type="dfs") == ["nodes", 'a,b,"c,d",c,']
    assert written("traverse", ids="a") == ["node,parent", "a,a", "b,a", "c,a", '"c,d",b']


@pytest.mark.parametrize("seed", SEEDS)
def test_the_spanning_forest_is_as_light_as_that_of_networkx(load, seed):
    nodes, edges = messy(seed)
    edges = [(tail, head, weight and weight - 1) for tail, head, weight in edges]
    client = load(edges, nodes)
    for weight in (None, "w"):
        graph = nx.MultiGraph()
        graph.add_weighted_edges_from(as_followed(nodes, edges, "out", weight).edges(data="weight"))
        best = nx.minimum_spanning_tree(graph)
        total, rows = best.size("weight"), client.run("mst", weight=weight).rows()
        stored = {(tail, head, value if weight else 1) for tail, head, value in edges}
        assert {row[:3] for row in rows} <= stored
        assert nx.is_forest(nx.MultiGraph([row[:2] for row in rows]))
        assert {row[3] for row in rows} == {total} == {sum(row[2] for row in rows)}
        assert client.run("mst", mode="stats", weight=weight).rows() == [(best.size(), total)]


def test_v5_spans_the_roots_components_by_the_least_property(client, written):
    ends = {"_from": list("abcx"), "_to": list("bcay")}
    edges = pa.table({**ends, "p": [1, 9, 4, 1], "q": [9, 2, None, 1]})
    client.load(nodes=pa.table({"_id": list("abcxy")}), edges=edges)
    client.create_hdc_graph("h")
    options = {"ids": "c", "edge_schema_property": ["p", "q"]}
    assert written("mst", **options) == ["b--[102]--c", "a--[101]--b"]
    assert written("mst", limit=1, **options) == ["b--[102]--c"]


AGGREGATES = {
    "max": max,
    "min": min,
    "sum": sum,
    "mean": statistics.mean,
    "var": statistics.pvariance,
    "dev": statistics.pstdev,
}


@pytest.mark.parametrize("seed", SEEDS)
def test_neighbourhoods_agree_with_networkx(client, written, seed, monkeypatch):
    monkeypatch.setattr(khop_all, "_PAIRS_PER_BLOCK", 7)
    nodes, edges = messy(seed)
    draw = random.Random(seed)
    values = {node: draw.choice([None, -3.5, 1e9, 1e9 + 1]) for node in nodes}
    tails, heads, _ = zip(*edges, strict=True)
    client.load(
        nodes=pa.table({"_id": nodes, "x": list(values.values())}),
        edges=pa.table({"_from": tails, "_to": heads}),
    )
    client.create_hdc_graph("h")
    for direction, least, most, has_source in ("out", 1, 1, 0), ("in", 2, 3, 1), (None, 2, 40, 0):
        graph, rows, pairs = as_followed(nodes, edges, direction), [], []
        for node in nodes:
            depths = nx.shortest_path_length(graph, node)
            near = [node] * has_source + [v for v in depths if least <= depths[v] <= most]
            known = [values[v] for v in near if values[v] is not None] or [0]
            rows.append(pytest.approx((node, *(f(known) for f in AGGREGATES.values()), len(near))))
            pairs += [f"{node},{v}" for v in near]
        options = {"k_start": least, "k_end": most, "src_include": has_source}
        options |= {"direction": direction, "return_id_uuid": "id"}
        aggregates = {"node_property": ["x"] * 6, "aggregate_opt": list(AGGREGATES)}
        assert client.run("khop_all", "h", **options, **aggregates).rows() == rows
        header, *lines = written("khop_all", "filename_ids", **options)
        assert (header, sorted(lines)) == ("_id,_id", sorted(pairs))

        depths = list(nx.shortest_path_length(graph, tails[0]).values())
        counts = [depths.count(depth) for depth in range(least - 1, most + 1)]
        hops = {"minHops": least - 1, "maxHops": most, "direction": direction or "both"}
        assert client.run("khop_fast", startNode=tails[0], **hops).rows() == [(sum(counts), counts)]


@pytest.mark.parametrize(
    ("name", "parameters", "problem"),
    [
        ("khop_all", {"k_start": 2}, "k_start 2 is above k_end 1"),
        ("khop_all", {"node_property": "x"}, "an aggregate_opt for each node_property"),
        ("khop_all", {"node_property": "x", "aggregate_opt": "sum"}, "sum of x overflows"),
        ("khop_fast", {"startNode": 0, "minHops": 4}, "minHops 4 is above maxHops 3"),
        ("mst", {}, "total weight overflows"),
        ("yens", {"source": 0, "target": 2}, "may overflow"),
    ],
)
def test_bad_input_is_named(name, parameters, problem):
    edges = {"from": np.array([0, 1]), "to": np.array([1, 2]), "weight": np.full(2, 1e308)}
    graph = hdc_server.graph(edges, nodes={"id": np.arange(3), "x": np.full(3, 1e308)})
    with pytest.raises(InvalidArgumentError, match=problem):
        graph.run(name, **parameters).rows()


def lightest_arcs(graph):
    simple = nx.DiGraph()
    simple.add_nodes_from(graph)
    simple.add_weighted_edges_from(sorted(graph.edges(data="weight"), key=lambda arc: -arc[2]))
    return simple


@pytest.mark.parametrize("seed", SEEDS)
def test_all_pairs_astar_and_yens_agree_with_networkx(load, seed):
    nodes, edges = messy(seed)
    client, draw = load(edges, nodes), random.Random(seed)
    for direction, weight in VIEWS:
        graph = lightest_arcs(as_followed(nodes, edges, direction, weight))
        costs = dict(nx.all_pairs_dijkstra_path_length(graph))
        pairs = [(u, v, costs[u][v]) for u in nodes for v in nodes if u != v and v in costs[u]]
        options = {"direction": direction, "weight": weight}
        assert client.run("apsp", **options).rows() == pairs
        stats = len(pairs), max(cost for *_, cost in pairs)
        assert client.run("apsp", mode="stats", **options).rows() == [stats]

        source, target, _ = draw.choice(pairs)
        options |= {"source": source, "target": target}
        rows = client.run("astar", **options).rows()
        path = rows[0][2]
        assert rows == [(node, costs[source][node], path) for node in path]
        assert nx.path_weight(graph, path, "weight") == costs[source][target]

        best = itertools.islice(nx.shortest_simple_paths(graph, source, target, "weight"), 12)
        expected = [(nx.path_weight(graph, path, "weight"), n) for n, path in enumerate(best, 1)]
        rows = client.run("yens", k=12, **options).rows()
        assert [row[1:] for row in rows] == expected
        assert len({tuple(path) for path, *_ in rows}) == len(rows)
        for path, cost, _ in rows:
            assert nx.is_simple_path(graph, path)
            assert (path[0], path[-1]) == (source, target)
            assert nx.path_weight(graph, path, "weight") == cost


def test_paths_to_the_source_itself_and_to_nowhere(load):
    client = load("a>b b>a c>a")
    assert client.run("astar", source="a", target="a").rows() == [("a", 0, ["a"])]
    assert client.run("yens", source="a", target="a").rows() == [(["a"], 0, 1)]
    for name, stats in (("astar", (0, -1)), ("yens", (0, -1, -1))):
        assert client.run(name, source="a", target="c").rows() == []
        assert client.run(name, mode="stats", source="a", target="c").rows() == [stats]


def test_results_past_the_limits_are_refused():
    tails, heads = zip(*itertools.permutations(range(6), 2), strict=True)
    with (
        hdc_server.Server(limits={"result_paths": 10, "memory_bytes": 200_000_000}) as server,
        hdc_client.connect(server.address) as client,
    ):
        ends = {"_from": list(map(str, tails)), "_to": list(map(str, heads))}
        client.load(nodes=pa.table({"_id": list(map(str, range(3000)))}), edges=pa.table(ends))
        with pytest.raises(LimitExceededError, match="lower k"):
            client.run("yens", source="0", target="1", k=2**60)
        with pytest.raises(LimitExceededError, match=r"3,000 sources by 3,000 targets.*stream it"):
            client.run("apsp")
        assert len(client.run("apsp", mode="stream").rows()) == len(tails)

        chain = [f"{number:0>99}" for number in range(1500)]
        links = pa.table({"_from": chain[:-1], "_to": chain[1:]})
        client.load(nodes=pa.table({"_id": chain}), edges=links)
        far = {"source": chain[0], "target": chain[-1]}
        for name in ("astar", "shortestpath"):
            with pytest.raises(LimitExceededError, match=r"path of 1,500 nodes.*stream it"):
                client.run(name, **far)
            assert client.run(name, mode="stats", **far).rows() == [(1500, 1499)]


@pytest.mark.parametrize("seed", SEEDS)
def test_longest_paths_agree_with_networkx(load, seed):
    nodes, edges = messy(seed)
    edges = [edge for edge in edges if edge[0] > edge[1]]
    graph, client = as_followed(nodes, edges, "out"), load(edges, nodes)
    depths = {v: n for n, layer in enumerate(nx.topological_generations(graph)) for v in layer}
    rows = client.run("longestpathdag").rows()
    assert [row[:2] for row in rows] == [(node, depths[node]) for node in nodes]
    for node, depth, before in rows:
        assert before in ([u for u in graph.pred[node] if depths[u] == depth - 1] or [None])
    stats = len(nodes), nx.dag_longest_path_length(graph)
    assert client.run("longestpathdag", mode="stats").rows() == [stats]


@pytest.mark.parametrize("edges", ["c>d d>c d>a b>c", "b>c c>c c>a"])
def test_a_cycle_has_no_longest_path(load, edges):
    with pytest.raises(InvalidArgumentError, match=r"'[cd]' -> '[cd]'\) is on a cycle"):
        load(edges).run("longestpathdag")
