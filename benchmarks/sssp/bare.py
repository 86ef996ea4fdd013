"""A gRPC server that does nothing but send: the floor for any reply of ours."""

from __future__ import annotations

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import Connection

import grpc
import pyarrow as pa

_ANY_SIZE = [("grpc.max_receive_message_length", -1)]


class Bare:
    def __init__(self, channel: grpc.Channel, schema: pa.Schema) -> None:
        self._echo = channel.unary_unary("/Bare/Echo")
        self._stream = channel.unary_stream("/Bare/Stream")
        self._schema = schema

    def round_trip(self) -> None:
        self._echo(b"")

    def fetch(self) -> pa.Table:
        batches = [pa.ipc.read_record_batch(part, self._schema) for part in self._stream(b"")]
        return pa.Table.from_batches(batches, self._schema)


@contextmanager
def bare_server(table: pa.Table) -> Iterator[Bare]:
    """Serve the batches of `table` from another process."""
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("spawn").Process(target=_serve, args=(table, theirs))
    process.start()
    theirs.close()
    try:
        with grpc.insecure_channel(f"127.0.0.1:{ours.recv()}", _ANY_SIZE) as channel:
            yield Bare(channel, table.schema)
    finally:
        process.terminate()
        process.join()


def _serve(table: pa.Table, parent: Connection) -> None:
    def stream(_request: bytes, _context: object) -> Iterator[bytes]:
        return (batch.serialize().to_pybytes() for batch in table.to_batches())

    handlers = {
        "Echo": grpc.unary_unary_rpc_method_handler(lambda request, _context: request),
        "Stream": grpc.unary_stream_rpc_method_handler(stream),
    }
    server = grpc.server(ThreadPoolExecutor(2))
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("Bare", handlers)])
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    parent.send(port)
    server.wait_for_termination()
