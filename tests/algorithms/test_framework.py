"""What the framework gives any algorithm, shown with one that is declared here."""

import subprocess
import sys
import threading
from dataclasses import dataclass, make_dataclass, replace
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest

import hdc_client
from hdc_client import InvalidArgumentError, NotFoundError
from hdc_server import Server
from hdc_server.algorithms import registry
from hdc_server.algorithms.framework.declaration import (
    V5,
    V6,
    Algorithm,
    Output,
    Spelling,
    Switch,
    summary,
)
from hdc_server.algorithms.framework.parameters import IDS, LIMIT, RETURN_ID_UUID, UUIDS, order_by
from hdc_server.algorithms.framework.result import NODES, Holds, Result, per_node
from hdc_server.core.enums import Direction
from tests.waiting import eventually

ALL_TARGETS = {"file": {"filename": "f"}, "db": {"property": "p"}, "stats": {}}


@dataclass(frozen=True)
class NoParams:
    pass


@pytest.fixture
def toy(monkeypatch):
    """Registers `out_degree`. It counts its `runs`, and waits halfway while `go` is clear."""
    state = SimpleNamespace(runs=0, go=threading.Event())
    state.go.set()

    def compute(graph, _params, context):
        state.runs += 1
        context.progress(1, 2)
        while not state.go.wait(0.01):
            context.cancellation.check()
        degrees = np.diff(graph.forward.offsets[: graph.node_count + 1])
        table = per_node(graph.node_count, degree=degrees)
        return Result({NODES: table}, lambda: {"total": degrees.sum()})

    spelling = Spelling(
        "out_degree",
        (IDS, UUIDS, order_by("degree"), LIMIT, RETURN_ID_UUID),
        rows=Output({"_{id}": "node", "degree": "degree"}, order_by="degree"),
        stats=summary(total_degree="total"),
        properties={"degree": pa.float64()},
    )
    v6 = replace(spelling, parameters=(), rows=Output({"nodeId": "node", "degree": "degree"}))
    state.algorithm = Algorithm(
        description="Counts edges.",
        compute=compute,
        params=NoParams,
        direction=Direction.OUT,
        columns={"node": Holds.NODE, "degree": pa.int64()},
        stats={"total": pa.int64()},
        dialects={V5: spelling, V6: v6},
    )
    monkeypatch.setattr(registry, "ALGORITHMS", (*registry.ALGORITHMS, state.algorithm))
    monkeypatch.setattr(registry, "algorithms", registry.algorithms.__wrapped__)  # Not cached.
    return state


@pytest.mark.parametrize(
    ("parameters", "nodes"),
    [
        ({}, "abcde"),
        ({"ids": []}, "abcde"),
        ({"order": "desc"}, "abcde"),
        ({"order": "asc"}, "ebcda"),
        ({"order": "asc", "limit": 1}, "e"),
        ({"limit": 0}, ""),
        ({"ids": ["e", "b", "b"]}, "be"),
        ({"uuids": [4, 1, 3], "order": "asc", "limit": 2}, "cd"),
    ],
)
def test_ids_then_order_then_limit(toy, diamond, parameters, nodes):
    degrees = {"a": 2, "b": 1, "c": 1, "d": 1, "e": 0}
    rows = diamond.run("out_degree", "h", return_id_uuid="id", **parameters).rows()
    assert rows == [(node, degrees[node]) for node in nodes]


def test_nodes_are_checked_before_anything_is_computed(toy, diamond):
    with pytest.raises(NotFoundError, match="no node with _id 'z'"):
        diamond.run("out_degree", "h", ids=["a", "z"])
    with pytest.raises(InvalidArgumentError, match="'ids' or 'uuids', not both"):
        diamond.run("out_degree", "h", ids="a", uuids=1)
    assert toy.runs == 0


def test_all_targets_share_one_computation(toy, diamond):
    job = diamond.run("out_degree", "h", mode="write", options=ALL_TARGETS, ids="a").wait()
    assert (job.result["rows"], job.result["nodesWritten"]) == ("1", "1")
    assert (job.result["total_degree"], toy.runs) == ("5", 1)


def test_a_job_shows_its_progress_and_can_be_stopped(toy, diamond):
    toy.go.clear()
    job_id = diamond.run("out_degree", "h", dialect="v5", mode="write", options=ALL_TARGETS).job_id
    eventually(lambda: diamond.job(job_id).progress == "computing: 50%")
    diamond.stop_job(job_id)
    with pytest.raises(hdc_client.CancelledError):
        diamond.wait(job_id)
    assert "p" not in diamond.export("nodes").read().to_arrow().column_names


def test_the_job_of_a_v6_write_ends_with_its_statement(toy, diamond):
    toy.go.clear()
    with pytest.raises(hdc_client.DeadlineExceededError):
        diamond.run("out_degree", "h", mode="write", options={"db": {"property": "p"}}, timeout=1)
    eventually(lambda: all(job.ended for job in diamond.jobs()))
    assert "p" not in diamond.export("nodes").read().to_arrow().column_names


def test_a_job_follows_its_graph_through_a_renaming(toy, diamond):
    toy.go.clear()
    reply = diamond.run("out_degree", "h", dialect="v5", mode="write", options=ALL_TARGETS)
    diamond.query(f"ALTER GRAPH {diamond.graph} RENAME TO {diamond.graph}_new")
    toy.go.set()
    reply.wait()
    nodes = diamond.export("nodes", graph=f"{diamond.graph}_new").read().to_arrow()
    assert sum(nodes["p"].to_pylist()) == 5


def test_what_will_not_fit_is_refused_beforehand(toy, diamond, monkeypatch):
    monkeypatch.setattr(registry, "ALGORITHMS", (replace(toy.algorithm, bytes_per_edge=2**60),))
    with pytest.raises(hdc_client.LimitExceededError, match=r"out_degree, estimated at .*memory"):
        diamond.run("out_degree", "h", dialect="v5", mode="write", options=ALL_TARGETS)
    assert toy.runs == 0


def test_a_slip_in_a_declaration_is_found_at_once(toy):
    with pytest.raises(ValueError, match=r"undeclared \['degree'\]"):
        replace(toy.algorithm, columns={"node": Holds.NODE})
    with pytest.raises(ValueError, match=r"no parameter or fixed value for \['rounds'\]"):
        replace(toy.algorithm, params=make_dataclass("Params", ["rounds"]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"properties": {"score": pa.int64()}}, r"no column in its rows .* \['score'\]"),
        ({"stats": Switch("kind", {1: summary(total="total")})}, r"fixed value for \['kind'\]"),
    ],
)
def test_a_slip_in_a_spelling_is_found_at_once(toy, changes, message):
    with pytest.raises(ValueError, match=message):
        replace(toy.algorithm, dialects={V5: replace(toy.algorithm.dialects[V5], **changes)})


def test_run_chooses_the_dialect_that_has_the_options(load):
    client = load("a>b c>d")
    assert client.run("louvain", "h", mode="stream", options={"mode": 2}).rows() == [(0, 2), (1, 2)]
    written = client.run("louvain", "h", mode="write", options={"file": {"filename_num": "sizes"}})
    assert written.wait().result["rows"] == "2"


def test_run_chooses_the_dialect_that_has_the_call(diamond):
    def columns(*arguments, **parameters):
        return diamond.run(*arguments, **parameters).to_arrow().column_names[:2]

    assert columns("louvain", diamond.hdc_graphs()[0]) == ["nodeId", "community"]
    assert columns("louvain", "h", phase1_loop_num=np.int64(2)) == ["_uuid", "community_id"]
    assert columns("sssp", "h", ids="a") == ["_uuid", "totalCost"]
    with pytest.raises(hdc_client.UnsupportedError, match="did you mean 'pagerank'"):
        diamond.run("pagerang", "h")
    with pytest.raises(InvalidArgumentError, match="run, stream, stats or write, not 'mutate'"):
        diamond.run("pagerank", "h", mode="mutate")
    with pytest.raises(InvalidArgumentError, match="run mode of pagerank has no option 'db'"):
        diamond.run("pagerank", "h", options={"db": {"property": "p"}})


def test_an_algorithm_that_is_not_distributed_says_so():
    with Server(ranks=1) as server, hdc_client.connect(server.address) as client:
        client.load(edges=pa.table({"_from": ["a"], "_to": ["b"]}))
        client.create_hdc_graph("d", distributed=True)
        for name in ("betweenness_centrality", "louvain"):
            with pytest.raises(hdc_client.UnsupportedError, match=f"{name} on distributed"):
                client.run(name, "d", dialect="v5", mode="write", options={"db": {"property": "p"}})
        client.drop_hdc_graph("d")
        assert client.hdc_graphs() == []


def test_algorithms_need_no_store_parser_or_socket():
    program = (
        "import sys, hdc_server.algorithms.registry, hdc_server.algorithms.framework.invocation;"
        "sys.exit(' '.join({'duckdb', 'grpc', 'lark'} & set(sys.modules)) or None)"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True).stderr == b""


def test_sssp_accepts_the_parameters_that_a_call_does_not_read(diamond):
    def rows(**parameters):
        return diamond.run("sssp", "h", ids="a", edge_schema_property="w", **parameters).rows()

    assert rows(impl_type="dijkstra", delta=0.1, paths_per_node=1) == rows()
