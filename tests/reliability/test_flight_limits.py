"""Flight is held to the limits of hdc.v1, and loads all of an upload or none."""

import grpc
import numpy as np
import pyarrow as pa
import pytest
from pyarrow import flight

import hdc_client
from hdc_server import Server
from hdc_server.wire.flight import messages_pb2 as pb
from tests.api.helpers import basic, ipc
from tests.reliability.resources import MIB, capped

EDGES = pa.table({"_from": ["a"], "_to": ["b"]})
PUT = "/arrow.flight.protocol.FlightService/DoPut"


def logged_in(client, password, **options):
    token = client.authenticate_basic_token("root", password)
    return flight.FlightCallOptions(headers=[token], **options)


def put(client, options, *tables):
    path = flight.FlightDescriptor.for_path("edges")
    writer, _ = client.do_put(path, tables[0].schema, options)
    with writer:
        for table in tables:
            writer.write_table(table)


def test_a_large_ticket_is_refused_unread(serve, size, report):
    served = serve("--flight-port", 0, "--max-message-bytes", "4M")
    ticket = flight.Ticket(bytes(size(64, 400) * MIB))
    with flight.connect(f"grpc://{served.flight_address}") as client:
        options = logged_in(client, served.password)
        with capped(served, more_memory=30 * MIB, more_cpu_seconds=5) as usage:
            with pytest.raises(flight.FlightUnauthenticatedError):
                client.do_get(ticket).read_all()
            with pytest.raises(pa.ArrowInvalid, match=f"larger than max .* vs. {4 * MIB}"):
                client.do_get(ticket, options).read_all()
    report(usage)


def test_an_upload_is_measured_before_it_is_expanded(serve, size, report):
    served = serve("--flight-port", 0, "--max-decompressed-bytes", "64M")
    zeros = np.zeros(size(200, 1200) * MIB // 16, np.int64)
    with flight.connect(f"grpc://{served.flight_address}") as client:
        compressed = pa.ipc.IpcWriteOptions(compression="zstd")
        options = logged_in(client, served.password, write_options=compressed)
        with (
            capped(served, more_memory=30 * MIB, more_cpu_seconds=5) as usage,
            pytest.raises(flight.FlightServerError, match="--max-decompressed-bytes"),
        ):
            put(client, options, pa.table({"_from": zeros, "_to": zeros}))
    report(usage)


def data_messages(table):
    found = [
        pb.Data(header=message.metadata.to_pybytes(), body=message.body.to_pybytes())
        for message in pa.ipc.MessageReader.open_stream(ipc(table))
    ]
    found[0].destination.path.append(b"edges")
    return found


def test_an_upload_that_breaks_loads_nothing(size):
    with (
        Server(flight_port=0, limits={"message_bytes": MIB}) as server,
        hdc_client.connect(server.address) as client,
        grpc.insecure_channel(server.flight_address, [("grpc.enable_http_proxy", 0)]) as channel,
    ):

        def upload(messages):
            sent = (message.SerializeToString() for message in messages)
            return channel.stream_stream(PUT)(sent, metadata=basic(server.password))

        schema, batch = data_messages(EDGES)
        too_long = pb.Data(header=batch.header, body=batch.body + bytes(8))
        too_short = pb.Data(header=batch.header, body=batch.body[:-8])
        for damaged in (too_long, too_short, pb.Data(header=b"junk"), pb.Data(body=b"x"), schema):
            with pytest.raises(grpc.RpcError, match="INVALID_ARGUMENT: the edges are not valid"):
                list(upload([schema, batch, damaged, batch]))
        for _ in range(size(10, 500)):  # To the server, these first look as if they had ended.
            with pytest.raises(grpc.RpcError, match="larger than max"):
                list(upload([schema, batch, pb.Data(body=bytes(2 * MIB))]))
        list(upload([schema, batch]))
        assert client.query("MATCH ()-[e]->() RETURN count(e)").rows() == [(1,)]
