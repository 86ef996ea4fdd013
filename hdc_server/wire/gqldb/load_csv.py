"""v6's `load_csv`, from bytes that the client sends. The file goes in whole or not at all."""

from __future__ import annotations

from collections.abc import Iterator

from hdc_server.core.enums import Kind
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError
from hdc_server.engine.engine import Engine
from hdc_server.engine.insert_batch import InsertBatch
from hdc_server.store.writes import BatchOutcome
from hdc_server.wire.arrow_input import ByteBudget
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.gqldb import messages_pb2 as pb
from hdc_server.wire.gqldb.csv_rows import CsvRows
from hdc_server.wire.gqldb.inserts import UNKNOWN_ENDS
from hdc_server.wire.gqldb.sessions import Sessions, nanoseconds_since


def load_csv(
    engine: Engine, sessions: Sessions, requests: Iterator[pb.LoadCsvRequest], call: GrpcCall
) -> pb.LoadCsvReply:
    """An edge whose end does not exist is skipped, as the manual says."""
    settings = next(requests, pb.LoadCsvRequest()).settings
    if settings.source:
        raise UnsupportedError("reading a file or a URL on the server", "send its bytes")
    if not settings.label:
        raise InvalidArgumentError("the first message of load_csv must give a label")
    session = sessions.session(call, settings.graph)
    with engine.process(session, "load CSV"):
        rows = CsvRows(
            _receive(requests, ByteBudget(engine.limits)), settings, call.cancellation.check
        )

        def check(outcomes: list[BatchOutcome]) -> None:
            for row, rejection in outcomes[0].rejected.items():
                if rejection.reason not in UNKNOWN_ENDS:
                    raise rejection.error(f"nothing was inserted: {rows.place(row)}")

        batch = InsertBatch(Kind.EDGE if settings.edge else Kind.NODE, settings.label, rows.table)
        (outcome,) = engine.insert_batches(session, [batch], check)
    return pb.LoadCsvReply(
        imported=outcome.inserted,
        skipped=len(outcome.rejected),
        is_edge=settings.edge,
        nanoseconds=nanoseconds_since(call.started),
    )


def _receive(requests: Iterator[pb.LoadCsvRequest], budget: ByteBudget) -> bytes:
    chunks = []
    for request in requests:
        if request.HasField("settings"):
            raise InvalidArgumentError("only the first message of load_csv may have a header")
        chunks.append(request.chunk)
        budget.spend(len(chunks[-1]))
    return b"".join(chunks)
