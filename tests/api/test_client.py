"""The Python client's calls, and what they return."""

import pickle
from datetime import datetime

import pyarrow as pa
import pytest

import hdc_client
from hdc_server.core import errors as server_errors
from hdc_server.wire.status import CODES
from tests.diamonds import load_diamonds

WEIGHTED = {"direction": "out", "edge_schema_property": "w"}
COSTS = [("b", 1), ("c", 2), ("d", 4), ("e", 4.5)]
SSSP = (
    'algo(sssp).params({projection: "h", ids: "a", direction: "out", edge_schema_property: "w", '
    'return_id_uuid: "id"})'
)


def test_text_and_typed_calls_agree(diamond):
    text = f"exec{{{SSSP}.stream() as r return r}} on h"
    assert diamond.query(text).rows() == COSTS
    assert pa.Table.from_batches(diamond.stream(text)) == diamond.query(text).to_arrow()
    assert diamond.sssp("h", "a", **WEIGHTED).rows() == COSTS
    assert diamond.sssp_stream("h", "a", **WEIGHTED).read().rows() == COSTS
    assert diamond.sssp_stats("h", "a", **WEIGHTED) == hdc_client.SsspStats(5, 4.5)


@pytest.mark.parametrize(
    ("options", "rows"),
    [
        ({"order": "desc", "limit": 1}, [("e", 4.5)]),
        ({"limit": 0}, []),
        ({"impl_type": "delta_stepping", "delta": 0.25, "limit": None}, COSTS),
        ({"return_id_uuid": "both", "limit": 1}, [("b", 2, 1)]),
        ({"direction": "in"}, []),
        ({"edge_schema_property": None}, [("b", 1), ("c", 1), ("d", 2), ("e", 3)]),
        (
            {"record_path": True, "paths_per_node": 1, "order": "desc", "limit": 1},
            [(4.5, ["a", "101", "b", "103", "d", "105", "e"])],
        ),
    ],
)
def test_every_sssp_option_arrives(diamond, options, rows):
    assert diamond.sssp("h", "a", **WEIGHTED | options).rows() == rows


def test_an_integer_source_is_an_id_and_never_a_uuid(client):
    client.load(nodes=pa.table({"_id": [2, 1]}), edges=pa.table({"_from": [1], "_to": [2]}))
    client.create_hdc_graph("h")
    assert client.sssp("h", 1).rows() == [("2", 1)]
    assert client.sssp("h", source_uuid=1).rows() == [(2, 1)]


@pytest.mark.parametrize("method", ["bidirectional", "forward"])
def test_pair_paths(diamond, method):
    found = diamond.pair_paths("h", "a", "d", direction="out", method=method)
    assert sorted(found.to_arrow()["_ids"].to_pylist()) == [
        ["a", "101", "b", "103", "d"],
        ["a", "102", "c", "104", "d"],
    ]
    assert len(diamond.pair_paths("h", "a", "d", method=method, limit=1).rows()) == 1
    assert diamond.pair_paths("h", "a", "e", method=method, max_depth=2).rows() == []


def test_hdc_graphs_are_created_listed_and_dropped(diamond):
    made = diamond.create_hdc_graph("bare", edges={"default": []}, direction="out", load_id=False)
    assert (made.status, made.server, made.nodes, made.edges) == ("DONE", "hdc-server-1", 5, 5)
    assert (made.options["direction"], made.options["load_id"]) == ("out", False)
    assert made.options["edges"] == {"default": []}
    with pytest.raises(hdc_client.AlreadyExistsError):
        diamond.create_hdc_graph("bare")
    diamond.drop_hdc_graph("h")
    assert [found.name for found in diamond.hdc_graphs()] == ["bare"]


def test_a_file_is_written_downloaded_and_cleared(diamond, tmp_path):
    job = diamond.wait(diamond.sssp_to_file("h", "a", "costs.csv", **WEIGHTED).id)
    assert (job.status, job.files) == ("FINISHED", ("costs.csv",))
    assert job.started <= job.ended
    assert job in diamond.jobs()
    saved = diamond.download(job.id, "costs.csv", tmp_path / "new")
    assert saved.read_text() == "_id,totalCost\nb,1\nc,2\nd,4\ne,4.5\n"

    diamond.clear_job(job.id)
    with pytest.raises(hdc_client.NotFoundError):
        diamond.download(job.id, "costs.csv", tmp_path / "new")
    assert list(saved.parent.iterdir()) == [saved]
    assert saved.read_text().startswith("_id")


def test_a_download_replaces_a_link_and_leaves_its_target(diamond, tmp_path):
    (tmp_path / "precious").write_text("keep")
    (tmp_path / "costs").symlink_to(tmp_path / "precious")
    job = diamond.wait(diamond.sssp_to_file("h", "a", "costs").id)
    assert not diamond.download(job.id, "costs", tmp_path).is_symlink()
    assert (tmp_path / "precious").read_text() == "keep"


@pytest.mark.parametrize("name", ["../x", "/x", "a/b", "..", ".", "", "a\0"])
def test_a_download_takes_only_a_bare_name(client, tmp_path, name):
    with pytest.raises(hdc_client.InvalidArgumentError, match="bare name"):
        client.download("1", name, tmp_path)


def test_a_job_outlives_a_wait_until_it_is_stopped(client):
    load_diamonds(client)
    job = client.sssp_to_file("diamonds", "0", "paths", record_path=True, limit=9_000_000)
    with pytest.raises(hdc_client.DeadlineExceededError):
        client.wait(job.id, timeout=0)
    client.stop_job(job.id)
    with pytest.raises(hdc_client.CancelledError):
        client.wait(job.id)
    assert client.job(job.id).files == ()


def test_load_and_export(client):
    edges = pa.table({"_from": ["a", "b"], "_to": ["b", "c"], "_schema": ["road", None]})
    summary = client.load(edges, schema="rail")
    assert summary == hdc_client.LoadSummary(3, 2, {"default": 3}, {"rail": 1, "road": 1})
    assert client.export("edges", schema="rail").read().to_arrow()["_to"].to_pylist() == ["c"]


@pytest.mark.filterwarnings("ignore:this gives only the result")
def test_replies_give_python_values(client):
    client.load(nodes=pa.table({"_id": ["a"], "f": pa.array([0.1], pa.float32())}), schema="one")
    client.load(nodes=pa.table({"_id": ["b"], "at": [datetime(2024, 1, 5)]}), schema="two")
    reply = client.query("find().nodes() as n order by n._id return n{*}, n._id as id")
    assert reply["id"].rows() == [("a",), ("b",)]
    assert [node for (node,) in reply.rows()] == [
        {"_id": "a", "_uuid": 1, "schema": "one", "values": {"f": 0.1}},
        {"_id": "b", "_uuid": 2, "schema": "two", "values": {"at": datetime(2024, 1, 5)}},
    ]
    assert reply.to_pandas()["n"][0]["values"] == {"f": 0.1}
    assert reply.wait() is None


def test_parameters_keep_their_values(client):
    parameters = {"big": 2**53 + 1, "text": "é'\"", "items": [1.5, None]}
    reply = client.query("RETURN $big AS a, $text AS b, $items AS c", parameters=parameters)
    assert [result.rows()[0][0] for result in reply] == list(parameters.values())


def test_frames_and_notebooks(diamond):
    reply = diamond.sssp("h", "a", **WEIGHTED)
    assert list(reply.to_pandas().itertuples(index=False)) == COSTS
    assert reply.to_polars().rows() == COSTS
    many = diamond.query(f"uncollect {['<b>'] * 11} as tag return tag")
    assert many._repr_html_().count("<td>&lt;b&gt;</td>") == 10
    assert repr(many).startswith("tag: 11 rows, the first 10 shown\ntag\n<b>\n")


def test_an_empty_result_keeps_its_columns(diamond):
    stream = diamond.sssp_stream("h", "e", direction="out")
    assert stream.schema.names == ["_id", "totalCost"]
    assert list(stream) == []


def test_a_syntax_error_has_its_place(client):
    with pytest.raises(hdc_client.ParseError) as failure:
        client.query("find().nodes()\n  as n return )")
    for error in (failure.value, pickle.loads(pickle.dumps(failure.value))):
        assert (error.code, error.line, error.column) == ("SYNTAX_ERROR", 2, 15)


@pytest.mark.parametrize(
    ("call", "code", "words"),
    [
        (lambda c: c.query("return 1", dialect="v7"), "INVALID_ARGUMENT", "v4, v5, v6"),
        (lambda c: c.query("return '\ud800'"), "INVALID_ARGUMENT", "text"),
        (lambda c: c.query("RETURN $x", parameters={"x": {1}}), "INVALID_ARGUMENT", "set"),
        (lambda c: c.query("find().nodes() as n return n", graph="no"), "NOT_FOUND", "'no'"),
        (lambda c: c.sssp("h", "nowhere"), "NOT_FOUND", "nowhere"),
        (lambda c: c.sssp("h"), "INVALID_ARGUMENT", "source"),
        (lambda c: c.sssp("h", "a", weight="w"), "INVALID_ARGUMENT", "weight"),
        (lambda c: c.sssp("h", "a", delta="wide"), "INVALID_ARGUMENT", "delta"),
        (lambda c: c.sssp("h", "a", delta=0), "INVALID_ARGUMENT", "delta"),
        (lambda c: c.export("paths"), "INVALID_ARGUMENT", "paths"),
        (lambda c: c.load(), "INVALID_ARGUMENT", "edges"),
        (lambda c: c.job("no"), "NOT_FOUND", "no"),
        (lambda c: c.close() or c.jobs(), "FAILED_PRECONDITION", "closed"),
    ],
)
def test_bad_calls_get_typed_errors(diamond, call, code, words):
    with pytest.raises(hdc_client.HdcError, match=words) as failure:
        call(diamond)
    assert failure.value.code == code


def test_every_code_has_a_status_and_an_exception():
    def codes(base):
        return {base.code} | {kind.code for kind in base.__subclasses__()}

    assert codes(server_errors.HdcError) == codes(hdc_client.HdcError) == set(CODES)
