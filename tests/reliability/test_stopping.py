"""Whatever the server is busy with, it lets go when told to."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pytest

import hdc_client
from tests.diamonds import load_diamonds
from tests.reliability.graphs import (
    count_nodes,
    endless_search,
    process_ids,
    start_long_job,
)
from tests.reliability.resources import cpu_seconds
from tests.waiting import eventually

_PAIRS = (
    "MATCH (a), (b), (c), (d), (e), (f) WHERE a._id || b._id || c._id || d._id || e._id < f._id"
)
ENDLESS = {
    "a search": endless_search(),
    "a join": f"{_PAIRS} RETURN count(a) AS mark",
    "a write": f"{_PAIRS} || 'mark' AND a._id || f._id = '' SET a.v = 1",
}


class Busy:
    """Tells, by the CPU time that the server takes, when work has begun and when it has ended."""

    def __init__(self, served):
        self.served = served
        self.slowest = 0.0

    def await_work(self, seconds=0.1):
        start = cpu_seconds(self.served)
        eventually(lambda: cpu_seconds(self.served) > start + seconds)

    def _is_idle(self):
        start = cpu_seconds(self.served)
        time.sleep(0.1)
        return cpu_seconds(self.served) - start < 0.015

    @contextmanager
    def letting_go(self, has_ended):
        start = cpu_seconds(self.served)
        yield
        eventually(has_ended)
        eventually(self._is_idle)
        spent = cpu_seconds(self.served) - start
        self.slowest = max(self.slowest, spent)
        assert spent < 1

    def interrupt(self, way, send, words):
        """`send(client, timeout)` starts a statement that has `words` in it."""
        with (
            self.served.connect() as sender,
            self.served.connect() as other,
            ThreadPoolExecutor(1) as pool,
        ):
            answer = pool.submit(send, sender, 0.3 if way == "deadline" else None)
            if way == "deadline":
                assert isinstance(answer.exception(), hdc_client.DeadlineExceededError)
            else:
                (id,) = eventually(lambda: answer.done() or process_ids(other, words))
                self.await_work()
            with self.letting_go(lambda: not process_ids(other, words)):
                if way == "disconnect":
                    sender.close()
                elif way == "kill":
                    other.query(f'kill("{id}")')
                    assert isinstance(answer.exception(), hdc_client.CancelledError)

    def stop(self, client, job_id):
        with self.letting_go(lambda: client.job(job_id).status != "STOPPING"):
            client.query(f"stop().job({job_id})")
        assert client.job(job_id).status == "STOPPED"


def prepare(client):
    """Compiling a kernel cannot be interrupted, so have that done."""
    load_diamonds(client)
    client.query('create().node_property(@default, "v", int32)')
    client.wait(client.sssp_to_file("diamonds", "0", "a.parquet", record_path=True, limit=1).id)
    client.sssp("diamonds", "0", direction="out", record_path=True, limit=1)


def test_cancelled_work_frees_the_cores_and_a_signal_ends_the_rest(serve, tmp_path, report):
    served = serve("--data", tmp_path)
    busy = Busy(served)
    with served.connect() as client, ThreadPoolExecutor() as pool:
        prepare(client)
        for text in ENDLESS.values():
            for way in ("deadline", "disconnect", "kill"):
                busy.interrupt(way, lambda c, t, text=text: c.query(text, timeout=t), "mark")

        *running, waiting = [start_long_job(client) for _ in range(5)]
        assert client.stop_job(waiting.id).status == "STOPPED"
        assert client.create_hdc_graph("not_held_up").status == "DONE"
        for job in running[1:]:
            client.stop_job(job.id)
        busy.stop(client, running[0].id)

        job = start_long_job(client)
        answers = [pool.submit(client.query, text) for text in ENDLESS.values()]
        eventually(lambda: len(process_ids(client, "mark")) == len(answers))
        began = time.monotonic()
        assert served.stop() == 0
        seconds = time.monotonic() - began
        assert {answer.exception().code for answer in answers} == {"UNAVAILABLE"}
    assert "Traceback" not in served.log()

    restarted = serve("--data", tmp_path)
    with restarted.connect() as client:
        assert (client.job(job.id).status, client.job(job.id).files) == ("FAILED", ())
        assert client.job(waiting.id).status == "STOPPED"
    restarted.process.send_signal(signal.SIGINT)
    assert restarted.process.wait() == 0
    report(f"at most {busy.slowest:.2f} CPU s after a cancellation; SIGTERM took {seconds:.1f} s")


def test_bulk_work_lets_go_too(serve, size, report):
    if size(True, False):
        pytest.skip("a small load or build ends within a second by itself")
    ends = np.random.default_rng(0).integers(0, 200_000, (2, 30_000_000), np.int32)
    edges = pa.table({"_from": ends[0], "_to": ends[1], "w": ends[0]})
    busy = Busy(serve())
    with busy.served.connect() as client:
        client.load(edges)
        create = 'hdc.graph.create("h", {update: "sync"}).to("hdc-server-1")'
        busy.stop(client, client.query(create).job_id)
        client.query(create).wait()
        for way in ("deadline", "disconnect", "kill"):
            client.query("insert().into(@default).nodes({})")
            rebuild = "exec{find().nodes() as mark return count(mark)} on h"
            busy.interrupt(way, lambda c, t, text=rebuild: c.query(text, timeout=t), "mark")
        long_text = "return [" + "1 + 1, " * 2_000_000 + "1] as mark"
        busy.interrupt("deadline", lambda c, t: c.query(long_text, timeout=t), "mark")
        nodes = count_nodes(client)
        busy.interrupt("kill", lambda c, _: c.load(edges, pa.table({"_id": ["new"]})), "load")
        assert count_nodes(client) == nodes
    report(f"at most {busy.slowest:.2f} CPU s after a cancellation")
