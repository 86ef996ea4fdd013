"""The tables that `show` statements return, in the form that each dialect gives them."""

from __future__ import annotations

from collections.abc import Sequence

import pyarrow as pa

from hdc_server.core.enums import Dialect
from hdc_server.engine.inventory import Inventory, Job
from hdc_server.engine.listings.graphs import Row, ShowRequest, as_json
from hdc_server.engine.listings.topics import LISTINGS, STARTED_JOB, Listing
from hdc_server.language.statements import Show
from hdc_server.query.replies import Session

__all__ = ["job_started", "show"]

#: The drivers of these dialects call string methods on every cell, counts and ids too.
_ALL_TEXT = frozenset({Dialect.V4, Dialect.V5})


def show(inventory: Inventory, statement: Show, session: Session) -> dict[str, pa.Table]:
    """The tables that answer `statement`, by name, the main one first."""
    request = ShowRequest(inventory, statement, session)
    by_dialect = LISTINGS[statement.topic]
    listings = by_dialect.get(session.dialect, by_dialect[Dialect.V5])
    return {
        listing.name: _table(listing, listing.rows(request.about(listing.kind)), session.dialect)
        for listing in listings
        if listing.kind is None or statement.kind in (None, listing.kind)
    }


def job_started(job: Job, dialect: Dialect) -> dict[str, pa.Table]:
    """The reply to a statement that goes on as `job`."""
    name, column = STARTED_JOB[dialect]
    return {name: pa.table({column: [job.id]})}


def _table(listing: Listing, rows: Sequence[Row], dialect: Dialect) -> pa.Table:
    columns = {name: [row[key] for row in rows] for name, key in listing.columns.items()}
    if rows and dialect not in _ALL_TEXT:
        return pa.table(columns)
    return pa.table(
        {name: pa.array(map(_text, cells), pa.string()) for name, cells in columns.items()}
    )


def _text(value: object) -> str:
    return value if isinstance(value, str) else as_json(value)
