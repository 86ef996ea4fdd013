"""What the tests of the wire share: a stock gRPC client, and work that never ends."""

import base64
import json
import time

import grpc
import pyarrow as pa

#: Returns the 2^40 shortest paths of `load_diamonds`.
FLOOD = (
    'exec{algo(sssp).params({ids: "0", direction: "out", record_path: 1}).stream() as r '
    "return r} on diamonds"
)
#: Looks at each of them, and returns none.
ENDLESS = FLOOD.replace("return r", "where r.totalCost < 0 return r")


def load_diamonds(client):
    """Forty diamonds in a row, from node "0", as the HDC graph "diamonds"."""
    sides = [(str(n), f"{n}{side}", str(n + 1)) for n in range(40) for side in "ab"]
    pairs = [pair for start, middle, end in sides for pair in ((start, middle), (middle, end))]
    client.load(pa.table(list(zip(*pairs, strict=True)), ["_from", "_to"]))
    client.create_hdc_graph("diamonds")


def running(client):
    """The statements in progress on the diamonds."""
    queries = client.query("top()").to_arrow()["process_query"].to_pylist()
    return [query for query in queries if "diamonds" in query]


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)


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
