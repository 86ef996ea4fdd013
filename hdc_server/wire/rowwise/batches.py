"""The insert modes and rejection messages that all drivers' batch inserts share."""

from __future__ import annotations

from collections.abc import Mapping

from hdc_server.core.enums import InsertMode
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.store.writes import Rejection

#: By their number on the wire, which is the same in every dialect.
_MODES = (InsertMode.INSERT, InsertMode.OVERWRITE, InsertMode.UPSERT)
_ROWS_NAMED = 5


def insert_mode(number: int) -> InsertMode:
    if not 0 <= number < len(_MODES):
        raise InvalidArgumentError(f"unknown insert mode {number}")
    return _MODES[number]


def describe(rejected: Mapping[int, Rejection]) -> str:
    """Say which rows were rejected and why. Rows count from 0."""
    rows = sorted(rejected)
    reasons = [f"row {row}: {rejected[row].message}" for row in rows[:_ROWS_NAMED]]
    if len(rows) > _ROWS_NAMED:
        reasons.append(f"and {len(rows) - _ROWS_NAMED:,} more")
    return "; ".join(reasons)
