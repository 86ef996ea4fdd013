"""Parts for a `Table` that may be too large to hold, and is made a block of rows at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
import pyarrow as pa

from hdc_server.algorithms.framework.result import TableRequest, TableValues, rows_in_blocks, select
from hdc_server.core.limits import Limits, exceeded
from hdc_server.core.rows import Rows
from hdc_server.graphs.projection import Projection

#: About what a row of a few nodes and numbers takes, as arrays and then as Arrow.
_ROW_BYTES = 64


def block_rows(
    empty: TableValues, blocks: Iterable[TableValues], projection: Projection, request: TableRequest
) -> Rows:
    """The blocks' rows as they come, up to the limit. `empty` is a block with no rows."""
    rows = rows_in_blocks(
        chain([empty], blocks), projection, replace(request, order=None, limit=None)
    )
    if request.limit is None:
        return rows
    return Rows(rows.schema, _first_rows(rows.batches, request.limit))


def _first_rows(batches: Iterator[pa.RecordBatch], count: int) -> Iterator[pa.RecordBatch]:
    while count > 0 and (batch := next(batches, None)) is not None:
        yield batch[:count]
        count -= len(batch)


def sorted_block(
    empty: TableValues, blocks: Iterable[TableValues], request: TableRequest, limits: Limits
) -> TableValues:
    """Blocks of numpy arrays as one, in the request's order. It holds about twice the limit."""

    def merged(parts: list[TableValues]) -> TableValues:
        whole = {name: np.concatenate([part[name] for part in parts]) for name in empty}
        chosen = select(whole, request)
        return {name: values[chosen] for name, values in whole.items()}

    held, count = [empty], 0
    for block in blocks:
        held.append(block)
        count += row_count(block)
        if request.limit is not None and count > 2 * request.limit:
            held, count = [merged(held)], request.limit
        require_room(count, limits, "leave out order, or give a limit")
    return merged(held)


def row_count(block: TableValues) -> int:
    return len(next(iter(block.values())))


def is_held_whole(request: TableRequest, limits: Limits) -> bool:
    """Whether all its rows will be held at once, with no limit that makes sure they fit."""
    is_small = request.limit is not None and request.limit * _ROW_BYTES <= limits.memory_bytes
    return request.is_held and not request.for_file and not is_small


def require_room(
    count: int, limits: Limits, advice: str = "give a limit, or use the stream mode"
) -> None:
    if count * _ROW_BYTES > limits.memory_bytes:
        what = f"a result of {count:,} rows or more, at {_ROW_BYTES} bytes each,"
        raise exceeded("memory_bytes", limits.memory_bytes, what, advice)
