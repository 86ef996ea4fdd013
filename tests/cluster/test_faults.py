"""Ranks that die or are stopped, searches that are cancelled, and servers that end."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import psutil
import pyarrow as pa
import pytest

import hdc_client
from hdc_server import Server
from hdc_server.cluster.messages import DropShards
from hdc_server.cluster.monitor import CHECK_SECONDS, CHECKS_BEFORE_STOPPED, StopDetector
from hdc_server.cluster.ranks import Cluster
from hdc_server.core.cancellation import Cancellation
from hdc_server.core.errors import UnavailableError
from tests.cluster.helpers import OUT, is_gone, listed, rank_processes
from tests.waiting import eventually

#: Each of its nodes takes a bucket, so a search from "0" runs until it is stopped.
CHAIN = 200_000
NEAR_THE_END = str(CHAIN - 1)
LAST_STEP = [(str(CHAIN), 1)]


def load_chain(client):
    ids = pa.array(range(CHAIN + 1))
    client.load(edges=pa.table({"_from": ids[:-1], "_to": ids[1:], "w": pa.repeat(1, CHAIN)}))
    client.create_hdc_graph("d", distributed=True)
    assert short_search(client) == LAST_STEP


def short_search(client, **options):
    return client.sssp("d", NEAR_THE_END, **OUT, **options).rows()


def long_search(client, **options):
    return client.sssp_stats("d", "0", impl_type="delta_stepping", delta=0.5, **OUT, **options)


def cpu_seconds(processes):
    return sum(sum(process.cpu_times()[:2]) for process in processes)


@contextmanager
def until_at_work(ranks):
    before = cpu_seconds(ranks)
    yield
    eventually(lambda: cpu_seconds(ranks) > before + 0.2)


def start_long_search(pool, client):
    with until_at_work(rank_processes(client)):
        return pool.submit(long_search, client)


@pytest.fixture(scope="module")
def chain():
    with Server(ranks=2) as server:
        with hdc_client.connect(server.address, password=server.password) as client:
            load_chain(client)
            yield client
            ranks = rank_processes(client)
        launcher = ranks[0].parent()
    assert all(map(is_gone, [launcher, *ranks]))


@pytest.mark.parametrize(
    ("victim", "fault", "words"),
    [
        (0, "kill", "died"),
        (1, "suspend", "was stopped"),
        (1, "kill", "died"),
        (0, "suspend", "was stopped"),
    ],
)
def test_a_dead_or_stopped_rank_fails_the_call_by_name(chain, size, victim, fault, words):
    if (victim, fault) in size([(1, "kill"), (0, "suspend")], []):
        pytest.skip("needs --long")
    ranks = rank_processes(chain)
    with ThreadPoolExecutor() as pool:
        search = start_long_search(pool, chain)
        getattr(ranks[victim], fault)()
        named = rf"^rank {victim} \(pid {ranks[victim].pid} on \S+\) {words}"
        with pytest.raises(hdc_client.UnavailableError, match=named):
            search.result(timeout=60)
    assert listed(chain)[0]["status"] == "UNKNOWN"
    assert short_search(chain) == LAST_STEP
    assert listed(chain)[0]["status"] == "DONE"
    assert all(map(is_gone, ranks))


def test_a_stopped_rank_0_frees_a_message_that_is_half_sent():
    with ThreadPoolExecutor() as pool, closing(Cluster(1, None)) as cluster:
        ranks = cluster.ranks(Cancellation())
        psutil.Process(ranks.rank_infos[0].pid).suspend()
        call = pool.submit(ranks.ask, DropShards(bytes(1 << 24)), Cancellation())
        with pytest.raises(UnavailableError, match=r"^rank 0 \(.*\) was stopped"):
            call.result(timeout=60)


def test_a_moment_s_stop_does_no_harm(chain):
    ranks = rank_processes(chain)
    ranks[1].suspend()
    time.sleep(2 * CHECK_SECONDS)
    ranks[1].resume()
    assert short_search(chain) == LAST_STEP
    assert rank_processes(chain) == ranks


def test_a_throttled_process_does_not_count_as_stopped():
    """As under `cpulimit`: it is stopped whenever it is checked, but it runs in between."""
    with psutil.Popen([sys.executable, "-c", "while True: pass"]) as busy:
        try:
            detector = StopDetector(busy.pid)
            for _ in range(CHECKS_BEFORE_STOPPED + 1):
                before = busy.cpu_times()
                busy.resume()
                eventually(lambda before=before: busy.cpu_times() != before)
                busy.suspend()
                eventually(lambda: busy.status() == psutil.STATUS_STOPPED)
                assert not detector.check()
            eventually(detector.check)
        finally:
            busy.kill()


def test_a_monitor_reports_a_stop_on_another_host():
    program = "from hdc_server.cluster.monitor import *; start_monitor(7); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as rank:
        try:
            eventually(psutil.Process(rank.pid).children)
            rank.send_signal(signal.SIGSTOP)
            assert rank.stdout.readline() == "hdc rank 7 is stopped\n"
        finally:
            rank.kill()


class Unreadable:
    """Unpickling it raises MemoryError, as a message too large to hold would."""

    def __reduce__(self):
        return bytearray, (2**62,)


def test_a_message_that_rank_0_cannot_read_fails_the_call_with_the_cause():
    with ThreadPoolExecutor() as pool, closing(Cluster(1, None)) as cluster:
        ranks = cluster.ranks(Cancellation())
        call = pool.submit(ranks.ask, DropShards(Unreadable()), Cancellation())
        with pytest.raises(UnavailableError, match=r"^rank 0 \(.*\) failed: MemoryError"):
            call.result(timeout=20)
        assert not ranks.are_alive


def test_a_launcher_that_dies_while_idle_fails_no_call(chain):
    ranks = rank_processes(chain)
    ranks[0].parent().kill()
    eventually(lambda: all(map(is_gone, ranks)))
    assert short_search(chain) == LAST_STEP


def test_cancellation_frees_the_same_ranks_for_the_next_call(chain):
    ranks = rank_processes(chain)
    with pytest.raises(hdc_client.DeadlineExceededError):
        long_search(chain, timeout=0.3)
    assert short_search(chain, timeout=3) == LAST_STEP
    with until_at_work(ranks):
        job = chain.sssp_to_file("d", "0", "costs", impl_type="delta_stepping", delta=0.5, **OUT)
    with pytest.raises(hdc_client.DeadlineExceededError):
        short_search(chain, timeout=0.1)
    chain.stop_job(job.id)
    assert short_search(chain, timeout=3) == LAST_STEP
    assert rank_processes(chain) == ranks


def test_pagerank_reports_progress_and_can_be_stopped(chain):
    ranks, targets = rank_processes(chain), {"file": {"filename": "ranks"}}
    job = chain.run("page_rank", "d", mode="write", options=targets, loop_num=2**60).job_id
    eventually(lambda: "%" in chain.job(job).progress)
    chain.stop_job(job)
    assert short_search(chain) == LAST_STEP
    assert rank_processes(chain) == ranks


def test_idle_ranks_sleep_and_open_no_port(chain):
    ranks = rank_processes(chain)
    before = cpu_seconds(ranks)
    time.sleep(1)
    assert cpu_seconds(ranks) - before < 0.3
    assert [p.net_connections("inet") for p in [ranks[0].parent(), *ranks]] == [[]] * 3


def test_no_rank_outlives_a_killed_server(serve):
    served = serve("--ranks", 2, env={"HDC_PASSWORD": "secret"})
    with served.connect() as client, ThreadPoolExecutor() as pool:
        load_chain(client)
        assert "HDC_PASSWORD" not in rank_processes(client)[1].environ()
        family = psutil.Process(served.process.pid).children(recursive=True)
        assert len(family) == 3
        start_long_search(pool, client)
        os.kill(served.process.pid, 9)
        eventually(lambda: all(map(is_gone, family)), seconds=20)
