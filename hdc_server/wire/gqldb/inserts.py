"""Batch inserts of v6. A batch may mix labels, and goes in whole or not at all."""

from __future__ import annotations

from collections.abc import Collection

from hdc_server.core.cancellable import checked
from hdc_server.core.enums import Kind
from hdc_server.core.errors import (
    UnsupportedError,
)
from hdc_server.engine.engine import Engine
from hdc_server.store.writes import BatchOutcome, Reason
from hdc_server.wire.call import GrpcCall
from hdc_server.wire.gqldb import messages_pb2 as pb
from hdc_server.wire.gqldb.batch import Batch
from hdc_server.wire.gqldb.bulk_imports import BulkImports
from hdc_server.wire.gqldb.sessions import Sessions
from hdc_server.wire.rowwise.batches import describe, insert_mode

UNKNOWN_ENDS = (Reason.UNKNOWN_TAIL, Reason.UNKNOWN_HEAD)


class Inserts:
    """The methods that insert a batch of nodes or of edges."""

    def __init__(self, engine: Engine, sessions: Sessions, imports: BulkImports) -> None:
        self._engine = engine
        self._sessions = sessions
        self._imports = imports

    def nodes(self, request: pb.InsertNodesRequest, call: GrpcCall) -> pb.InsertReply:
        batch = Batch(Kind.NODE, insert_mode(request.options.mode), self._engine.limits)
        ids = batch.keys["_id"] = []
        for row, node in enumerate(checked(request.nodes, call.cancellation.check)):
            ids.append(node.id)
            labels = node.labels
            if len(labels) > 1:
                raise UnsupportedError(f"row {row}: a node with several labels")
            batch.add(row, labels[0] if labels else "", node.properties[:])
        return self._store(batch, request, call, skipped=())

    def edges(self, request: pb.InsertEdgesRequest, call: GrpcCall) -> pb.InsertReply:
        batch = Batch(Kind.EDGE, insert_mode(request.options.mode), self._engine.limits)
        tails = batch.keys["_from"] = []
        heads = batch.keys["_to"] = []
        for row, edge in enumerate(checked(request.edges, call.cancellation.check)):
            tails.append(edge.from_id)
            heads.append(edge.to_id)
            if edge.id:
                raise UnsupportedError(f"row {row}: an edge with an id of the caller's choice")
            batch.add(row, edge.label, edge.properties[:])
        skipped = UNKNOWN_ENDS if request.options.skip_invalid_nodes else ()
        return self._store(batch, request, call, skipped)

    def _store(
        self,
        batch: Batch,
        request: pb.InsertNodesRequest | pb.InsertEdgesRequest,
        call: GrpcCall,
        skipped: Collection[Reason],
    ) -> pb.InsertReply:
        """A rejected row fails the call, unless its reason is among those `skipped`."""

        def check_outcomes(outcomes: list[BatchOutcome]) -> None:
            fatal = {
                row: rejection
                for row, rejection in batch.rejected(outcomes).items()
                if rejection.reason not in skipped
            }
            if fatal:
                error = fatal[min(fatal)].reason.error_type
                raise error(f"nothing was inserted: {describe(fatal)}")

        within = self._imports.named(request.import_id) if request.import_id else None
        session = (within or self._sessions).session(call, request.graph)
        parts = batch.parts(session.cancellation.check)
        outcomes = self._engine.insert_batches(session, parts, check_outcomes)
        if within:
            within.count(batch.kind, outcomes)
        rejected, ids = batch.rejected(outcomes), batch.ids(outcomes)
        return pb.InsertReply(
            success=True, ids=ids, count=len(ids), message=describe(rejected), skipped=len(rejected)
        )
