"""Each limit, passed by far. The refusal names it, and takes little memory and time."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pyarrow as pa
import pytest

import hdc_client
from tests.diamonds import load_diamonds, occupy_a_slot, running
from tests.reliability.protocols import RawChannel, load_request
from tests.reliability.resources import MIB, capped
from tests.waiting import eventually

SLOTS = 4
FLAGS = (
    *("--max-message-bytes", "32M", "--max-decompressed-bytes", "8M"),
    *("--max-memory-bytes", "16M", "--max-queued-requests", SLOTS),
)
ALL_PATHS = {"direction": "out", "record_path": True}
QUADRUPLES = "MATCH (a), (b), (c), (d)"
FLOOD_AFTER_A_WRITE = (
    'insert().into(@default).nodes({}) algo(sssp).params({projection: "diamonds", ids: "0", '
    'direction: "out", record_path: 1}).stream() as r return r'
)


def compressed_zeros(size):
    sink, zeros = pa.BufferOutputStream(), np.zeros(MIB, np.int64)
    batch = pa.record_batch({"_from": zeros, "_to": zeros})
    options = pa.ipc.IpcWriteOptions(compression="zstd")
    with pa.ipc.new_stream(sink, batch.schema, options=options) as writer:
        for _ in range(size // batch.nbytes):
            writer.write_batch(batch)
    return sink.getvalue().to_pybytes()


def excesses(client, line):
    """Pairs of a flag, and a call that goes past it."""

    def send(method, request):
        code, message = line.send(method, request)
        assert code in ("LIMIT_EXCEEDED", "RESOURCE_EXHAUSTED")
        raise hdc_client.LimitExceededError(message)

    def ask(text, **options):
        return lambda: client.query(text, **options)

    bomb = load_request(edges=compressed_zeros(1024 * MIB))
    yield "statement-bytes", ask("return 1" + " " * 17 * MIB)
    yield "nesting-depth", ask("return " + "(" * MIB + "1" + ")" * MIB)
    yield "nesting-depth", ask("RETURN " + "NOT " * 5000 + "true")
    yield "nesting-depth", ask("return 1" + " + 1" * 5000)
    yield "message-bytes", ask(" " * 40 * MIB)
    yield "decompressed-bytes", lambda: send(*bomb)
    yield "result-paths", lambda: client.sssp("diamonds", "0", **ALL_PATHS)
    yield "result-paths", lambda: client.pair_paths("diamonds", "0", "40")
    yield (
        "result-paths",
        lambda: client.wait(client.sssp_to_file("diamonds", "0", "f", **ALL_PATHS).id),
    )
    yield "memory-bytes", lambda: client.create_hdc_graph("too_large", graph="large")
    yield "memory-bytes", ask(f"{QUADRUPLES} RETURN collect_list(a._id || b._id || c._id || d._id)")
    yield "memory-bytes", ask(f"{QUADRUPLES} INSERT (a)-[:default]->(d)")
    yield "memory-bytes", ask(f"{QUADRUPLES}, (e), (f) INSERT (:default)")
    yield "memory-bytes", ask(f"{QUADRUPLES}, (e), (f) DETACH DELETE a")
    yield "memory-bytes", ask(FLOOD_AFTER_A_WRITE)


def warm_up(client):
    """Loading the kernels takes memory and time that no limit is to blame for."""
    client.query("RETURN 1")
    client.query("return 1")
    client.sssp("diamonds", "0", limit=1, **ALL_PATHS)
    client.pair_paths("diamonds", "0", "1")


def test_every_limit_refuses_by_name_and_cheaply(serve):
    served = serve(*FLAGS)
    with served.connect() as client, closing(RawChannel(served)) as line:
        load_diamonds(client)
        ends = np.arange(500_000, dtype=np.int16) % 100
        client.load(pa.table({"_from": ends, "_to": ends}), graph="large")
        warm_up(client)
        for flag, call in excesses(client, line):
            with (
                capped(served, more_memory=300 * MIB, more_cpu_seconds=5),
                pytest.raises(hdc_client.LimitExceededError, match=f"--max-{flag}"),
            ):
                call()
        with pytest.raises(hdc_client.LimitExceededError, match=r"estimated at 2\d,\d{3},\d{3} "):
            client.create_hdc_graph("too_large", graph="large")
        assert client.hdc_graphs(graph="large") == client.jobs(graph="large") == []
        assert_a_full_server_refuses(served, client)
    assert "Traceback" not in served.log()


def assert_a_full_server_refuses(served, client):
    def refusal():
        try:
            client.query("RETURN 1")
        except hdc_client.LimitExceededError as error:
            return str(error)

    with (
        capped(served, more_memory=300 * MIB, more_cpu_seconds=30),  # For the endless searches.
        ThreadPoolExecutor(SLOTS) as pool,
        served.connect() as greedy,
    ):
        for _ in range(SLOTS):
            pool.submit(occupy_a_slot, greedy)
        assert "--max-queued-requests" in eventually(refusal)
        eventually(lambda: len(running(client)) == SLOTS)
        assert client.jobs(graph="large") == []
        assert "--max-queued-requests" in refusal()
        client.query('kill("*")')
        eventually(lambda: refusal() is None)
