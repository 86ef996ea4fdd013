"""The tables that `show` statements return, in the form that each generation gives them."""

from __future__ import annotations

from collections.abc import Sequence

import pyarrow as pa

from hdc_server.core.enums import Dialect
from hdc_server.engine.inventory import Inventory, Job
from hdc_server.engine.listings.facts import Fact, Inquiry, as_json
from hdc_server.engine.listings.layouts import LAYOUTS, STARTED_JOB, Layout
from hdc_server.language.statements import Show
from hdc_server.query.replies import Session

__all__ = ["job_started", "show"]

#: The drivers of these generations call string methods on every cell, counts and ids too.
_ALL_TEXT = frozenset({Dialect.V4, Dialect.V5})


def show(inventory: Inventory, statement: Show, session: Session) -> dict[str, pa.Table]:
    """The tables that answer `statement`, by name, the main one first."""
    inquiry = Inquiry(inventory, statement, session)
    by_dialect = LAYOUTS[statement.topic]
    layouts = by_dialect.get(session.dialect, by_dialect[Dialect.V5])
    return {
        layout.name: _table(layout, layout.facts(inquiry.about(layout.kind)), session.dialect)
        for layout in layouts
        if layout.kind is None or statement.kind in (None, layout.kind)
    }


def job_started(job: Job, dialect: Dialect) -> dict[str, pa.Table]:
    """The reply to a statement that goes on as `job`."""
    name, column = STARTED_JOB[dialect]
    return {name: pa.table({column: [job.id]})}


def _table(layout: Layout, facts: Sequence[Fact], dialect: Dialect) -> pa.Table:
    columns = {name: [fact[key] for fact in facts] for name, key in layout.columns.items()}
    if facts and dialect not in _ALL_TEXT:
        return pa.table(columns)
    return pa.table(
        {name: pa.array(map(_text, cells), pa.string()) for name, cells in columns.items()}
    )


def _text(value: object) -> str:
    return value if isinstance(value, str) else as_json(value)
