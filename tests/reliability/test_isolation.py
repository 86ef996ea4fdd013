"""A reader keeps the graph that it started with, and holds up no one."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pyarrow as pa
import pytest

import hdc_client
from hdc_server import Server
from hdc_server.wire.gqldb import messages_pb2 as v6
from tests.reliability.graphs import edge_table
from tests.reliability.protocols import RawChannel

#: Far more than gRPC and DuckDB buffer, so that most of a stream is read after the change.
COUNT = 300_000
EDGES = edge_table(np.arange(COUNT) % 100, np.arange(COUNT) % 99, w=np.arange(COUNT))
WIDE = f"find().edges() as e return table(e.w, e._from + '{'.' * 200}')"


def test_streams_outlast_every_change_to_their_graph(tmp_path):
    changes = [
        "update().edges({w % 100 == 0}).set({w: -1})",
        "delete().edges({w < 0})",
        'alter().edge_property(@default.w).set({name: "old"})',
        'truncate().graph("moving")',
        'drop().graph("moving")',
    ]
    weights = np.arange(COUNT)
    expected = [weights, np.where(weights % 100, weights, -1), weights[weights % 100 > 0]]
    with Server(data=tmp_path) as server, hdc_client.connect(server.address) as client:
        client.graph = "moving"
        client.load(EDGES)
        streams = []
        for change in changes:
            if len(streams) < len(expected):
                streams.append(client.stream(WIDE))
            client.query(change)
        client.load(edge_table(["a"], ["b"], w=["text now"]))
        assert len(client.query("top()").to_arrow()) == len(streams) + 1
        for stream, values in zip(streams, expected, strict=True):
            assert np.array_equal(pa.chunked_array(batch[0] for batch in stream), values)


def test_a_v6_export_has_its_nodes_and_its_edges_from_one_moment(server, client):
    nodes = pa.table({"_id": range(3000), "text": ["x" * 8000] * 3000})
    client.load(edge_table([0], [1]), nodes)
    request = v6.ExportRequest(graph=client.graph, nodes=True, edges=True, batch_size=100)
    with closing(RawChannel(server)) as line:
        call = line.start("gqldb.DataService/Export", request)
        first = next(call)
        client.load(edge_table(["new"], ["newer"]))
        lines = b"".join(v6.ExportReply.FromString(reply).lines for reply in (first, *call))
    records = [json.loads(text) for text in lines.splitlines()]
    assert [record["id"] for record in records[:-1]] == [str(node) for node in range(3000)]
    assert (records[-1]["from"], records[-1]["to"]) == ("0", "1")


def test_graphs_can_be_listed_while_they_come_and_go(server, client):
    def come_and_go():
        for _ in range(60):
            client.query("CREATE GRAPH fleeting")
            client.query("DROP GRAPH fleeting")

    with ThreadPoolExecutor(1) as pool:
        changing = pool.submit(come_and_go)
        while not changing.done():
            assert client.graph in client.query("show().graph()").to_arrow()["name"].to_pylist()
        changing.result()


def test_a_whole_number_is_never_rounded_to_make_room_for_fractions(client):
    client.graph = "widened"
    client.load(edge_table(["a"], ["b"], exact=[2**60], inexact=[2**53 + 1]))
    client.load(edge_table(["a"], ["b"], exact=[0.5]))
    with pytest.raises(hdc_client.InvalidArgumentError, match=f"'inexact'.*{2**53 + 1}"):
        client.load(edge_table(["a"], ["b"], inexact=[0.5]))
    assert client.export("edges").read().to_arrow()["exact"].to_pylist() == [2.0**60, 0.5]
