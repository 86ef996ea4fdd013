"""Export for v6: one line of JSON for each node, then for each edge."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from hdc_server.core.terms import Kind
from hdc_server.engine.engine import Engine
from hdc_server.store.catalog import Graph, Schema
from hdc_server.wire.call import Call
from hdc_server.wire.gqldb import messages_pb2 as pb
from hdc_server.wire.gqldb.sessions import Sessions, nanoseconds_since
from hdc_server.wire.rowwise.json_text import to_json

_DEFAULT_BATCH_SIZE = 1000


def export(
    engine: Engine, sessions: Sessions, request: pb.ExportRequest, call: Call
) -> Iterator[pb.ExportReply]:
    session = sessions.session(call, request.graph)
    graph = engine.graph(session.graph)
    schemas = _schemas(graph, Kind.NODE, request.node_labels) if request.nodes else []
    schemas += _schemas(graph, Kind.EDGE, request.edge_labels) if request.edges else []
    size = request.batch_size if request.batch_size > 0 else _DEFAULT_BATCH_SIZE
    counts, written = dict.fromkeys(Kind, 0), 0
    for schema in schemas:
        with engine.export(session, schema.kind, schema=schema.name) as reply:
            for (batch,) in reply.chunks:
                counts[schema.kind] += len(batch)
                for start in range(0, len(batch), size):
                    lines = _lines(batch.slice(start, size), schema, request.include_metadata)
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


def _schemas(graph: Graph, kind: Kind, labels: Sequence[str]) -> list[Schema]:
    """Those labelled, or all. A label that nothing has yet selects nothing."""
    return [schema for schema in graph.schemas_of(kind) if not labels or schema.name in labels]


def _lines(batch: pa.RecordBatch, schema: Schema, with_uuids: bool) -> bytes:
    records = (_record(row, schema, with_uuids) for row in batch.to_pylist())
    return "".join(f"{to_json(record)}\n" for record in records).encode()


def _record(row: dict[str, Any], schema: Schema, with_uuid: bool) -> dict[str, object]:
    record: dict[str, object] = {"_type": schema.kind}
    if schema.kind is Kind.NODE:
        record |= {"id": row["_id"], "labels": [schema.name]}
    else:
        record |= {"id": str(row["_uuid"]), "label": schema.name}
        record |= {"from": row["_from"], "to": row["_to"]}
    if with_uuid:
        record["uuid"] = row["_uuid"]
    names = (known.name for known in schema.properties)
    record["properties"] = {name: row[name] for name in names if row.get(name) is not None}
    return record
