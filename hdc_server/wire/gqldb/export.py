"""Export for v6: one line of JSON for each node, then for each edge."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from hdc_server.core.enums import Kind
from hdc_server.engine.engine import Engine
from hdc_server.engine.exports import kind_of
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.gqldb import messages_pb2 as pb
from hdc_server.wire.gqldb.sessions import Sessions, nanoseconds_since
from hdc_server.wire.rowwise.json_text import to_json

_DEFAULT_BATCH_SIZE = 1000


def export(
    engine: Engine, sessions: Sessions, request: pb.ExportRequest, call: GrpcCall
) -> Iterator[pb.ExportReply]:
    labels: dict[Kind, Sequence[str]] = {Kind.NODE: request.node_labels} if request.nodes else {}
    labels |= {Kind.EDGE: request.edge_labels} if request.edges else {}
    size = request.batch_size if request.batch_size > 0 else _DEFAULT_BATCH_SIZE
    counts, written = dict.fromkeys(Kind, 0), 0
    with engine.export_schemas(sessions.session(call, request.graph), labels) as reply:
        for (batch,) in reply.chunks:
            kind = kind_of(batch)
            counts[kind] += len(batch)
            for start in range(0, len(batch), size):
                call.cancellation.check()
                lines = _lines(batch.slice(start, size), kind, request.include_metadata)
                written += len(lines)
                yield pb.ExportReply(lines=lines)
    totals = pb.ExportReply.Totals(
        nodes=counts[Kind.NODE],
        edges=counts[Kind.EDGE],
        nodes_expected=counts[Kind.NODE],
        edges_expected=counts[Kind.EDGE],
        bytes_written=written,
        milliseconds=nanoseconds_since(call.started) // 1_000_000,
    )
    yield pb.ExportReply(is_final=True, totals=totals)


def _lines(batch: pa.RecordBatch, kind: Kind, with_uuids: bool) -> bytes:
    names = batch.schema.names
    properties = names[names.index("_schema") + 1 :]
    records = (_record(row, kind, properties, with_uuids) for row in batch.to_pylist())
    return "".join(f"{to_json(record)}\n" for record in records).encode()


def _record(
    row: dict[str, Any], kind: Kind, properties: Sequence[str], with_uuid: bool
) -> dict[str, object]:
    record: dict[str, object] = {"_type": kind}
    if kind is Kind.NODE:
        record |= {"id": row["_id"], "labels": [row["_schema"]]}
    else:
        record |= {"id": str(row["_uuid"]), "label": row["_schema"]}
        record |= {"from": row["_from"], "to": row["_to"]}
    if with_uuid:
        record["uuid"] = row["_uuid"]
    record["properties"] = {name: row[name] for name in properties if row[name] is not None}
    return record
