"""What clients without the password can make a server hold, and whom they can keep out."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial

import grpc
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse

from hdc_client import _hdc_pb2 as pb
from hdc_server import Server
from tests.api.helpers import raw_call, stock_channel
from tests.reliability.protocols import RawChannel
from tests.reliability.resources import MIB, capped

CHECK, V6_CHECK = "/grpc.health.v1.Health/Check", "/gqldb.Health/Check"
LOGIN = "/gqldb.SessionService/Login"
PUBLIC = [CHECK, "/grpc.health.v1.Health/Watch", V6_CHECK, "/gqldb.Health/Watch", LOGIN]
SERVING = HealthCheckResponse(status=HealthCheckResponse.SERVING).SerializeToString()


def outcome(channel, path, request=b"", **options):
    """The first reply, or the status."""
    call = channel.unary_stream(path)(request, timeout=300, **options)
    try:
        return next(call)
    except grpc.RpcError as error:
        return error.code()
    finally:
        call.cancel()


@pytest.mark.parametrize("compression", grpc.Compression)
@pytest.mark.parametrize("path", PUBLIC)
def test_a_request_is_measured_before_it_is_parsed(server, path, compression):
    with stock_channel(server) as channel:
        send = partial(outcome, channel, path, compression=compression)
        assert send(b"\xff" * 65_536) == grpc.StatusCode.INVALID_ARGUMENT
        assert send(b"\xff" * 65_537) == grpc.StatusCode.RESOURCE_EXHAUSTED


@pytest.mark.parametrize("compression", [grpc.Compression.Gzip, grpc.Compression.Deflate])
def test_compressed_requests_are_read_up_to_their_limit(compression):
    def execute(length):
        request = pb.ExecuteRequest(text="RETURN 1" + " " * length)
        return raw_call(server, "/hdc.v1.Hdc/Execute", [request], compression=compression)

    with Server(limits={"message_bytes": MIB}) as server, stock_channel(server) as channel:
        named = HealthCheckRequest(service="x" * 5000).SerializeToString()
        assert outcome(channel, CHECK, named, compression=compression) == grpc.StatusCode.NOT_FOUND
        assert outcome(channel, CHECK, b"\x78\x01") == SERVING  # Field 15, or deflate's header.
        assert len(execute(MIB - 100)) == 1
        with pytest.raises(grpc.RpcError, match="--max-message-bytes"):
            execute(MIB)


def test_large_requests_together_hold_about_one(serve, size, report):
    """gRPC has three copies of a message while it hands it over, and malloc keeps some."""
    served, length = serve(), size(24, 200) * MIB
    request = HealthCheckRequest(service="x" * length).SerializeToString()

    def send(path, compression):
        with stock_channel(served) as channel:
            return outcome(channel, path, request, compression=compression)

    for compression, count, copies in ((grpc.Compression.Gzip, 4, 0), (None, size(12, 8), 5)):
        with (
            capped(served, more_memory=copies * length + 30 * MIB, more_cpu_seconds=60) as usage,
            ThreadPoolExecutor(count) as pool,
            stock_channel(served) as probe,
        ):
            checks = [pool.submit(send, CHECK, compression) for _ in range(count // 2)]
            logins = [pool.submit(send, LOGIN, compression) for _ in range(count // 2)]
            assert outcome(probe, CHECK) == SERVING
        refusals = {grpc.StatusCode.RESOURCE_EXHAUSTED, grpc.StatusCode.CANCELLED}
        assert {sent.result() for sent in logins} <= refusals
        assert {sent.result() for sent in checks} <= {SERVING, *refusals}
        report(f"{count} of {length // MIB} MiB, {compression}: {usage}")


def test_waiting_requests_hold_little_and_keep_no_one_out(serve, size, report):
    """Some never send their request. The others have a large one ready, behind those."""
    served, done, request = serve(), threading.Event(), bytes(size(2, 8) * MIB)

    def silence():
        done.wait()
        yield b""

    with stock_channel(served) as crowd, stock_channel(served) as probe, ExitStack() as calls:
        calls.callback(done.set)

        def start(requests):
            calls.callback(crowd.stream_unary(LOGIN).future(requests).cancel)

        assert outcome(probe, CHECK) == SERVING
        with capped(served, more_memory=100 * MIB, more_cpu_seconds=30) as usage:
            for _ in range(100):  # In all, more than there are slots.
                start(silence())
                start(iter([request]))
                start(silence())
            for path in (CHECK, V6_CHECK):
                assert probe.unary_unary(path)(b"", timeout=20) == SERVING
            with closing(RawChannel(served)) as line:
                assert line.send("gqldb.SessionService/Ping", b"") == ("OK", "")
        report(usage)
    assert "Traceback" not in served.log()


def test_a_health_check_behind_a_stalled_client_is_still_read(server):
    done, unknown = threading.Event(), HealthCheckRequest(service="other").SerializeToString()

    def silence():
        done.wait()
        yield b""

    with stock_channel(server) as channel, ExitStack() as after:
        after.callback(done.set)
        stalled = channel.stream_unary(LOGIN).future(silence())
        while not stalled.done():  # It is cut off only once a check has had to wait for it.
            assert outcome(channel, CHECK, unknown) == grpc.StatusCode.NOT_FOUND


def test_many_logins_at_once_all_succeed():
    with Server() as server, ThreadPoolExecutor(32) as pool:
        for line in pool.map(RawChannel, [server] * 32):
            with closing(line):
                assert line.send("gqldb.SessionService/Ping", b"") == ("OK", "")
