"""kill -9 at random moments, under every kind of write."""

import random
import signal
import subprocess
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import pytest

import hdc_client
from tests.reliability.graphs import WEIGHTED, Roads
from tests.reliability.writers import HdcGraphs, Loads, Rows, Schemas

SEED = 9


class Writebacks:
    """Starts, awaits and clears jobs. Each file is named after the source of its search."""

    def __init__(self, roads, data, downloads):
        self._roads, self._data, self._downloads = roads, data, downloads
        self._file = cache(lambda name: roads.file(int(name)))
        self._chance = random.Random(SEED)
        self._started, self._finished, self._cleared = set(), set(), set()
        self._last_id = 0
        self.seen = Counter()

    def set_up(self, client):
        self._roads.load(client, "searched")

    def step(self, client):
        source = str(self._chance.randrange(8))
        job = client.sssp_to_file("roads", source, source, graph="searched", **WEIGHTED)
        assert int(job.id) > self._last_id, "a job's id was used again"
        self._last_id = int(job.id)
        self._started.add(job.id)
        client.wait(job.id)
        self._finished.add(job.id)
        self.seen["files written"] += 1
        while len(self._finished) > 3:
            self._clear(client, min(self._finished, key=int))

    def check_disk(self):
        """Even before a restart, whatever bears a result's name is whole."""
        for path in self._data.glob("results/*/[0-9]"):
            assert path.read_text() == self._file(path.name), path

    def check(self, client):
        jobs = {job.id: job for job in client.jobs(graph="searched") if job.type == "HDC_ALGO"}
        assert self._started <= jobs.keys()
        assert not self._cleared & jobs.keys()
        assert {jobs[id].status for id in self._finished} <= {"FINISHED"}
        kept = {f"{job.id}/{name}" for job in jobs.values() for name in job.files}
        assert {f"{p.parent.name}/{p.name}" for p in self._data.glob("results/*/*")} == kept
        for job in jobs.values():
            if job.status == "FINISHED":
                (name,) = job.files
                assert client.download(job.id, name, self._downloads).read_text() == self._file(
                    name
                )
                self._finished.add(job.id)
            else:
                assert (job.status, job.error_code, job.files) == ("FAILED", "UNAVAILABLE", ())
                self.seen["jobs interrupted"] += 1
                self._clear(client, job.id)
        assert client.sssp("roads", "0", graph="searched", **WEIGHTED).rows() == self._roads.costs(
            0
        )

    def _clear(self, client, id):
        self._started.discard(id)
        self._finished.discard(id)
        client.clear_job(id)
        self._cleared.add(id)


def until_the_server_dies(writer, client, warm):
    try:
        writer.step(client)
    finally:
        warm.release()
    with pytest.raises((hdc_client.UnavailableError, hdc_client.CancelledError)):
        for _ in range(100_000):
            writer.step(client)


def kill_under_load(served, client, writers, seconds):
    """The clock starts once each has made a change, or most kills would only meet imports."""
    warm = threading.Semaphore(0)
    with ThreadPoolExecutor(len(writers)) as pool:
        running = [pool.submit(until_the_server_dies, writer, client, warm) for writer in writers]
        is_warm = all(warm.acquire(timeout=200) for _ in writers)
        time.sleep(seconds)
        served.process.kill()
    assert served.process.wait() == -signal.SIGKILL, served.log()
    assert is_warm
    for outcome in running:
        outcome.result()
    assert "Traceback" not in served.log()


def kill_while_starting(hdc_command, data, seconds):
    command = [*hdc_command, "serve", "--port", "0", "--data", data]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        time.sleep(seconds)
        process.kill()


def test_kills_lose_nothing_that_was_acknowledged(serve, hdc_command, tmp_path, size, report):
    data, chance, fates = tmp_path / "data", random.Random(SEED), Counter()
    jobs = Writebacks(Roads(size(2000, 20_000)), data, tmp_path)
    # DuckDB logs a small load, and writes a large one straight to its file.
    loads = Loads("loads", SEED, sizes=[100, 5000, 130_000])
    writers = [Rows("rows", SEED), Schemas("schemas", SEED), HdcGraphs("held", SEED), loads]
    served = serve("--data", data)
    with served.connect() as client:
        for writer in (*writers, jobs):
            writer.set_up(client)
        jobs.step(client)

    kills = size(2, 200)
    for number in range(1, kills + 1):
        with served.connect() as client:
            kill_under_load(served, client, [*writers, jobs], chance.uniform(0, 0.6))
        jobs.check_disk()
        began = time.monotonic()
        served = serve("--data", data)
        if number % 10 == 0:
            served.process.kill()
            served.process.wait()
            kill_while_starting(
                hdc_command, data, chance.uniform(0.6, 1) * (time.monotonic() - began)
            )
            served = serve("--data", data)
        with served.connect() as client:
            fates.update(writer.check(client) for writer in writers)
            jobs.check(client)

    acknowledged = sum(writer.changes for writer in writers)
    assert acknowledged > 0
    report(
        f"{kills} kills under load; {acknowledged} acknowledged changes; of the unanswered, "
        f"{fates[True]} wholly there and {fates[False]} wholly absent; {dict(jobs.seen)}"
    )
