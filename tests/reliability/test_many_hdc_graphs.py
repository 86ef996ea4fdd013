"""A restart with many HDC graphs. benchmarks/many_hdc_graphs.py has the ratios."""

import threading

import pyarrow as pa

import hdc_client
from hdc_server import Server
from hdc_server.engine.projections import builder
from tests.reliability.resources import MIB, capped
from tests.waiting import TIMEOUT_SECONDS, eventually


def create(client, count):
    client.load(pa.table({"_from": ["a", "b"], "_to": ["b", "c"], "w": [1, 2]}))
    for number in range(count):
        assert client.create_hdc_graph(f"h{number}").name == f"h{number}"


def nodes_in(client, name):
    text = f"exec{{MATCH (n) RETURN count(*)}} on {name}"
    return client.query(text, timeout=TIMEOUT_SECONDS).rows()[0][0]


def statuses(client):
    return [found.status for found in client.hdc_graphs()]


def test_the_one_asked_for_is_built_first_and_from_the_data_at_the_start(tmp_path, monkeypatch):
    with Server(data=tmp_path) as server, hdc_client.connect(server.address) as client:
        create(client, 4)
    build, released = builder.from_store, threading.Event()

    def slow_for_the_first(snapshot, graph, definition, label):
        if "h0" in label:
            released.wait(2 * TIMEOUT_SECONDS)
        return build(snapshot, graph, definition, label)

    monkeypatch.setattr(builder, "from_store", slow_for_the_first)
    with Server(data=tmp_path) as server, hdc_client.connect(server.address) as client:
        try:
            client.query("INSERT ({_id: 'later'})")
            assert nodes_in(client, "h3") == 3
            assert statuses(client) == ["CREATING", "CREATING", "CREATING", "DONE"]
            client.drop_hdc_graph("h1")
        finally:
            released.set()
        eventually(lambda: statuses(client) == ["DONE"] * 3)
        assert nodes_in(client, "h2") == 3


def test_many_fit_in_memory(serve, tmp_path, size, report):
    count = size(10, 1050)
    with Server(data=tmp_path) as server, hdc_client.connect(server.address) as client:
        create(client, count)
    served = serve("--data", tmp_path, "--max-memory-bytes", "256M")
    with served.connect() as client:
        with capped(served, more_memory=100 * MIB, more_cpu_seconds=5) as usage:
            assert nodes_in(client, f"h{count - 1}") == 3
        report(f"the last answers after {usage}, with {statuses(client).count('DONE')} built")
        with capped(served, more_memory=256 * MIB, more_cpu_seconds=60) as usage:
            assert all(nodes_in(client, f"h{number}") == 3 for number in range(count))
        assert statuses(client) == ["DONE"] * count
        report(f"all are built after {usage}")
