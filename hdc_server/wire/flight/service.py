"""The methods of Arrow Flight. A ticket is a statement, and DoPut loads nodes or edges."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import partial
from itertools import chain
from operator import itemgetter
from typing import NoReturn

import pyarrow as pa

import hdc_client
from hdc_client._result import side_by_side
from hdc_server.core.enums import Dialect
from hdc_server.core.errors import (
    FailedPreconditionError,
    InvalidArgumentError,
    NotFoundError,
    UnsupportedError,
    brief,
    nearest,
)
from hdc_server.engine.engine import Engine
from hdc_server.query.replies import Chunk, Reply, Session
from hdc_server.store.catalog import DEFAULT
from hdc_server.wire.account import Account
from hdc_server.wire.arrow_input import ByteBudget, read_stream
from hdc_server.wire.call import GrpcCall, choice
from hdc_server.wire.flight import framing
from hdc_server.wire.flight import messages_pb2 as pb
from hdc_server.wire.flight.access import Authenticator
from hdc_server.wire.flight.errors import abort
from hdc_server.wire.interceptor import Rpc, Service, always

_NAME = "arrow.flight.protocol.FlightService"
#: Each with the name that pyarrow gives it.
_UNSUPPORTED = {
    "ListFlights": "LIST_FLIGHTS",
    "GetFlightInfo": "GET_FLIGHT_INFO",
    "PollFlightInfo": "POLL_FLIGHT_INFO",
    "GetSchema": "GET_SCHEMA",
    "DoExchange": "DO_EXCHANGE",
    "DoAction": "DO_ACTION",
    "ListActions": "LIST_ACTIONS",
}
#: As the header `result`: all of them, side by side.
_ALL_RESULTS = "*"


def services(engine: Engine, account: Account) -> list[Service]:
    rpc = partial(Rpc, refuse=abort, streams=True)
    is_control = partial(_is_control, engine)
    rpcs = {
        "Handshake": rpc(_handshake, None, uploads=True, is_urgent=always),
        "DoGet": rpc(partial(_get, engine), pb.Ticket, is_urgent=is_control),
        "DoPut": rpc(partial(_put, engine), pb.Data, uploads=True),
    }
    for method, name in _UNSUPPORTED.items():
        rpcs[method] = rpc(partial(_refuse, name), None, uploads=True)
    return [Service(_NAME, rpcs, Authenticator(account))]


def _handshake(requests: Iterator[bytes], _call: GrpcCall) -> Iterator[bytes]:
    """The token has been sent by now. A client fails if the call ends before it has written."""
    next(requests, None)
    return iter(())


def _refuse(name: str, _requests: Iterator[bytes], _call: GrpcCall) -> NoReturn:
    raise UnsupportedError(f"Flight's {name}", "use DO_GET or DO_PUT")


def _is_control(engine: Engine, ticket: pb.Ticket) -> bool:
    return engine.is_control(_text(ticket.statement, "ticket"))


def _get(engine: Engine, ticket: pb.Ticket, call: GrpcCall) -> Iterator[bytes]:
    call.graph = call.first_header("graph") or DEFAULT
    dialect = choice(Dialect, call.first_header("dialect")) or Dialect.V5
    session = Session(graph=call.graph, dialect=dialect, cancellation=call.cancellation)
    with engine.execute(_text(ticket.statement, "ticket"), session) as reply:
        if not reply.results:
            yield framing.schema_message(pa.schema([]))
            return
        schema, select = _selection(reply, call.first_header("result"))
        yield framing.schema_message(schema)
        for chunk in reply.chunks:
            yield from framing.batch_messages(select(chunk))


def _put(engine: Engine, messages: Iterator[pb.Data], call: GrpcCall) -> Iterator[pb.PutResult]:
    first = next(messages, pb.Data())
    call.graph, kind, schema = _destination(
        first.destination, call.first_header("graph") or DEFAULT
    )
    stream = framing.join(chain([first], messages), kind, ByteBudget(engine.limits))
    table = read_stream(stream, kind, ByteBudget(engine.limits))
    nodes, edges = (table, None) if kind == "nodes" else (None, table)
    session = Session(graph=call.graph, cancellation=call.cancellation)
    summary = engine.load(session, nodes=nodes, edges=edges, schema=schema)
    yield pb.PutResult(summary_json=json.dumps(asdict(summary)).encode())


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


def _destination(descriptor: pb.Descriptor, graph: str) -> tuple[str, str, str]:
    match [_text(part, "path") for part in descriptor.path]:
        case ["nodes" | "edges" as kind]:
            return graph, kind, DEFAULT
        case [named, "nodes" | "edges" as kind]:
            return named, kind, DEFAULT
        case [named, "nodes" | "edges" as kind, schema]:
            return named, kind, schema
    raise InvalidArgumentError(
        "a DoPut's path is (KIND), (GRAPH, KIND) or (GRAPH, KIND, SCHEMA); KIND is nodes or edges"
    )
