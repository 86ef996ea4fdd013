"""Names and options in statements about algorithms, jobs and graphs are honoured or refused."""

import pyarrow as pa
import pytest

from hdc_client import InvalidArgumentError, NotFoundError
from hdc_client import _hdc_pb2 as pb
from hdc_client._requests import load
from hdc_server.engine.projections.builder import Builder


def test_describing_an_algorithm_lists_it_alone(client):
    (row,) = client.query("DESCRIBE ALGO spfa").rows()
    assert row[0]["name"] == "spfa"
    assert [row[0] for row in client.query('show().algo("louvain")').rows()] == ["louvain"]


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ('show().algo("nosuch")', "no algorithm 'nosuch'"),
        ("DESCRIBE ALGO page_rank", "did you mean 'pagerank'"),
        ('SHOW HDC ALGO ON "nosuch"', "no HDC server 'nosuch'"),
    ],
)
def test_an_unknown_name_is_an_error(client, statement, message):
    with pytest.raises(NotFoundError, match=message):
        client.query(statement)


def test_clearing_all_tasks_leaves_other_jobs(diamond):
    diamond.wait(diamond.sssp_to_file("h", "a", "costs").id)
    diamond.query('clear().task("*")')
    assert [job.type for job in diamond.jobs()] == ["CREATE_HDC_GRAPH"]


def test_a_later_message_of_a_load_cannot_name_another_graph(client):
    *messages, _ = load(pb.LoadRequest(graph=client.graph), pa.table({"_id": ["a"]}), None)
    messages.append(pb.LoadRequest(graph="elsewhere", commit=True))
    with pytest.raises(InvalidArgumentError, match="one `graph`"):
        client._channel.upload("Load", iter(messages), pb.LoadSummary, None)


def test_dropping_one_hdc_graph_rebuilds_no_other(diamond, monkeypatch):
    diamond.create_hdc_graph("sync", update="sync")
    diamond.query("INSERT (:default {_id: 'z'})")
    rebuilt = []
    monkeypatch.setattr(Builder, "rebuild", lambda *arguments: rebuilt.append(arguments))
    diamond.drop_hdc_graph("h")
    assert rebuilt == []


def test_in_v6_a_graph_like_the_default_one_is_open_too(client):
    client.query(f"CREATE GRAPH {client.graph}_copy LIKE `default`", dialect="v6")
    graphs = client.query("SHOW GRAPHS", dialect="v6").to_arrow().to_pylist()
    modes = {graph["graph_name"]: graph["graph_mode"] for graph in graphs}
    assert modes[f"{client.graph}_copy"] == modes["default"] == "OPEN"
