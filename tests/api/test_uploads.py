"""Bulk loads that are large, cut short, compressed or damaged."""

import random

import grpc
import numpy as np
import pyarrow as pa
import pytest

import hdc_client
from hdc_client import _hdc_pb2 as pb
from hdc_server import Server
from tests.api.helpers import code_of, edge_count, ipc, raw_call

MIB = 1 << 20
EDGES = pa.table(
    {
        "_from": pa.array(["a", "b", "a"]).dictionary_encode(),
        "_to": ["b", "c", "c"],
        "tags": [["x"], None, ["y", "z"]],
        "w": [1.5, None, 3],
    }
)


def load(server, graph, *pieces, commit=True, **options):
    requests = [pb.LoadRequest(graph=graph, edges=piece) for piece in pieces]
    requests[-1].commit = commit
    return pb.LoadSummary.FromString(*raw_call(server, "/hdc.v1.Hdc/Load", requests, **options))


@pytest.fixture(scope="module")
def strict():
    with Server(limits={"message_bytes": MIB, "decompressed_bytes": 4 * MIB}) as server:
        yield server


@pytest.mark.parametrize("compression", [None, "lz4", "zstd"])
def test_a_stream_may_be_compressed_and_cut_anywhere(server, client, compression):
    data = ipc(EDGES, compression)
    assert load(server, client.graph, data[:5], b"", data[5:301], data[301:]).edges == 3
    loaded = client.export("edges").read().to_arrow().select(EDGES.column_names)
    assert loaded.to_pylist() == EDGES.to_pylist()


def test_an_upload_that_is_cut_short_loads_nothing(server, client):
    for data, commit in ((ipc(EDGES), False), (ipc(EDGES)[:-40], True)):
        with pytest.raises(grpc.RpcError) as failure:
            load(server, client.graph, data, commit=commit)
        assert code_of(failure) == "INVALID_ARGUMENT"
    assert edge_count(client) == 0


def test_a_load_may_be_larger_than_a_message(strict):
    ends = np.arange(150_000) % 100
    with hdc_client.connect(strict.address, graph="large") as client:
        assert client.load(pa.table({"_from": ends, "_to": ends})).edges == 150_000


def test_a_message_past_the_limit_is_refused(strict):
    with hdc_client.connect(strict.address) as client:
        with pytest.raises(hdc_client.LimitExceededError, match="--max-message-bytes"):
            client.query(f"return '{'x' * MIB}'")
        assert client.query("return 1").rows() == [(1,)]
    with pytest.raises(grpc.RpcError) as failure:
        load(strict, "default", bytes(2 * MIB), compression=grpc.Compression.Gzip)
    assert failure.value.code() == grpc.StatusCode.RESOURCE_EXHAUSTED


def expanding_columns():
    text = "x" * 100_000
    repeated = pa.DictionaryArray.from_arrays(np.zeros(100, np.int32), [text])
    _, view, data = pa.array([text], pa.string_view()).buffers()
    views = pa.py_buffer(view.to_pybytes()[:16] * 100)
    yield "compressed", pa.array([text] * 100)
    yield "dictionary", repeated
    yield "list of dictionary", pa.ListArray.from_arrays(list(range(101)), repeated)
    yield "views", pa.Array.from_buffers(pa.string_view(), 100, [None, views, data])
    yield "nulls", pa.ListArray.from_arrays(list(range(0, 101 * MIB, MIB)), pa.nulls(100 * MIB))


@pytest.mark.parametrize(
    "kind", ["compressed", "dictionary", "list of dictionary", "views", "nulls"]
)
def test_a_small_upload_that_expands_past_the_limit_is_refused(strict, kind):
    table = pa.table({"_from": range(100), "_to": range(100), "p": dict(expanding_columns())[kind]})
    data = ipc(table, "zstd")
    assert len(data) < MIB
    with pytest.raises(grpc.RpcError, match="--max-decompressed-bytes") as failure:
        load(strict, "default", data)
    assert code_of(failure) == "LIMIT_EXCEEDED"


def test_a_declared_size_is_refused_before_it_is_allocated(strict):
    data = ipc(pa.table({"_from": np.zeros(1234), "_to": np.zeros(1234)}), "zstd")
    frame = b"\x28\xb5\x2f\xfd"
    honest, claimed = (size.to_bytes(8, "little") + frame for size in (1234 * 8, 1 << 50))
    with pytest.raises(grpc.RpcError, match="--max-decompressed-bytes"):
        load(strict, "default", data.replace(honest, claimed))


@pytest.mark.parametrize("compression", [None, "zstd"])
def test_damaged_arrow_gives_only_results_or_typed_errors(strict, compression):
    chance, data, codes = random.Random(9), ipc(EDGES, compression), set()
    for attempt in range(60):
        damaged = bytearray(data)
        for _ in range(3):
            damaged[chance.randrange(len(data))] = chance.choice([0, 1, 127, 128, 255])
        try:
            load(strict, f"fuzz{attempt}", bytes(damaged))
        except grpc.RpcError as failure:
            codes.add(dict(failure.trailing_metadata())["hdc-error-code"])
    assert "INVALID_ARGUMENT" in codes
    assert "INTERNAL" not in codes
