"""Batch inserts, export and downloads, for v4 and v5."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from typing import TypeVar

import pyarrow as pa

from hdc_server.core.enums import Kind
from hdc_server.core.errors import InvalidArgumentError, NotFoundError, brief
from hdc_server.engine.engine import Engine
from hdc_server.engine.insert_batch import InsertBatch
from hdc_server.query.replies import Session
from hdc_server.store.catalog import DEFAULT, Schema
from hdc_server.store.writes import BatchOutcome, Reason
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.rowwise.batches import describe, insert_mode
from hdc_server.wire.rowwise.byte_strings import cut, flat
from hdc_server.wire.ultipa import messages_pb2 as pb
from hdc_server.wire.ultipa.callers import Callers
from hdc_server.wire.ultipa.elements import as_elements, pack_elements
from hdc_server.wire.ultipa.replies import MESSAGE_BYTES, milliseconds_since
from hdc_server.wire.ultipa.unpacking import unpack_rows

_InsertReply = TypeVar("_InsertReply", pb.InsertNodesReply, pb.InsertEdgesReply)

_REJECTION_CODES = {
    Reason.UNKNOWN_TAIL: 10003,
    Reason.UNKNOWN_HEAD: 10004,
    Reason.MISSING_VALUE: 10006,
    Reason.REPEATED_VALUE: 10007,
    Reason.DUPLICATE_ID: 10011,
    Reason.REPEATED_KEY: 10012,
}
_EXPORTED_KINDS = {pb.ExportRequest.NODES: Kind.NODE, pb.ExportRequest.EDGES: Kind.EDGE}
_OTHER_REJECTION = 19999
_MAX_SIZE = 2**31 - 1


class Bulk:
    """The methods that move data in bulk."""

    def __init__(self, engine: Engine, callers: Callers) -> None:
        self._engine = engine
        self._callers = callers

    def insert_nodes(self, request: pb.InsertNodesRequest, call: GrpcCall) -> pb.InsertNodesReply:
        session = self._callers.session(call, request.graph)
        nodes = self._batch(request, Kind.NODE, session)
        (outcome,) = self._engine.insert_batches(session, [nodes])
        reply = _report(pb.InsertNodesReply(), outcome, call, silent=request.silent)
        if not request.silent and outcome.ids is not None:
            reply.ids.extend(outcome.ids.drop_null().to_pylist())
        return reply

    def insert_edges(self, request: pb.InsertEdgesRequest, call: GrpcCall) -> pb.InsertEdgesReply:
        session = self._callers.session(call, request.graph)
        edges = self._batch(request, Kind.EDGE, session)
        ends = _ends_of(edges.rows) if request.create_missing_nodes else ()
        *_, outcome = self._engine.insert_batches(session, [*ends, edges])
        return _report(pb.InsertEdgesReply(), outcome, call, silent=request.silent)

    def _batch(
        self, request: pb.InsertNodesRequest | pb.InsertEdgesRequest, kind: Kind, session: Session
    ) -> InsertBatch:
        schemas = request.elements.schemas
        if len(schemas) != 1:
            raise InvalidArgumentError(f"a batch needs one schema, not {len(schemas)}")
        name = schemas[0].name
        # An open graph may be yet to make the schema.
        stored = self._engine.graph(session.graph).find_schema(kind, name) or Schema(0, kind, name)
        rows = unpack_rows(request.elements, stored, session.cancellation.check)
        return InsertBatch(kind, stored.name, rows, insert_mode(request.mode))

    def export(self, request: pb.ExportRequest, call: GrpcCall) -> Iterator[pb.ExportReply]:
        session = self._callers.session(call, request.graph)
        kind = _EXPORTED_KINDS.get(request.kind)
        if kind is None:
            raise InvalidArgumentError(f"an export is of nodes or edges, not type {request.kind}")
        schema = self._engine.graph(session.graph).schema(kind, request.schema)
        properties = _chosen(schema, request.properties)
        for batch in self._batches(session, schema, request.limit):
            head, rows = pack_elements(as_elements(batch, schema.name, properties), session.dialect)
            for (piece,) in cut([rows], MESSAGE_BYTES):
                reply = pb.ExportReply(status=pb.Status())
                holder = reply.nodes if kind is Kind.NODE else reply.edges
                holder.MergeFromString(head + flat(piece))
                yield reply

    def _batches(self, session: Session, schema: Schema, limit: int) -> Iterator[pa.RecordBatch]:
        """The schema's elements; no more than `limit`, if that is positive."""
        with self._engine.export(session, schema.kind, schema=schema.name) as reply:
            for (batch,) in reply.chunks:
                if 0 < limit <= len(batch):
                    yield batch.slice(0, limit)
                    return
                limit -= len(batch)
                yield batch

    def download(self, request: pb.DownloadRequest, call: GrpcCall) -> Iterator[pb.DownloadReply]:
        """A job's id finds its file in any graph; a bare name means the caller's graph."""
        name, job_id = request.file_name, request.task_id or None
        graph = None if job_id or "/" in name else self._callers.session(call).graph
        try:
            file = self._engine.jobs.file_path(name, job_id, graph).open("rb")
        except FileNotFoundError:
            raise NotFoundError(f"the file {brief(name)} has been cleared") from None
        with file:
            size = os.fstat(file.fileno()).st_size
            # An empty file is one empty chunk, so that the caller's callback hears of it.
            for _ in range(0, max(size, 1), MESSAGE_BYTES):
                yield pb.DownloadReply(
                    status=pb.Status(),
                    total_size=min(size, _MAX_SIZE),
                    chunk=file.read(MESSAGE_BYTES),
                )


def _ends_of(edges: pa.Table) -> Iterator[InsertBatch]:
    """Every end as a node. Those that exist are rejected, and so left as they are."""
    for key, ends in (("_id", ("_from", "_to")), ("_uuid", ("_from_uuid", "_to_uuid"))):
        named = [edges[end].combine_chunks() for end in ends if end in edges.column_names]
        if named:
            nodes = pa.table({key: pa.concat_arrays(named).drop_null().unique()})
            yield InsertBatch(Kind.NODE, DEFAULT, nodes)


def _report(
    reply: _InsertReply, outcome: BatchOutcome, call: GrpcCall, *, silent: bool
) -> _InsertReply:
    """The call succeeds even if rows were rejected. The message says why they were."""
    reply.status.message = describe(outcome.rejected)
    reply.total_milliseconds = reply.engine_milliseconds = milliseconds_since(call.started)
    for row, rejection in outcome.rejected.items():
        reply.rejected_rows.append(row)
        reply.rejection_codes.append(_REJECTION_CODES.get(rejection.reason, _OTHER_REJECTION))
    if not silent:
        reply.uuids.extend(outcome.uuids.drop_null().to_pylist())
    return reply


def _chosen(schema: Schema, asked: Sequence[str]) -> list[str]:
    """The properties to export: all, if none or "*" is asked for. Ids always go."""
    if not asked or "*" in asked:
        return [known.name for known in schema.properties]
    keys = {"_id", "_uuid", "_from", "_to", "_from_uuid", "_to_uuid"}
    return [schema.get(name).name for name in dict.fromkeys(asked) if name not in keys]
