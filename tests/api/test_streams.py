"""Streams follow their readers, and no reader holds up anyone else."""

import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import grpc
import pyarrow as pa
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

import hdc_client
from hdc_client import _hdc_pb2 as pb
from hdc_server import Server
from hdc_server.core.errors import NotFoundError
from tests.api.helpers import basic, code_of, raw_call, stock_channel
from tests.diamonds import ENDLESS, FLOOD, load_diamonds, running
from tests.waiting import eventually

EXECUTE = "/hdc.v1.Hdc/Execute"


@pytest.fixture
def small_server():
    """It has room for two requests."""
    with Server(limits={"queued_requests": 2}) as server:
        with hdc_client.connect(server.address) as client:
            load_diamonds(client)
        yield server


def admits(client):
    try:
        return client.hdc_graphs() is not None
    except hdc_client.LimitExceededError as error:
        assert "--max-queued-requests" in error.message
        return False


def test_a_stream_is_lazy_and_stops_when_it_is_closed_or_dropped(client):
    load_diamonds(client)
    closed, dropped = client.stream(FLOOD), client.stream(FLOOD)
    assert len(next(iter(closed))) > 0
    assert len(running(client)) == 2
    closed.close()
    del dropped
    eventually(lambda: not running(client))
    with pytest.raises(hdc_client.FailedPreconditionError):
        closed.read()


def test_a_deadline_stops_the_work(client):
    load_diamonds(client)
    with pytest.raises(hdc_client.DeadlineExceededError):
        client.query(ENDLESS, timeout=0.2)
    eventually(lambda: not running(client))


def test_a_disconnect_stops_the_work(server, client):
    load_diamonds(client)
    with ThreadPoolExecutor() as pool:
        with hdc_client.connect(server.address, graph=client.graph) as leaver:
            answer = pool.submit(leaver.query, ENDLESS)
            eventually(lambda: running(client))
        assert isinstance(answer.exception(), hdc_client.CancelledError)
    eventually(lambda: not running(client))


def test_a_stock_client_can_read_wide_rows(server, client):
    texts = [f"{n:04}" * 25_000 for n in range(100)]
    client.load(nodes=pa.table({"_id": range(100), "text": texts}))
    request = pb.ExportRequest(graph=client.graph, kind="nodes")
    replies = map(pb.Reply.FromString, raw_call(server, "/hdc.v1.Hdc/Export", [request]))
    tables = [pa.ipc.open_stream(reply.results[0].arrow).read_all() for reply in replies]
    assert pa.concat_tables(tables)["text"].to_pylist() == texts


def test_a_full_server_refuses_by_name_and_still_answers_health(small_server):
    request = pb.ExecuteRequest(text=ENDLESS).SerializeToString()
    with stock_channel(small_server) as channel, hdc_client.connect(small_server.address) as client:
        execute = channel.unary_stream(EXECUTE)
        busy = []

        def is_full():
            busy.append(execute(request, metadata=basic(small_server.password)))
            return not admits(client)

        eventually(is_full)
        assert HealthStub(channel).Check(HealthCheckRequest()).status == HealthCheckResponse.SERVING
        for call in busy:
            call.cancel()
        eventually(lambda: admits(client))


def test_idle_readers_and_writers_lose_their_places(small_server, monkeypatch):
    monkeypatch.setattr("hdc_server.wire.admission.STALLED_SECONDS", 0.05)
    silence = threading.Event()
    with stock_channel(small_server) as channel, hdc_client.connect(small_server.address) as client:
        unread = client.stream(FLOOD)
        load = channel.stream_unary("/hdc.v1.Hdc/Load")
        unsent = load.future(iter(silence.wait, True), metadata=basic(small_server.password))
        streams = []

        def fill_the_server():
            with suppress(hdc_client.LimitExceededError):
                streams.append(client.stream(FLOOD))
            return unsent.done() and len(streams) >= 2

        try:
            eventually(fill_the_server)
        finally:
            silence.set()
        with pytest.raises(hdc_client.CancelledError):
            for _ in unread:
                pass


@pytest.mark.parametrize("requests", [[], [b"\xff\xff"], [b"\x12\x01\xff"]])
def test_a_missing_or_undecodable_request_is_a_typed_error(server, requests):
    with pytest.raises(grpc.RpcError) as failure:
        raw_call(server, EXECUTE, requests)
    assert code_of(failure) == "INVALID_ARGUMENT"


def test_a_long_message_still_arrives(client, monkeypatch):
    def fail(*_):
        raise NotFoundError("图" * 100_000)

    with monkeypatch.context() as patch, pytest.raises(hdc_client.NotFoundError, match="图图"):
        patch.setattr("hdc_server.engine.engine.Engine.execute", fail)
        client.query("return 1")


def test_a_bug_is_logged_and_the_server_goes_on(client, monkeypatch, caplog):
    with monkeypatch.context() as patch, caplog.at_level(logging.ERROR, "hdc_server"):
        patch.setattr("hdc_server.engine.engine.Engine.execute", lambda *_: {}["private"])
        with pytest.raises(hdc_client.HdcError) as failure:
            client.query("return 1")
    assert failure.value.code == "INTERNAL"
    assert "private" not in failure.value.message
    assert "KeyError: 'private'" in caplog.text
    assert client.query("return 1").rows() == [(1,)]
