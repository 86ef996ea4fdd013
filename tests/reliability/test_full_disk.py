"""A full disk, as a limit on the size of the server's files. Writes fail in the same places."""

import resource
from contextlib import closing, suppress

import numpy as np
import pytest

import hdc_client
from hdc_server import Server
from hdc_server.wire.ultipa import messages_pb2 as older
from tests.reliability.graphs import WEIGHTED, Roads, count_nodes, edge_table
from tests.reliability.protocols import RawChannel
from tests.reliability.resources import MIB
from tests.waiting import eventually

pytestmark = pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")

ROADS = Roads(1000)


def allow_files_of(served, size):
    resource.prlimit(served.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def noise(count):
    """Edges that do not compress."""
    ends = np.arange(count) % 100
    return edge_table(ends, ends, w=np.random.default_rng(0).random(count))


def assert_unharmed(client, more_nodes=0):
    assert count_nodes(client) == ROADS.count + more_nodes
    assert client.export("edges").read().to_arrow()["w"] == ROADS.edges["w"]
    assert client.sssp("roads", "0", **WEIGHTED).rows() == ROADS.costs(0)
    assert [held.name for held in client.hdc_graphs()] == ["roads"]
    assert client.query("show().graph()").to_arrow()["name"].to_pylist() == ["default"]


def test_a_full_disk_fails_the_statement_and_harms_nothing(serve, tmp_path):
    data = tmp_path / "data"
    served = serve("--data", data, "--log", "none")
    with served.connect() as client:
        ROADS.load(client, "default")
        # A few bytes more, so that each write is torn.
        allow_files_of(served, (data / "graphs.duckdb.wal").stat().st_size + 30)
        for write in (
            lambda: client.query('insert().into(@default).nodes({_id: "lost"})'),
            lambda: client.query("update().edges().set({w: 0})"),
            lambda: client.query("drop().edge_property(@default.w)"),
            lambda: client.load(noise(300_000), graph="large"),
            lambda: client.create_hdc_graph("another"),
            lambda: client.drop_hdc_graph("roads"),
            lambda: client.sssp_to_file("roads", "0", "costs"),
        ):
            with pytest.raises(hdc_client.StorageError, match="File too large"):
                write()
        assert_unharmed(client)

        allow_files_of(served, (data / "graphs.duckdb.wal").stat().st_size + 10_000)
        job = client.sssp_to_file("roads", "0", "paths", record_path=True)
        with pytest.raises(hdc_client.StorageError, match="'paths' could not be written"):
            client.wait(job.id)
        assert not list(data.glob("results/*"))

        allow_files_of(served, resource.RLIM_INFINITY)
        client.query('insert().into(@default).nodes({_id: "kept"})')
    served.process.kill()
    served.process.wait()
    with serve("--data", data).connect() as client:
        assert_unharmed(client, more_nodes=1)


def with_ever_more_room(served, data, step):
    """Each turn has `step` more bytes of log, so that the disk fills at each point of a write."""
    for room in range(step, 100 * step, step):
        allow_files_of(served, (data / "graphs.duckdb.wal").stat().st_size + room)
        yield


def test_an_hdc_graph_and_its_job_succeed_or_fail_together(serve, tmp_path):
    served = serve("--data", tmp_path, "--log", "none")
    with served.connect() as client:
        client.load(edge_table(["a"], ["b"]))
        for _ in with_ever_more_room(served, tmp_path, 150):
            with suppress(hdc_client.StorageError):
                client.create_hdc_graph("h")
                break
            assert client.hdc_graphs() == []
        assert [held.status for held in client.hdc_graphs()] == ["DONE"]
        assert [job.status for job in client.jobs()][-2:] == ["FAILED", "FINISHED"]


def test_a_batch_of_edges_and_the_ends_that_it_creates_are_one_write(serve, tmp_path):
    rows = [older.Element(from_id=f"a{n}", to_id=f"b{n}") for n in range(100)]
    edges = older.Elements(schemas=[older.Schema(name="default")], rows=rows)
    request = older.InsertEdgesRequest(elements=edges, create_missing_nodes=True)
    served = serve("--data", tmp_path, "--log", "none")
    with served.connect() as client, closing(RawChannel(served)) as line:
        counts = []
        for _ in with_ever_more_room(served, tmp_path, 1000):
            code, _ = line.send("ultipa.UltipaRpcs/InsertEdges", request)
            counts.append((code, count_nodes(client)))
            if code == "OK":
                break
        assert set(counts) == {("BASE_DB_ERROR", 0), ("OK", 200)}


def add_texts(client, count):
    """Each takes a mebibyte, in the log and then in the file."""
    texts = [np.random.default_rng(n).bytes(MIB // 2).hex() for n in range(count)]
    client.load(edge_table(["a"] * count, ["b"] * count, text=texts))


def test_the_server_recovers_from_a_checkpoint_that_fills_the_disk(serve, tmp_path):
    """DuckDB gives up on the open database then."""
    served = serve("--data", tmp_path, "--log", "none")
    with served.connect() as client:
        add_texts(client, 17)
        eventually(lambda: not (tmp_path / "graphs.duckdb.wal").exists())
        allow_files_of(served, 18 * MIB)  # Enough for the log, but not for the file.
        add_texts(client, 17)
        eventually(lambda: "a checkpoint failed" in served.log())
        assert client.query("find().edges() as e return count(e.text)").rows() == [(34,)]
        allow_files_of(served, resource.RLIM_INFINITY)
        add_texts(client, 1)
    assert served.stop() == 0
    with Server(data=tmp_path) as server, hdc_client.connect(server.address) as client:
        assert client.query("find().edges() as e return count(e.text)").rows() == [(35,)]
