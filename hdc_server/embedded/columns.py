"""The columns of the caller's tables: which is which, and each as an Arrow array."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Set
from functools import reduce
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from hdc_client import _frames as frames
from hdc_server.core.arrow_types import is_number, value_type
from hdc_server.core.errors import HdcError, InvalidArgumentError, NotFoundError, brief, nearest
from hdc_server.core.types import type_of_field
from hdc_server.formats import headers

#: By name: Arrow arrays, pandas series, numpy arrays or lists. Only those in use are converted.
Columns = dict[str, Any]

_TUPLE_FIELDS = ("source", "target", "weight")


def columns_of(table: Any, what: str) -> Columns:
    """The columns of a frame, an Arrow table, a mapping of columns, or a list of rows."""
    if frames.is_pandas(table) and table.ndim == 2:
        named = list(frames.with_named_index(table).items())
    elif isinstance(table, Mapping) and not isinstance(table, Set):  # networkx's views are both.
        named = list(table.items())
    elif isinstance(table, list | tuple | Iterator | Set) or _is_edge_view(table):
        named = list(_columns_of_rows(_rows(table), what).items())
    else:
        arrow = frames.as_table(table, what)
        named = list(zip(arrow.column_names, arrow.columns, strict=True))
    columns: Columns = {}
    for name, column in named:
        if not _is_column(column):
            raise InvalidArgumentError(f"{brief(name)} of the {what} is not a column of values")
        if str(name) in columns:
            raise InvalidArgumentError(f"the {what} have two columns named {brief(name)}")
        if len(column) != len(named[0][1]):
            pair = f"{brief(named[0][0])} and {brief(name)}"
            raise InvalidArgumentError(f"the columns {pair} of the {what} differ in length")
        columns[str(name)] = column
    return columns


def _is_column(value: object) -> bool:
    if isinstance(value, str | bytes | Mapping) or getattr(value, "ndim", 1) == 0:
        return False
    return isinstance(value, Collection | pa.Array | pa.ChunkedArray)


def _is_edge_view(table: object) -> bool:
    """Whether this is networkx's `edges(data=...)`, which belongs to no abstract class of rows."""
    return type(table).__name__.endswith("EdgeDataView")


def _rows(table: Any) -> list[Any]:
    """The rows, without the keys of a networkx multigraph's edges, which would pass for weights."""
    if type(table).__name__.endswith(("MultiEdgeView", "MultiEdgeDataView")) and table.keys:
        return [(tail, head, *data) for tail, head, _key, *data in table]
    return list(table)


def _columns_of_rows(rows: list[Any], what: str) -> Columns:
    """Rows are records; or for edges, tuples of two ends and perhaps a weight or a record."""
    if rows and all(isinstance(row, Mapping) for row in rows):
        return frames.by_name(rows)
    if what == "nodes":
        return {"id": rows}
    for number, row in enumerate(rows):
        if not isinstance(row, list | tuple) or len(row) != len(rows[0]) or len(row) not in (2, 3):
            raise InvalidArgumentError(
                "a list of edges holds only (source, target), or only (source, target, weight), "
                f"but row {number} is {brief(row)}"
            )
    names = _TUPLE_FIELDS[: len(rows[0]) if rows else 2]
    columns = {name: [row[index] for row in rows] for index, name in enumerate(names)}
    if all(isinstance(third, Mapping) for third in columns.get("weight", [None])):
        return frames.by_name(columns.pop("weight")) | columns
    return columns


def find_column(columns: Columns, wanted: object, keyword: str) -> str:
    names = list(columns)
    found = headers.named_column(names, str(wanted))
    if found is None:
        hint = nearest(str(wanted), names) or f"; the columns are {brief(names, 400)}"
        raise NotFoundError(f"{keyword}= names {brief(wanted)}, which is no column{hint}")
    return names[found]


def end_columns(columns: Columns, source: object, target: object) -> tuple[str, str]:
    """The columns that were named, or else those that `hdc import` would take for the ends."""
    tail = None if source is None else find_column(columns, source, "source")
    head = None if target is None else find_column(columns, target, "target")
    if tail is None or head is None:
        names = list(columns)
        parsed = [headers.parse_header(name) for name in names]
        pairs = [
            (names[first], names[second])
            for first, second in headers.end_candidates(parsed)
            if parsed[first].id_space == parsed[second].id_space  # Else equal ids are two nodes.
        ]
        pairs = [pair for pair in pairs if tail == pair[0] or head == pair[1]] or pairs
        if len(pairs) != 1:
            raise InvalidArgumentError(
                f"cannot tell which of the columns {brief(names, 400)} are the ends of the edges; "
                "name them with source= and target="
            )
        tail, head = pairs[0][0] if tail is None else tail, pairs[0][1] if head is None else head
    if tail == head:
        raise InvalidArgumentError(f"both ends would be {brief(tail)}; give source= and target=")
    return tail, head


def id_column(columns: Columns) -> str:
    names = list(columns)
    found = 0 if len(names) == 1 else headers.id_column([headers.parse_header(n) for n in names])
    if found is None:
        raise InvalidArgumentError(
            f"cannot tell which of the columns {brief(names, 400)} has the ids of the nodes; "
            "call it 'id'"
        )
    return names[found]


def as_arrow(column: Any, *, keeps_nan: bool = False) -> pa.Array | None:
    """A column as one plain array; or None, if no Arrow type holds all its values.

    A NaN among floats stays one. Among pandas' objects it is a null, unless `keeps_nan`.
    """
    if not isinstance(column, pa.Array | pa.ChunkedArray):
        holds_objects = frames.is_pandas(column) and column.dtype.kind == "O"
        try:
            column = pa.array(column, from_pandas=holds_objects and not keeps_nan)
        except (pa.ArrowException, OverflowError, TypeError, UnicodeError):
            return None
    kind = value_type(column.type)
    column = column if column.type == kind else column.cast(kind)
    column = column.cast(pa.large_string()) if kind == pa.string_view() else column
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def as_list(column: Any) -> list[Any]:
    if isinstance(column, pa.Array | pa.ChunkedArray):
        return list(column.to_pylist())
    return list(column.tolist() if hasattr(column, "tolist") else column)


def as_weights(column: Any, name: str) -> pa.Array:
    weights = as_arrow(column, keeps_nan=True)
    if weights is not None and is_number(weights.type):
        return weights
    if weights is not None and (
        pa.types.is_boolean(weights.type) or pa.types.is_null(weights.type)
    ):
        return weights.cast(pa.int32())
    doubles: list[float | None] = []
    for row, value in enumerate(as_list(column)):
        try:
            doubles.append(None if value is None else value.__float__())  # float() reads text too.
        except (AttributeError, OverflowError, TypeError, ValueError):
            raise InvalidArgumentError(
                f"the weight {brief(name)} must be a number, but in row {row} it is {brief(value)}"
            ) from None
    return pa.array(doubles, pa.float64())


def left_out(weights: Mapping[str, pa.Array]) -> list[str]:
    """A note of the edges that have a value for none of these weights, if there are any."""
    if not all(column.null_count for column in weights.values()):
        return []
    lacks_all = reduce(pc.and_, (column.is_null() for column in weights.values()))
    count, names = lacks_all.true_count, " or ".join(map(repr, weights))
    note = f"{count:,} of {len(lacks_all):,} edges have no {names}, and are left out"
    return [note] if count else []


def as_properties(columns: Columns, *, numbers_only: bool) -> dict[str, pa.Array]:
    """The columns whose types a property can have."""
    properties = {}
    for name, column in columns.items():
        values = as_arrow(column)
        if values is None or (numbers_only and not is_number(values.type)):
            continue
        try:
            properties[name] = values.cast(type_of_field(pa.field(name, values.type)).arrow)
        except (HdcError, pa.ArrowInvalid):
            continue
    return properties
