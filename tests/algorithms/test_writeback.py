"""The targets of `write()`, and above all writeback to properties."""

import pyarrow as pa
import pytest

import hdc_client
from hdc_client import (
    FailedPreconditionError,
    InvalidArgumentError,
    NotFoundError,
    UnsupportedError,
)
from hdc_server import Server
from hdc_server.core import errors
from hdc_server.engine.engine import Engine
from hdc_server.query.replies import Session
from hdc_server.store.store import Store

TO_RANK = {"db": {"property": "rank"}}


def write(client, targets=TO_RANK, algorithm="page_rank", hdc_graph="h", **parameters):
    return client.run(algorithm, hdc_graph, mode="write", options=targets, **parameters)


def stored(client, name="rank"):
    return dict(client.query(f"MATCH (n) RETURN n._id, n.{name}", dialect="v6").rows())


def property_types(client):
    table = client.query("show().node_property()", dialect="v5").results[0].to_arrow()
    return {(row["schema"], row["name"]): row["type"] for row in table.to_pylist()}


@pytest.fixture
def two_schemas(load):
    """a>b b>c in the schema `default`, and a node x in `other`, which the HDC graph lacks."""
    client = load("a>b b>c")
    client.load(nodes=pa.table({"_id": ["x"]}), schema="other")
    return client


def test_every_schema_gets_the_property_and_nodes_with_no_row_get_0(two_schemas):
    client = two_schemas
    assert write(client).wait().result["nodesWritten"] == "3"
    assert stored(client) == pytest.approx({"a": 0.2, "b": 0.36, "c": 0.488, "x": 0})
    assert property_types(client) == {("default", "rank"): "float", ("other", "rank"): "float"}
    write(client, order="desc", limit=1).wait()
    assert stored(client) == pytest.approx({"a": 0, "b": 0, "c": 0.488, "x": 0})


def test_only_a_sync_hdc_graph_sees_the_property(load):
    client = load("a>b")
    client.create_hdc_graph("sync", update="sync")
    write(client, hdc_graph="sync").wait()
    assert "rank" in client.export("nodes", hdc_graph="sync").read().to_arrow().column_names
    assert "rank" not in client.export("nodes", hdc_graph="h").read().to_arrow().column_names


def test_nodes_deleted_since_the_hdc_graph_was_made_stay_deleted(load):
    client = load("a>b b>c")
    client.query("MATCH (n {_id: 'b'}) DETACH DELETE n")
    client.query("INSERT (:default {_id: 'b'})")
    assert write(client).wait().result["nodesWritten"] == "2"
    assert stored(client) == pytest.approx({"a": 0.2, "b": 0, "c": 0.488})


def test_another_type_fails_the_job_and_leaves_nothing(two_schemas):
    client = two_schemas
    client.query('create().node_property(@other, "rank", double)')
    reply = write(client, TO_RANK | {"file": {"filename": "ranks"}})
    with pytest.raises(FailedPreconditionError, match=r"@other.rank is double, .* writes float"):
        reply.wait()
    assert client.job(reply.job_id).files == ()
    assert property_types(client) == {("other", "rank"): "double"}


def test_in_v4_another_type_fails_only_its_schema(two_schemas):
    client = two_schemas
    client.query('create().node_property(@other, "rank", double)')
    assert write(client, hdc_graph=None, dialect="v4").wait().result["skipped_schemas"] == "other"
    assert stored(client) == pytest.approx({"a": 0.2, "b": 0.36, "c": 0.488, "x": None})
    client.query('create().node_property(@*, "name", string)')
    with pytest.raises(FailedPreconditionError, match="is string"):
        write(client, {"db": {"property": "name"}}, hdc_graph=None, dialect="v4").wait()


def test_v6_yields_when_the_write_is_done(load):
    client = load("a>b b>c c>a d>e")
    call = (
        "CALL algo.louvain.write({limit: 4}, {db: {property: {community: 'c', modularity: 'q'}}})"
    )
    reply = client.query(f"{call} YIELD task_id AS id, status, nodesWritten")
    assert reply.rows() == [(reply.job_id, "completed", 4)]
    assert stored(client, "c") == {"a": 0, "b": 0, "c": 0, "d": 1, "e": None}
    assert property_types(client) == {("default", "c"): "int64", ("default", "q"): "double"}
    tasks = client.query("SHOW TASKS", dialect="v6").to_arrow()
    assert (tasks["task_id"].to_pylist(), tasks["status"][0].as_py()) == (
        [reply.job_id],
        "completed",
    )
    assert client.query(f"{call} YIELD nodesWritten RETURN nodesWritten + 1").rows() == [(5,)]
    assert client.query(f"{call} YIELD nodesWritten WHERE nodesWritten > 3").rows() == [(4,)]
    assert client.query(call, dialect="v6").to_arrow().num_columns == 5


@pytest.mark.parametrize("ending", ["YIELD score", "YIELD status RETURN nothing"])
def test_v6_writes_nothing_if_the_rest_of_the_statement_is_wrong(load, ending):
    client = load("a>b")
    with pytest.raises((NotFoundError, InvalidArgumentError), match=ending.split()[-1]):
        client.query(f"CALL algo.pagerank.write({{}}, {{db: {{property: 'p'}}}}) {ending}")
    assert property_types(client) == {}


def test_v6_writes_to_another_type_only_what_fits(load):
    client = load("a>b")
    client.query('create().node_property(@default, "rank", float).node_property(@*, "n", int32)')
    write(client, algorithm="pagerank", hdc_graph=None)
    assert sum(stored(client).values()) == pytest.approx(1)
    with pytest.raises(InvalidArgumentError, match=r"@default.n"):
        write(client, {"db": {"property": "n"}}, "pagerank", None)
    assert stored(client, "n") == {"a": None, "b": None}


def test_the_property_and_the_record_of_its_job_are_one_commit(tmp_path, monkeypatch):
    put_records = Store.put_records

    def fail_within_a_transaction(self, records, within=None):
        put_records(self, records, within)
        if within is not None:
            raise errors.StorageError("the disk is full")

    with Server(data=tmp_path) as server, hdc_client.connect(server.address) as client:
        client.load(edges=pa.table({"_from": ["a"], "_to": ["b"]}))
        client.create_hdc_graph("h")
        write(client).wait()
        monkeypatch.setattr(Store, "put_records", fail_within_a_transaction)
        with pytest.raises(hdc_client.StorageError):
            write(client, {"db": {"property": "lost"}}).wait()
    with Server(data=tmp_path) as server, hdc_client.connect(server.address) as client:
        assert [job.status for job in client.jobs()[1:]] == ["FINISHED", "FAILED"]
        assert property_types(client) == {("default", "rank"): "float"}
        assert stored(client) == pytest.approx({"a": 0.2, "b": 0.36})


def test_a_read_only_request_cannot_write():
    engine = Engine(threads=1)
    try:
        with pytest.raises(errors.FailedPreconditionError, match="read-only"):
            text = "CALL algo.pagerank.write({}, {db: {property: 'p'}}) YIELD status"
            engine.execute(text, Session(graph="default", read_only=True))
    finally:
        engine.close()


@pytest.mark.parametrize(
    ("algorithm", "targets", "error", "message"),
    [
        ("sssp", {"stats": False}, InvalidArgumentError, "needs a target"),
        ("sssp", {"stats": {"bogus": 1}}, InvalidArgumentError, "stats has no option 'bogus'"),
        ("sssp", {"stats": "yes"}, InvalidArgumentError, "'stats'"),
        ("sssp", TO_RANK, UnsupportedError, r"\(db\) of sssp"),
        ("page_rank", {"stats": {}}, UnsupportedError, "statistics of page_rank"),
        ("page_rank", {"db": {}}, InvalidArgumentError, "needs 'property'"),
        ("page_rank", {"db": {"property": {"rank": "r"}}}, InvalidArgumentError, "'property'"),
        ("page_rank", {"db": {"property": "_id"}}, InvalidArgumentError, "cannot name a property"),
        ("pagerank", {"db": {"property": {"scor": "s"}}}, InvalidArgumentError, "mean 'score'"),
        ("pagerank", {"db": {"property": {}}}, InvalidArgumentError, "needs a property"),
        ("pagerank", {"file": {"filename": "f"}}, UnsupportedError, "file writeback .* v6"),
        ("louvain", {"file": {"filename": "f"}}, InvalidArgumentError, "no option 'filename'"),
        (
            "louvain",
            {"file": {"filename_ids": "f", "filename_num": "f"}},
            InvalidArgumentError,
            "file 'f' twice",
        ),
    ],
)
def test_a_bad_target_fails_the_statement(diamond, algorithm, targets, error, message):
    parameters = {"sssp": {"ids": "a"}, "louvain": {"dialect": "v5"}}.get(algorithm, {})
    with pytest.raises(error, match=message):
        write(diamond, targets, algorithm, **parameters)
    assert len(diamond.jobs()) == 1


def test_stats_false_leaves_the_stats_out(diamond):
    targets = {"file": {"filename": "f"}, "stats": False}
    assert set(write(diamond, targets, "sssp", ids="a").wait().result) == {"output_file", "rows"}


def test_the_stats_of_sssp_cover_the_nodes_beyond_the_limit_of_its_file(diamond):
    targets = {"file": {"filename": "f"}, "stats": {}}
    result = write(diamond, targets, "sssp", ids="a", order="asc", limit=1).wait().result
    assert (result["rows"], result["nodesReached"]) == ("1", "5")


@pytest.mark.parametrize(
    ("weight", "parameters", "error", "message"),
    [
        ("1", {"ids": "z"}, NotFoundError, "no node with _id 'z'"),
        ("1", {"ids": "a", "edge_schema_property": "ww"}, NotFoundError, "ww"),
        ("-1", {"ids": "a", "edge_schema_property": "w"}, InvalidArgumentError, "negative weight"),
        ("nan", {"ids": "a", "edge_schema_property": "w"}, InvalidArgumentError, "is NaN"),
    ],
)
def test_a_wrong_source_or_weight_fails_the_statement(load, weight, parameters, error, message):
    client = load(f"a>b:{weight}")
    with pytest.raises(error, match=message):
        write(client, {"file": {"filename": "f"}}, "sssp", **parameters)
    assert len(client.jobs()) == 1
