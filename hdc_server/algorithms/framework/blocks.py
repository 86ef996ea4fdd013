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
ROW_BYTES = 64
SORT_ADVICE = "leave out order, or give a limit"
RUN_ADVICE = "give a limit, or use the stream mode"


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
        count += _row_count(block)
        if request.limit is not None and count > 2 * request.limit:
            held, count = [merged(held)], request.limit
        require_rows(count, limits, SORT_ADVICE)
    return merged(held)


def within_memory(
    blocks: Iterable[TableValues], limits: Limits, advice: str, row_bytes: int = ROW_BYTES
) -> Iterator[TableValues]:
    """The same blocks, counted as they come, for a table whose size is not known beforehand."""
    count = 0
    for block in blocks:
        count += _row_count(block)
        require_rows(count, limits, advice, row_bytes)
        yield block


def _row_count(block: TableValues) -> int:
    return len(next(iter(block.values())))


def may_not_fit(request: TableRequest, limits: Limits, row_bytes: int = ROW_BYTES) -> bool:
    """Whether all its rows will be held, to sort or return them, with no limit that is small."""
    if request.limit is not None and request.limit * row_bytes <= limits.memory_bytes:
        return False
    return request.order is not None or (request.is_held and not request.for_file)


def require_rows(count: int, limits: Limits, advice: str, row_bytes: int = ROW_BYTES) -> None:
    require_room(f"a result of {count:,} rows or more", count * row_bytes, limits, advice)


def require_room(what: str, size: int, limits: Limits, advice: str) -> None:
    """Refuse what takes more bytes than can be held."""
    if size > limits.memory_bytes:
        raise exceeded("memory_bytes", limits.memory_bytes, f"{what}, at {size:,} bytes,", advice)
