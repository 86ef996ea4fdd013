"""Converts a column to a property type: at once where Arrow can, else value by value."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import tzinfo
from typing import TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.core.arrow_types import is_text
from hdc_server.core.types import PropertyType
from hdc_server.store.conversion import MAX_FLOAT, STRING_BYTES, MisfitError, fit, fit_leniently
from hdc_server.store.sql import without_zone

#: Python values, or an Arrow array.
ColumnValues: TypeAlias = Sequence[object] | pa.Array | pa.ChunkedArray


def fit_column(
    values: ColumnValues, type: PropertyType, zone: tzinfo, *, lenient: bool = False
) -> tuple[pa.Array, dict[int, str]]:
    """Return the column as stored, and an error for each bad value, which becomes null."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        cast = _cast(values, type)
        if cast is not None:
            return without_zone(cast), {}
        if values.type == pa.float32():  # A float's 0.1 must not turn into 0.10000000149011612.
            values = values.cast(pa.string()).cast(pa.float64())
        values = values.to_pylist()
    convert = fit_leniently if lenient else fit
    fitted: list[object] = []
    problems: dict[int, str] = {}
    for row, value in enumerate(values):
        try:
            fitted.append(convert(value, type, zone))
        except MisfitError as misfit:
            fitted.append(None)
            problems[row] = str(misfit)
    return without_zone(pa.array(fitted, type.arrow)), problems


def _cast(values: pa.Array, type: PropertyType) -> pa.Array | None:
    """Convert a whole column, where that surely gives what `fit` would."""
    source, target = values.type, type.arrow
    if pa.types.is_dictionary(source):
        source = source.value_type
    if not (source == target or pa.types.is_null(source) or _same_family(source, target)):
        return None
    rounds = pa.types.is_floating(target)
    try:
        cast = values.cast(target, safe=not rounds)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None
    if type.name == "float" and source != target and _beyond(pc.abs(cast), MAX_FLOAT):
        return None
    if type.name == "string" and _beyond(pc.binary_length(cast), STRING_BYTES):
        return None
    return cast


def _beyond(values: pa.Array, bound: float) -> bool:
    return bool((pc.max(values).as_py() or 0) > bound)


def _same_family(source: pa.DataType, target: pa.DataType) -> bool:
    kinds = pa.types
    if kinds.is_integer(target) or kinds.is_floating(target):
        return bool(kinds.is_integer(source) or kinds.is_floating(source))
    if kinds.is_string(target):
        return is_text(source) or bool(kinds.is_integer(source))
    if kinds.is_timestamp(target):
        return bool(kinds.is_timestamp(source) and source.tz == target.tz)
    return False
