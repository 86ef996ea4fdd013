"""`Graph`: shapes, defaults, `run`, bad input, threads and interrupts."""

import datetime
import math
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse

import hdc_server
from hdc_client import (
    BadFileError,
    InvalidArgumentError,
    LimitExceededError,
    NotFoundError,
    UnsupportedError,
)
from hdc_server.core.limits import Limits
from hdc_server.embedded import runner

EDGES = {"source": [1, 2, 1], "target": [2, 3, 3], "weight": [2.0, 3.0, 9.0]}


@pytest.fixture(params=["in process", "on a server"])
def graph(request):
    if request.param == "in process":
        return hdc_server.graph(EDGES)
    client = request.getfixturevalue("client")
    client.load(EDGES)
    return client.hdc_graph(client.create_hdc_graph("h"), id_type=int)


def test_shapes_follow_the_arguments(graph):
    assert graph.distances(1, 3) == 5
    assert graph.distances(np.int32(1), ["3", 2.0]).tolist() == [5, 2]
    assert graph.distances(pd.Series([1, 2]), 3).tolist() == [5, 3]
    assert graph.distances(pa.array([1]), range(2, 4), max_cost=math.inf).tolist() == [[2, 5]]
    assert graph.distances([]).shape == (0, 3)
    assert graph.distances((1, 2), []).shape == (2, 0)
    assert graph.nearest([]).rows() == []
    assert repr(graph) == "<hdc_client.Graph of 3 nodes and 3 directed edges, weight 'weight'>"


def test_run_takes_the_weight_and_gives_the_ids_back(graph):
    assert graph.run("deltastepping", source=np.int64(1)).rows() == [(1, 0), (2, 2), (3, 5)]
    assert graph.run("deltastepping", source=1, weight=None).rows()[-1] == (3, 1)
    assert graph.run("deltastepping", source=1, mode="stats").rows() == [(3, 5)]
    assert graph.run("sssp", ids=1, return_id_uuid="both").rows() == [(2, 2, 2), (3, 3, 5)]
    assert graph.run("route", source=1, target=3).rows() == [(5, [1, 2, 3])]
    assert graph.run("distance_matrix", sources=np.array([2]), targets=[3]).rows() == [(2, 3, 3)]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda g: g.distances([1, 4]), NotFoundError, "no node.*4"),
        (lambda g: g.distances(1, [2**70]), NotFoundError, "no node"),
        (lambda g: g.path(1, 2.5), NotFoundError, "no node 2.5"),
        (lambda g: g.nearest([True]), NotFoundError, "no node True"),
        (lambda g: g.tree(None), NotFoundError, "no node None"),
        (lambda g: g.tree([1, 2]), InvalidArgumentError, "see distances and nearest"),
        (lambda g: g.distances(1, max_cost=math.nan), InvalidArgumentError, "max_cost"),
        (lambda g: g.tree(1, max_cost=-1), InvalidArgumentError, "max_cost"),
        (lambda g: g.path(1, 2, direction="up"), InvalidArgumentError, "'up'"),
        (lambda g: g.run("pagerank", dampening=1), InvalidArgumentError, "'damping'"),
        (lambda g: g.run("pagerank", mode="write"), UnsupportedError, "write mode"),
        (lambda g: g.run("node2vec"), UnsupportedError, "node2vec"),
    ],
)
def test_bad_calls(graph, call, error, message):
    with pytest.raises(error, match=message):
        call(graph)


def frame(**columns):
    return pd.DataFrame(EDGES | columns)


@pytest.mark.parametrize(
    ("data", "options", "error", "message"),
    [
        (frame(weight=[1, math.nan, 2]), {}, InvalidArgumentError, r"'2' -> '3'\) is NaN"),
        (frame(weight=[1, math.nan, 2]).astype(object), {}, InvalidArgumentError, "is NaN"),
        (nx.Graph([(1, 2)]), {"weight": len}, InvalidArgumentError, "name of one column"),
        (frame(weight=[1, 2, -4]), {}, InvalidArgumentError, r"'1' -> '3'\) has the negative"),
        (frame(weight=[1, "far", 2]), {}, InvalidArgumentError, "row 1 it is 'far'"),
        (frame(source=[1, "2", 1]), {}, InvalidArgumentError, r"mixed types: 1 \(int\).*'2' \(str"),
        (frame(target=list("233")), {}, InvalidArgumentError, "mixed types.*column 'target'"),
        (frame(source=[1, None, 1]), {}, InvalidArgumentError, "row 1 of column 'source' is miss"),
        (frame(source=[[1]] * 3, target=[[2]] * 3), {}, InvalidArgumentError, "cannot hold ids"),
        (frame(), {"weight": "wieght"}, NotFoundError, "did you mean 'weight'"),
        (frame(), {"nodes": [1, 2, 1]}, InvalidArgumentError, "the id 1 more than once"),
        (frame(), {"threads": 0}, InvalidArgumentError, "threads"),
        (frame(src=0, dst=0), {}, InvalidArgumentError, "name them with source= and target="),
        (EDGES | {"weight": [1]}, {}, InvalidArgumentError, "differ in length"),
        (EDGES | {"weight": np.array(1)}, {}, InvalidArgumentError, "not a column"),
        (EDGES | {"weight": b"239"}, {}, InvalidArgumentError, "not a column"),
        ([(1, 2), (2, 3, 4)], {}, InvalidArgumentError, "row 1 is"),
        (nx.Graph([(1, "a")]), {}, InvalidArgumentError, "mixed types"),
        (nx.Graph([(1, 2)]), {"weight": "km"}, NotFoundError, "'km'"),
        (scipy.sparse.eye_array(2, 3), {}, InvalidArgumentError, r"square, not \(2, 3\)"),
        (np.ones((4, 2)), {}, InvalidArgumentError, "square"),
        (np.eye(2), {"nodes": [5, 6]}, InvalidArgumentError, "its own nodes"),
        ("absent.csv", {}, BadFileError, "absent.csv"),
        (7, {}, InvalidArgumentError, "int"),
    ],
)
def test_bad_data(data, options, error, message):
    with pytest.raises(error, match=message):
        hdc_server.graph(data, **options).distances(1)


def test_ids_keep_their_type_and_merge():
    edges = frame().astype({"source": "int16", "target": "int16"})
    graph = hdc_server.graph(edges)
    assert graph.nodes.dtype == graph.tree(1).to_pandas()["node"].dtype == "int16"
    assert len(graph.nearest([1]).to_pandas().merge(edges, left_on="node", right_on="target")) == 3
    days = [datetime.date(2024, 1, day) for day in (3, 1)]
    assert hdc_server.graph([days]).run("deltastepping", source=days[0]).rows()[1] == (days[1], 1)
    assert hdc_server.graph([(2**70, 1)]).path(2**70, 1) == [2**70, 1]
    assert hdc_server.graph([("b", "a")], nodes=["c"]).nodes.tolist() == ["c", "a", "b"]


def test_any_collection_of_rows_or_ids_will_do():
    line = nx.DiGraph([(1, 2, {"weight": 4})])
    for edges, nodes in [
        (line.edges(data=True), {9}),
        (line.edges(data="weight"), pa.array([9])),
        (iter([(1, 2, 4)]), nx.empty_graph([9]).nodes),
    ]:
        assert hdc_server.graph(edges, nodes=nodes).distances(1).tolist() == [math.inf, 0, 4]


def test_the_keys_of_a_multigraph_are_no_weights():
    line = nx.MultiDiGraph([(1, 2, {"weight": 4}), (1, 2, {"weight": 3})])
    for edges, cost in [
        (line.edges, 1),
        (line.in_edges(2, keys=True), 1),
        (line.edges(data="weight"), 3),
        (line.edges(data=True, keys=True), 3),
    ]:
        assert hdc_server.graph(edges).distances(1, 2) == cost


def test_run_tells_apart_nodes_that_print_alike():
    class Town:
        def __str__(self):
            return "Springfield"

    first, second = Town(), Town()
    graph = hdc_server.graph([(first, second, 4)])
    assert graph.run("deltastepping", source=first, mode="stats").rows() == [(2, 4)]
    assert graph.run("deltastepping", source=second, mode="stats").rows() == [(1, 0)]


def test_a_boolean_finds_only_a_boolean():
    assert hdc_server.graph([(True, False)]).path(True, np.False_) == [True, False]
    for mask in ([True], [np.True_]):
        with pytest.raises(NotFoundError, match="no node True"):
            hdc_server.graph(EDGES).distances(mask)


@pytest.mark.parametrize(("a", "b"), [("x,y", " x"), ((0, 0), (0, 1))])
def test_listed_ids_are_not_split_at_commas(a, b):
    graph = hdc_server.graph([(a, b)])
    assert len(graph.run("inducedsubgraph", nodes=[a, b]).rows()) == 1
    trust = graph.run("sybilrank", trustedNodes=[a], iterations=1, order="desc").rows()[0]
    assert trust[:2] == (graph.tree(b).rows()[0][0], 1)


@pytest.mark.filterwarnings("error")
def test_run_warns_of_the_edges_that_its_own_weight_leaves_out():
    graph = hdc_server.graph(nx.DiGraph([(1, 2, {"km": 5}), (2, 3, {"toll": 2})]))
    with pytest.warns(UserWarning, match="1 of 2 edges have no 'km'") as caught:
        assert graph.run("deltastepping", source=1, weight="km").rows() == [(1, 0), (2, 5)]
    assert caught[0].filename == __file__
    assert graph.run("sssp", ids=1, edge_schema_property=["km", "toll"]).rows()[-1] == (3, 7)


def test_matrices_and_networkx_keep_their_own_rules():
    repeated = scipy.sparse.coo_array(([1, 2], ([0, 0], [1, 1])), (2, 2))
    assert hdc_server.graph(repeated).distances(0, 1) == 3
    dense = np.array([[0, 0, 4], [math.inf, 0, 0], [0, 1, 0]])
    assert hdc_server.graph(dense).distances([0, 1]).tolist() == [
        [0, 5, 4],
        [math.inf, 0, math.inf],
    ]
    assert hdc_server.graph(nx.DiGraph([(1, 2, {"weight": 5}), (2, 3)])).distances(1, 3) == 6


def test_a_networkx_weight_may_be_named_by_a_number():
    by_year = nx.DiGraph([(1, 2, {2020: 5, 2021: 7}), (2, 3)])
    assert hdc_server.graph(by_year, weight=2021).distances(1).tolist() == [0, 7, 8]


def test_null_weights_and_guesses_are_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="1 of 3 edges have no 'weight'"):
        assert hdc_server.graph(EDGES | {"weight": [2, None, 9]}).distances(1, 3) == 9
    (tmp_path / "e.txt").write_text("007 7 3\n")
    with pytest.warns(UserWarning, match="column 3 was taken as the weight"):
        assert hdc_server.graph(tmp_path / "e.txt").tree("007").rows()[1] == ("7", 3, "007")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from;to;weight\nx;y;1,500\n", "could have decimals or thousands; to read the file"),
        ("a,b,c\nx,y,1\n", r"with source= and target= \(the columns are 'a', 'b', 'c'\); to read"),
        ("from,to,weight\nx,y,1\ny,z,--to\n", "'--to'"),
    ],
)
def test_a_bad_file_gets_advice_that_python_can_follow(tmp_path, text, message):
    (tmp_path / "e.csv").write_text(text)
    with pytest.raises(BadFileError, match=message) as raised:
        hdc_server.graph(tmp_path / "e.csv")
    assert " --" not in str(raised.value)


def test_lists_that_may_be_a_matrix_are_warned_of():
    with pytest.warns(UserWarning, match="if they are a matrix"):
        hdc_server.graph([[0, 1, 5], [1, 0, 2], [5, 2, 0]])


def test_undirected_data_stays_undirected():
    assert hdc_server.graph(nx.Graph([(1, 2)]), directed=True).path(2, 1) == [2, 1]


def test_large_ids_stay_exact_beside_a_null():
    first = 2**60 + 1
    graph = hdc_server.graph({"from": np.array([first], np.uint64), "to": [5]})
    assert (graph.nodes.tolist(), graph.nodes.dtype) == ([5, first], np.int64)
    assert graph.tree(first).head(2).to_pandas()["predecessor"].tolist() == [first, pd.NA]


def test_v5_spellings_give_ids_unless_asked_for_uuids(graph):
    assert graph.run("page_rank").columns == ["_id", "rank"]
    assert graph.run("page_rank", return_id_uuid="uuid").columns == ["_uuid", "rank"]


def test_scalars_of_arrow_and_numpy_will_do(graph):
    assert graph.path(pa.scalar(1), np.int8(3)) == [1, 2, 3]
    assert graph.distances(pa.scalar(1), max_cost=np.float32(2)).tolist() == [0, 2, math.inf]
    with pytest.raises(InvalidArgumentError, match="one column of ids"):
        graph.distances(pd.DataFrame({1: [2, 3]}))


@pytest.mark.parametrize(("a", "b"), [(5, 2), ("a", "b"), ((0, 0), (0, 1))])
def test_a_graph_can_be_pickled(a, b):
    graph = hdc_server.graph(nx.Graph([(a, b, {"km": 3})]), weight="km")
    assert graph.distances(b, a) == 3
    copy = pickle.loads(pickle.dumps(graph))
    assert (copy.distances(b, a), copy.path(b, a), copy.nodes.tolist()) == (3, [b, a], [a, b])
    assert not copy.nodes.flags.writeable


def test_a_later_change_to_the_data_does_not_reach_the_graph():
    weights, ends = np.array([2.0]), np.array([2])
    graph = hdc_server.graph({"from": [1], "to": ends, "weight": weights}, nodes=ends)
    weights[0], ends[0] = 5, 9
    assert graph.distances(1, 2) == 2


def test_every_algorithm_follows_an_undirected_graph_both_ways(client):
    club = nx.karate_club_graph()
    client.load(club)
    remote = client.hdc_graph(client.create_hdc_graph("h"), directed=False, id_type=int)
    for graph in (hdc_server.graph(club), remote):
        ranks = graph.run("pagerank", tolerance=1e-12, maxIterations=500)
        assert dict(ranks.rows()) == pytest.approx(nx.pagerank(club, tol=1e-12, max_iter=500))


def test_an_hdc_graph_keeps_its_direction_and_its_updates(diamond):
    diamond.create_hdc_graph("back", direction="in", update="sync")
    graph = diamond.hdc_graph("back", weight="w")
    assert (graph.path("b", "a"), len(graph.nodes)) == (["b", "a"], 5)
    diamond.load({"_from": ["z"], "_to": ["a"], "w": [4.0]})
    assert dict(zip(graph.nodes, graph.distances("b"), strict=True))["z"] == 5
    with pytest.raises(InvalidArgumentError, match="loaded with direction 'in'"):
        graph.tree("a", direction="out")
    with pytest.raises(InvalidArgumentError, match="a node has the id 'a'"):
        diamond.hdc_graph("h", id_type=int).tree("a")
    with pytest.raises(NotFoundError, match="no HDC graph 'g'"):
        diamond.hdc_graph("g")


def test_the_typed_searches_take_both_and_point_onwards(diamond):
    one_way = diamond.create_hdc_graph("out", direction="out")
    assert diamond.sssp("h", "e", direction="both").rows() == diamond.sssp("h", "e").rows() != []
    assert diamond.pair_paths("h", "b", "a", direction="both").rows() == [(1, ["b", "101", "a"])]
    assert diamond.sssp(one_way, "d").rows() == [("e", 1)]
    for source, options, message in [
        ("a", {"direction": "both"}, "loaded with direction 'out'"),
        ("a", {"weight": "w"}, "use edge_schema_property="),
        ("a", {"max_cost": 3}, r"hdc_graph\(name\).distances"),
        ("a", {"record_paths": True}, "use record_path$"),
        (["a", "b"], {}, r"hdc_graph\(name\).distances"),
    ]:
        with pytest.raises(InvalidArgumentError, match=message):
            diamond.sssp(one_way, source, **options)


@pytest.fixture(scope="module")
def chain():
    count = 300_000
    return hdc_server.graph({"from": np.arange(count), "to": np.arange(1, count + 1)})


@pytest.mark.parametrize("mode", ["run", "stream"])
def test_rows_too_large_to_hold_are_refused(monkeypatch, mode):
    monkeypatch.setattr(runner, "Limits", lambda: Limits(memory_bytes=1 << 22))
    graph = hdc_server.graph({"from": np.arange(2000), "to": np.arange(1, 2001)})
    with pytest.raises(LimitExceededError, match="the result"):
        graph.run("sssp", mode=mode, ids=0, record_path=1)
    with pytest.raises(LimitExceededError, match="2,001"):  # Before any row is made.
        graph.run("apsp", mode=mode)


def test_a_bad_weight_is_named_as_the_caller_knows_it():
    graph = hdc_server.graph(EDGES | {"line": ["x", "y", "z"], "gain": [1, -1, 1]})
    with pytest.raises(InvalidArgumentError, match="the weight 'line' must be numeric"):
        graph.run("pagerank", weight="line")
    with pytest.raises(InvalidArgumentError, match=r"edge in row 1 \('2' -> '3'\) has the neg"):
        graph.run("deltastepping", source=1, weight="gain")
    with pytest.raises(InvalidArgumentError, match="the edge '1' -> '0' is NaN"):
        hdc_server.graph(np.array([[0, 1], [np.nan, 0]]))


def test_a_matrix_too_large_is_refused_with_its_size(chain):
    with pytest.raises(LimitExceededError, match=r"3,000,000 sources by 300,001 targets, at 7,2"):
        chain.distances([0] * 3_000_000)


def test_threads_share_a_graph(chain):
    with ThreadPoolExecutor(4) as pool:
        trees = pool.map(lambda source: chain.tree(source, max_cost=1).rows(), range(40))
    assert list(trees) == [[(n, 0, None), (n + 1, 1, n)] for n in range(40)]


def test_ctrl_c_stops_a_search(chain):
    """Unstopped, it would take minutes, and the next long call would wait for it."""
    endless = {"tolerance": 0, "maxIterations": 10**6}
    chain.run("pagerank", maxIterations=1, limit=0)
    threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
    started = time.monotonic()
    with pytest.raises(KeyboardInterrupt):
        chain.run("pagerank", **endless)
    assert len(chain.run("pagerank", maxIterations=1, limit=1)) == 1
    assert time.monotonic() - started < 30


def test_data_in_memory_needs_neither_duckdb_nor_grpc():
    program = (
        "import sys, hdc_server, hdc_server.graphs.view\n"
        "from hdc_server.core.startup import hide_pandas; hide_pandas()\n"
        "print(hdc_server.graph([(1, 2)]).path(1, 2), {'duckdb', 'grpc'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[1, 2] set()\n"
