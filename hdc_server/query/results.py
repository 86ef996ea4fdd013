"""The end of a query: its aliases as results, in chunks of a bounded size."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import pyarrow as pa

from hdc_server.algorithms.pathfinding.paths.batches import too_many_paths
from hdc_server.core.limits import BATCH_BYTES
from hdc_server.query.expressions.output import Presenter
from hdc_server.query.expressions.values import Value, columns_of
from hdc_server.query.records import Records
from hdc_server.query.replies import Chunk, Reply, Result, Shape

_SHAPES = {"table": Shape.TABLE, "node": Shape.NODES, "edge": Shape.EDGES, "path": Shape.PATHS}


def reply_with(
    records: Records, items: Mapping[str, Value], *, whole_elements: bool, streams: bool = False
) -> Reply:
    """Unless it `streams`, the reader is taken to hold it all, which limits the paths in it."""
    presenter = Presenter(whole_elements)
    parts = [
        (name, _SHAPES.get(value.type.name, Shape.VALUES), list(columns_of(value, name).items()))
        for name, value in items.items()
    ]
    if records.source.context.flags.returns_one_table:
        parts = [("result", Shape.TABLE, [column for *_, columns in parts for column in columns])]
    results = tuple(
        Result(name, shape, pa.schema([presenter.field(key, value.type) for key, value in columns]))
        for name, shape, columns in parts
    )
    values = [value for *_, columns in parts for _, value in columns]
    run = records.source.context.run
    limits_paths = not streams and any(value.type.name == "path" for value in values)

    def chunks() -> Iterator[Chunk]:
        count = 0
        for batch in records.read(values):
            run.cancellation.check()
            count += len(batch)
            if limits_paths and count > run.runtime.limits.result_paths:
                raise too_many_paths(run)
            for some in bounded(batch):
                arrays = (presenter.column(some[p], value.type) for p, value in enumerate(values))
                yield tuple(
                    pa.RecordBatch.from_arrays(
                        [next(arrays) for _ in result.schema], schema=result.schema
                    )
                    for result in results
                )

    return Reply(results, chunks())


def reply_of_tables(tables: Mapping[str, pa.Table], job_id: str | None = None) -> Reply:
    """Small tables, all in one chunk."""
    results = tuple(Result(name, Shape.TABLE, table.schema) for name, table in tables.items())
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
