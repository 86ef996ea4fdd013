"""Reads a plan's records in their order, unless that would mean sorting a vast join.

A sort gives its first row only when it has seen the last, so a vast join could neither be
streamed nor refused in good time. Counting is far cheaper than sorting, and can stop early.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pyarrow as pa

from hdc_server.query.plans import Plan
from hdc_server.query.sources import BATCH_ROWS, Source

#: A join with more records than this comes in no set order, unless the query asks for one.
MOST_SORTED_RECORDS = 20_000_000


def read_in_order(source: Source, plan: Plan, items: Sequence[str]) -> Iterator[pa.RecordBatch]:
    order = plan.order_clause
    if plan.multiplies and not plan.sorted_by:
        # Most joins fit one batch, and this is then their only query.
        sample = list(source.batches(plan.paged(0, BATCH_ROWS).select(items, order)))
        if sum(map(len, sample)) < BATCH_ROWS:
            yield from sample
            return
        del sample
        if _is_vast(source, plan):
            order = ""
    yield from source.batches(plan.select(items, order))


def _is_vast(source: Source, plan: Plan) -> bool:
    (counted,) = source.batches(plan.paged(0, MOST_SORTED_RECORDS + 1).select(["count(*)"]))
    return bool(counted[0][0].as_py() > MOST_SORTED_RECORDS)
