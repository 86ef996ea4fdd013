"""The end of a query: its items as results, in chunks of a bounded size."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType

import pyarrow as pa

from hdc_server.algorithms.pathfinding.paths.batches import too_many_paths
from hdc_server.core.limits import BATCH_BYTES
from hdc_server.query.expressions.elements import trimmed
from hdc_server.query.expressions.output import OutputConverter
from hdc_server.query.expressions.typed_sql import Value, columns_of
from hdc_server.query.relation import Relation
from hdc_server.query.replies import Chunk, Reply, ResultHeader, Shape

_SHAPES = {"table": Shape.TABLE, "node": Shape.NODES, "edge": Shape.EDGES, "path": Shape.PATHS}


def reply_with(
    relation: Relation,
    items: Mapping[str, Value],
    *,
    whole_elements: bool,
    streams: bool = False,
    row_counts: Mapping[str, int | None] = MappingProxyType({}),
) -> Reply:
    """A result for each item, computed as the reply is read.

    Unless it `streams`, the reader is taken to hold it all, which limits the paths in it. An item
    with one of the `row_counts` ends there.
    """
    converter = OutputConverter(whole_elements)
    parts = [
        (
            name,
            _SHAPES.get(value.type.name, Shape.VALUES),
            list(columns_of(trimmed(value), name).items()),
        )
        for name, value in items.items()
    ]
    if relation.source.context.flags.returns_one_table:
        parts = [("result", Shape.TABLE, [column for *_, columns in parts for column in columns])]
    results = tuple(
        ResultHeader(
            name, shape, pa.schema([converter.field(key, value.type) for key, value in columns])
        )
        for name, shape, columns in parts
    )
    values = [value for *_, columns in parts for _, value in columns]
    targets = [field.type for result in results for field in result.schema]
    context = relation.source.context
    limits_paths = not streams and any(value.type.name == "path" for value in values)

    def chunks() -> Iterator[Chunk]:
        count = 0
        for batch in relation.read(values):
            context.cancellation.check()
            count += len(batch)
            if limits_paths and count > context.limits.result_paths:
                raise too_many_paths(context.algorithm_context)
            for some in bounded(batch):
                arrays = map(converter.converted, some.columns, (v.type for v in values), targets)
                yield tuple(
                    pa.RecordBatch.from_arrays(
                        [next(arrays) for _ in result.schema], schema=result.schema
                    )
                    for result in results
                )

    counts = [row_counts.get(result.name) for result in results]
    return Reply(results, _cut(chunks(), counts) if set(counts) != {None} else chunks())


def _cut(chunks: Iterator[Chunk], counts: Sequence[int | None]) -> Iterator[Chunk]:
    done = 0
    for chunk in chunks:
        left = [None if count is None else max(count - done, 0) for count in counts]
        yield tuple(batch[:rows] for batch, rows in zip(chunk, left, strict=True))
        done += len(chunk[0])


def merged(replies: Sequence[Reply], names: Sequence[str]) -> Reply:
    """One reply with the results of several, in the order of `names`. Their lengths may differ."""
    headers = {header.name: header for reply in replies for header in reply.results}
    empty = {name: pa.RecordBatch.from_pylist([], headers[name].schema) for name in names}

    def chunks() -> Iterator[Chunk]:
        for reply in replies:
            own = [header.name for header in reply.results]
            for chunk in reply.chunks:
                yield tuple((empty | dict(zip(own, chunk, strict=True))).values())

    return Reply(tuple(headers[name] for name in names), chunks())


def reply_of_tables(tables: Mapping[str, pa.Table], job_id: str | None = None) -> Reply:
    """Small tables, all in one chunk."""
    results = tuple(ResultHeader(name, Shape.TABLE, table.schema) for name, table in tables.items())
    chunk = tuple(
        pa.RecordBatch.from_arrays([c.combine_chunks() for c in table.columns], schema=table.schema)
        for table in tables.values()
    )
    return Reply(results, iter([chunk]), job_id)


def bounded(batch: pa.RecordBatch) -> Iterator[pa.RecordBatch]:
    """A batch in parts of about `BATCH_BYTES`, none of them empty."""
    small = batch.get_total_buffer_size() <= 2 * BATCH_BYTES or batch.nbytes <= 2 * BATCH_BYTES
    if len(batch) > 1 and not small:
        yield from bounded(batch[: len(batch) // 2])
        yield from bounded(batch[len(batch) // 2 :])
    elif len(batch):
        yield batch
