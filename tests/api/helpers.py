"""What the tests of the wire share: a stock gRPC client, and what it sends."""

import base64
import json

import grpc
import pyarrow as pa


def basic(password, user="root"):
    return (("authorization", "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()),)


def stock_channel(server):
    return grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)])


def raw_call(server, path, requests, metadata=None, **options):
    """Every reply, as bytes. Any kind of method can be called as a two-way stream."""
    messages = (r if isinstance(r, bytes) else r.SerializeToString() for r in requests)
    metadata = basic(server.password) if metadata is None else metadata
    with stock_channel(server) as channel:
        return list(channel.stream_stream(path)(messages, metadata=metadata, **options))


def code_of(failure):
    """The stable code of what `pytest.raises(grpc.RpcError)` caught."""
    return dict(failure.value.trailing_metadata())["hdc-error-code"]


def ipc(table, compression=None):
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression=compression)
    with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def edge_count(client):
    return len(client.export("edges").read().to_arrow())


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]
