"""The engine's answers as hdc.v1 messages."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence

import pyarrow as pa

from hdc_client import _hdc_pb2 as pb
from hdc_server.core.limits import MIB
from hdc_server.engine.inventory import Job, ProjectionInfo
from hdc_server.query.replies import Reply

#: A stock gRPC client refuses a message of 4 MiB.
_MAX_ARROW_BYTES = 4 * MIB - 64 * 1024


def replies(reply: Reply, id_columns: Sequence[str] = ()) -> Iterator[pb.Reply]:
    """One message a chunk, each made only once the one before it has been sent."""
    with reply:
        empty = True
        for chunk in reply.chunks:
            empty = False
            yield from _bounded(reply, chunk, id_columns)
        if empty:
            yield _message(reply, [_ipc(result.schema) for result in reply.results], id_columns)


def _bounded(
    reply: Reply, chunk: Sequence[pa.RecordBatch], id_columns: Sequence[str]
) -> Iterator[pb.Reply]:
    streams = [_ipc(batch.schema, batch) for batch in chunk]
    if sum(map(len, streams)) <= _MAX_ARROW_BYTES or all(len(batch) <= 1 for batch in chunk):
        yield _message(reply, streams, id_columns)
        return
    streams.clear()
    yield from _bounded(reply, [batch.slice(0, len(batch) // 2) for batch in chunk], id_columns)
    yield from _bounded(reply, [batch.slice(len(batch) // 2) for batch in chunk], id_columns)


def _ipc(schema: pa.Schema, batch: pa.RecordBatch | None = None) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, schema) as writer:
        if batch is not None:
            writer.write_batch(batch)
    return sink.getvalue()


def _message(reply: Reply, streams: Sequence[pa.Buffer], id_columns: Sequence[str]) -> pb.Reply:
    message = pb.Reply(
        job_id=reply.job_id or "",
        nodes_affected=reply.effects.nodes,
        edges_affected=reply.effects.edges,
    )
    for result, stream in zip(reply.results, streams, strict=True):
        message.results.add(
            name=result.name, shape=result.shape, arrow=stream.to_pybytes(), id_columns=id_columns
        )
    return message


def job(state: Job) -> pb.Job:
    return pb.Job(
        id=state.id,
        graph=state.graph,
        type=state.type,
        query=state.query,
        status=state.status,
        progress=state.progress,
        error_code=state.error_code,
        error=state.error,
        result=state.result,
        files=state.files,
        started=state.started,
        ended=state.ended,
    )


def hdc_graph(info: ProjectionInfo) -> pb.HdcGraph:
    return pb.HdcGraph(
        graph=info.graph,
        name=info.name,
        status=info.status,
        server=info.server or "",
        nodes=info.node_count,
        edges=info.edge_count,
        memory_bytes=info.nbytes,
        options_json=json.dumps(dict(info.options)),
    )
