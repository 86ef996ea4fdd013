"""Sends the statements and loads of hdc.v1 through Arrow Flight instead."""

from itertools import islice

import pyarrow as pa
from pyarrow import flight

from hdc_client import _hdc_pb2 as ours

_MAX_BATCHES = 50


def _table(request):
    table = pa.ipc.open_stream(request.nodes or request.edges).read_all()
    table.validate(full=True)
    return table


class FlightChannel:
    def __init__(self, served):
        self._client = flight.connect(f"grpc://{served.flight_address}")
        self._token = self._client.authenticate_basic_token("root", served.password)

    def close(self):
        self._client.close()

    def can_carry(self, request):
        """A stock client cannot send damaged Arrow data."""
        try:
            if isinstance(request, ours.LoadRequest):
                return _table(request).num_columns > 0
        except (pa.ArrowException, OSError, ValueError):
            return False
        return isinstance(request, ours.ExecuteRequest)

    def send(self, _method, request, timeout):
        """As `RawChannel.send`. An error that does not start with a code is UNKNOWN."""
        headers = [self._token, (b"graph", request.graph.encode())]
        try:
            if isinstance(request, ours.LoadRequest):
                self._put(request, flight.FlightCallOptions(timeout=timeout, headers=headers))
            else:
                headers.append((b"dialect", request.dialect.encode()))
                self._get(request, flight.FlightCallOptions(timeout=timeout, headers=headers))
        except (flight.FlightError, pa.ArrowException) as error:
            code, _, message = str(error).partition(": ")
            return (code, message) if code.isupper() else ("UNKNOWN", str(error))
        return "OK", ""

    def _get(self, request, options):
        reader = self._client.do_get(flight.Ticket(request.text), options)
        for _ in islice(reader, _MAX_BATCHES):
            pass
        reader.cancel()

    def _put(self, request, options):
        table = _table(request)
        path = flight.FlightDescriptor.for_path("nodes" if request.nodes else "edges")
        writer, _ = self._client.do_put(path, table.schema, options)
        with writer:
            writer.write_table(table)
