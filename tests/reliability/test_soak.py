"""Many clients at once: every answer right, no hang, memory flat."""

import statistics
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack

import grpc
import psutil
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from tests.reliability.resources import MIB, memory
from tests.reliability.soak_clients import SharedGraphs, SoakClient, balances
from tests.waiting import TIMEOUT_SECONDS, eventually

CLIENTS = 32


def keep_acting(soak_client, until):
    while time.monotonic() < until:
        soak_client.act()


def watch(served, running, until):
    """Sample the server's memory and the time that a health check takes, until all have ended."""
    sizes, delays = [], []
    with grpc.insecure_channel(served.address, [("grpc.enable_http_proxy", 0)]) as channel:
        while wait(running, timeout=0.5).not_done:
            if time.monotonic() > until + TIMEOUT_SECONDS:
                served.process.kill()
                pytest.fail("a client hangs")
            began = time.monotonic()
            health = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(), 60)
            assert health.status == health.SERVING
            delays.append(time.monotonic() - began)
            sizes.append(memory(served))
    return sizes, delays


def assert_flat(sizes):
    """The first fifth is for caches and pools to fill. Return the median of each, in MiB."""
    fifth = len(sizes) // 5
    medians = [statistics.median(sizes[n * fifth :][:fifth]) // MIB for n in range(5)]
    assert medians[-1] < 1.15 * medians[1], medians
    return medians


@pytest.mark.parametrize("storage", ["on disk", "in memory"])
def test_many_clients_get_right_answers(serve, tmp_path, size, report, storage):
    is_long = size(False, True)
    if storage == "in memory" and not is_long:
        pytest.skip("one of the two is enough for a quick run")
    served = serve(*(["--data", tmp_path / "data"] if storage == "on disk" else []))
    with ExitStack() as held, ThreadPoolExecutor(CLIENTS) as pool:
        client = held.enter_context(served.connect())
        shared = SharedGraphs(client, size(2000, 50_000))
        soak_clients = [
            SoakClient(number, held.enter_context(served.connect()), shared, tmp_path)
            for number in range(CLIENTS)
        ]
        for action in dict.fromkeys(soak_clients[0].actions()):
            soak_clients[0].act(action)

        until = time.monotonic() + size(2, 300)
        running = [pool.submit(keep_acting, soak_client, until) for soak_client in soak_clients]
        sizes, delays = watch(served, running, until)
        for outcome in running:
            outcome.result()

        paid = sum(soak_client.paid for soak_client in soak_clients).tolist()
        assert balances(client) == balances(client, hdc_graph="live") == paid
        eventually(lambda: len(client.query("top()").to_arrow()) == 1)
    assert len(psutil.Process(served.process.pid).open_files()) < 10
    assert served.stop() == 0
    assert "Traceback" not in served.log()
    if is_long:
        done = sum((soak_client.done for soak_client in soak_clients), Counter())
        report(f"{done.total()} actions: {dict(done)}; slowest health check {max(delays):.2f} s")
        report(f"memory in MiB, by fifths of the run: {assert_flat(sizes)}")
