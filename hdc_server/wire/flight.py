"""Arrow Flight. A ticket is a statement, and DoPut loads nodes or edges."""

from __future__ import annotations

import json
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from operator import itemgetter

import pyarrow as pa
from pyarrow import flight

import hdc_client
from hdc_client._result import side_by_side
from hdc_server.core.enums import Dialect
from hdc_server.core.errors import (
    CancelledError,
    FailedPreconditionError,
    HdcError,
    InvalidArgumentError,
    NotFoundError,
    as_hdc_error,
    brief,
    nearest,
)
from hdc_server.engine.engine import Engine
from hdc_server.query.replies import Chunk, Reply, Session
from hdc_server.store.catalog import DEFAULT
from hdc_server.wire import arrow_input, status
from hdc_server.wire.account import Account
from hdc_server.wire.admission import Admission
from hdc_server.wire.call import Request, choice
from hdc_server.wire.connections import disconnect_all
from hdc_server.wire.endpoint import Endpoint
from hdc_server.wire.flight_auth import Authenticator, Handshake
from hdc_server.wire.log import log_request

_MIDDLEWARE = "access"
#: As the header `result`: all of them, side by side.
_ALL_RESULTS = "*"
_POLL_SECONDS = 0.05
_SHUTDOWN_SECONDS = 1.0
_ERRORS = {
    "CANCELLED": flight.FlightCancelledError,
    "DEADLINE_EXCEEDED": flight.FlightTimedOutError,
    "UNAVAILABLE": flight.FlightUnavailableError,
    "INTERNAL": flight.FlightInternalError,
}


class FlightPort(flight.FlightServerBase):  # type: ignore[misc]
    """The Arrow Flight server. It serves from construction until `close`."""

    def __init__(
        self, endpoint: Endpoint, engine: Engine, account: Account, admission: Admission
    ) -> None:
        self._engine = engine
        self._admission = admission
        self._ip = endpoint.ip
        tls = endpoint.tls
        try:
            super().__init__(
                f"grpc+{'tls' if tls else 'tcp'}://{endpoint}",
                auth_handler=Handshake(),
                tls_certificates=[(tls.certificate, tls.key)] if tls else None,
                middleware={_MIDDLEWARE: Authenticator(account)},
            )
        except pa.ArrowException:
            raise endpoint.cannot_listen() from None

    def close(self) -> None:
        """pyarrow waits for every client, so those that have stopped reading are cut off."""
        port = self.port
        closer = threading.Thread(target=self.shutdown, name="hdc-flight-close", daemon=True)
        closer.start()
        closer.join(_SHUTDOWN_SECONDS)
        if closer.is_alive():
            disconnect_all(self._ip, port)
            closer.join(_SHUTDOWN_SECONDS)

    def do_get(
        self, context: flight.ServerCallContext, ticket: flight.Ticket
    ) -> flight.GeneratorStream:
        answer = self._answer(context, ticket.ticket)
        return flight.GeneratorStream(next(answer), answer)

    def do_put(
        self,
        context: flight.ServerCallContext,
        descriptor: flight.FlightDescriptor,
        reader: flight.MetadataRecordBatchReader,
        writer: flight.FlightMetadataWriter,
    ) -> None:
        with self._admitted("DO_PUT", context) as request:
            request.graph, kind, schema = _destination(descriptor, request.graph)
            table = self._receive(reader, kind, request)
            # To the reader, an upload that was cut short looks like one that is complete.
            if context.is_cancelled():
                raise CancelledError("the upload was cut short; nothing is loaded")
            session = Session(graph=request.graph, cancellation=request.cancellation)
            nodes, edges = (table, None) if kind == "nodes" else (None, table)
            with _watching(context, request):
                summary = self._engine.load(session, nodes=nodes, edges=edges, schema=schema)
            writer.write(pa.py_buffer(json.dumps(asdict(summary)).encode()))

    def _answer(
        self, context: flight.ServerCallContext, ticket: bytes
    ) -> Iterator[pa.Schema | pa.RecordBatch]:
        """The schema, then the batches. Once started, it cleans up however Flight lets go of it."""
        headers = context.get_middleware(_MIDDLEWARE)
        with self._admitted("DO_GET", context) as request:
            dialect = choice(Dialect, headers.header("dialect")) or Dialect.V5
            session = Session(
                graph=request.graph, dialect=dialect, cancellation=request.cancellation
            )
            with _watching(context, request):
                reply = self._engine.execute(_text(ticket, "ticket"), session)
            with reply:
                if not reply.results:
                    yield pa.schema([])
                    return
                schema, select = _selection(reply, headers.header("result"))
                yield schema
                while True:
                    with _watching(context, request):
                        chunk = next(reply.chunks, None)
                    if chunk is None:
                        return
                    request.wait_for_client()
                    yield select(chunk)
                    request.resume()

    def _receive(
        self, reader: flight.MetadataRecordBatchReader, kind: str, request: Request
    ) -> pa.Table:
        budget = arrow_input.ByteBudget(self._engine.limits)
        batches = []
        request.wait_for_client()
        with arrow_input.reading(kind):
            for chunk in reader:
                request.cancellation.check()
                if chunk.data is not None:
                    arrow_input.check(pa.Table.from_batches([chunk.data]), budget)
                    batches.append(chunk.data)
                request.wait_for_client()
            request.resume()
            return pa.Table.from_batches(batches, reader.schema)

    @contextmanager
    def _admitted(self, method: str, context: flight.ServerCallContext) -> Iterator[Request]:
        graph = context.get_middleware(_MIDDLEWARE).header("graph") or DEFAULT
        request = Request(f"flight/{method}", context.peer(), graph=graph)
        code = CancelledError.code
        try:
            self._admission.enter(request)
            yield request
            code = "OK"
        except Exception as failure:
            error = as_hdc_error(failure, request.method)
            code = error.code
            raise _flight_error(error) from None
        finally:
            self._admission.leave(request)
            log_request(request, code)


@contextmanager
def _watching(context: flight.ServerCallContext, request: Request) -> Iterator[None]:
    """Cancel the block if the client leaves. Flight tells of that only when it is asked."""
    done = threading.Event()

    def watch() -> None:
        while not done.wait(_POLL_SECONDS):
            if context.is_cancelled():
                request.cancellation.cancel()

    watcher = threading.Thread(target=watch, name="hdc-flight-watch", daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()  # The context dies with the call.


def _flight_error(error: HdcError) -> Exception:
    kind = _ERRORS.get(error.code, flight.FlightServerError)
    raised: Exception = kind(f"{error.code}: {status.details(error)}", error.code.encode())
    return raised


def _text(data: bytes, what: str) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        raise InvalidArgumentError(f"the {what} is not UTF-8 text") from None


def _selection(reply: Reply, wanted: str) -> tuple[pa.Schema, Callable[[Chunk], pa.RecordBatch]]:
    """A flight has one schema: that of the first result, the one named, or all side by side."""
    names = [result.name for result in reply.results]
    if wanted == _ALL_RESULTS and wanted not in names:
        schema = _schema_side_by_side(reply)
        return schema, lambda chunk: pa.record_batch(
            [column for batch in chunk for column in batch.columns], schema=schema
        )
    if wanted and wanted not in names:
        raise NotFoundError(f"the statement has no result {brief(wanted)}{nearest(wanted, names)}")
    position = names.index(wanted) if wanted else 0
    return reply.results[position].schema, itemgetter(position)


def _schema_side_by_side(reply: Reply) -> pa.Schema:
    """The columns that the client's `Reply.table` would give."""
    empty = [
        hdc_client.Result(result.name, result.shape, pa.Table.from_batches([], result.schema))
        for result in reply.results
    ]
    try:
        return side_by_side(empty).to_arrow().schema
    except hdc_client.FailedPreconditionError as error:
        raise FailedPreconditionError(error.message) from None


def _destination(descriptor: flight.FlightDescriptor, graph: str) -> tuple[str, str, str]:
    match [_text(part, "path") for part in descriptor.path or ()]:
        case ["nodes" | "edges" as kind]:
            return graph, kind, DEFAULT
        case [named, "nodes" | "edges" as kind]:
            return named, kind, DEFAULT
        case [named, "nodes" | "edges" as kind, schema]:
            return named, kind, schema
    raise InvalidArgumentError(
        "a DoPut's path is (KIND), (GRAPH, KIND) or (GRAPH, KIND, SCHEMA); KIND is nodes or edges"
    )
