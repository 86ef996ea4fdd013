"""What an algorithm computes: lazy tables and a stats record, under canonical names."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from itertools import chain
from typing import Any, TypeAlias, TypeGuard

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hdc_server.algorithms.framework.parameters import Order
from hdc_server.core.arrow_lists import with_items
from hdc_server.core.limits import BATCH_BYTES
from hdc_server.core.rows import Rows
from hdc_server.graphs.projection import NODE_POSITION, Positions, Projection

#: The name of the table with a row a node, and the name by which the stats record is asked for.
NODES, STATS = "nodes", "stats"


class Holds(Enum):
    """The types of column whose Arrow type depends on the call."""

    NODE = auto()  # Positions, which rows show as `_id`s or `_uuid`s.
    NODE_LIST = auto()  # An Arrow list of positions.
    WHOLE_NODE = auto()  # Positions, which rows show as nodes with their properties.
    WHOLE_NODE_IN_LIST = auto()  # The same, each in a list of its own.
    PATH = auto()
    NUMBER = auto()  # Integers or doubles, as the values are.
    PROPERTY = auto()  # An Arrow array of a property's values, in their own type.


ColumnType: TypeAlias = "pa.DataType | Holds"
#: By name: a numpy or Arrow array, one value for every row, or a function that makes either.
TableValues: TypeAlias = Mapping[str, Any]


class Naming(StrEnum):
    """How a column names nodes."""

    ID = "id"
    UUID = "uuid"


@dataclass(frozen=True)
class OutputColumn:
    """A column as the caller sees it. `source` is its canonical name."""

    name: str
    source: str
    type: ColumnType
    naming: Naming

    @property
    def holds(self) -> Holds | None:
        """`type`, unless that is Arrow's, which is slow to compare with anything else."""
        return self.type if isinstance(self.type, Holds) else None

    @property
    def holds_ids(self) -> bool:
        """Whether its values are nodes' `_id`s, or lists of them."""
        return self.naming is Naming.ID and self.holds in (Holds.NODE, Holds.NODE_LIST)


@dataclass(frozen=True, kw_only=True)
class TableRequest:
    """Which rows and columns of one table are wanted.

    `is_held` says that all rows will be held at once, so that `Limits` bounds them. `nodes` keeps
    only the rows whose column `node` is among them.
    """

    table: str
    columns: tuple[OutputColumn, ...]
    for_file: bool = False
    header: tuple[str, ...] | None = None
    item_terminator: str | None = None
    is_held: bool = True
    whole_paths: bool = False
    nodes: Positions | None = None
    order_by: str | None = None
    order: Order | None = None
    limit: int | None = None


class Table(ABC):
    """One table of a result. Nothing of it is made until its rows are asked for."""

    @abstractmethod
    def rows(self, projection: Projection, request: TableRequest) -> Rows:
        """Lazy rows. Whatever makes the request fail is raised here, before the first."""


@dataclass(frozen=True)
class Result:
    """An algorithm's tables, and a function that makes its stats record if that is wanted."""

    tables: Mapping[str, Table]
    stats: Callable[[], Mapping[str, object]] = dict


@dataclass(frozen=True)
class ArrayTable(Table):
    """A table of arrays of one length, in their natural order. With no array it has one row."""

    make: Callable[[], TableValues]

    def rows(self, projection: Projection, request: TableRequest) -> Rows:
        made = self.make()
        used = {column.source for column in request.columns}
        used |= {request.order_by} if request.order and request.order_by else set()
        values = {name: made[name]() if callable(made[name]) else made[name] for name in used}
        chosen = select({**made, **values}, request)
        schema = pa.schema([(c.name, _arrow_type(c, values[c.source])) for c in request.columns])
        size = max(1, BATCH_BYTES // _row_bytes(projection, request, values))

        def batches() -> Iterator[pa.RecordBatch]:
            for start in range(0, len(chosen), size):
                part = chosen[start : start + size]
                arrays = [
                    _as_arrow(projection, column, take(values[column.source], part), type)
                    for column, type in zip(request.columns, schema.types, strict=True)
                ]
                yield pa.RecordBatch.from_arrays(arrays, schema=schema)

        return Rows(schema, batches())


def rows_in_blocks(
    blocks: Iterator[TableValues], projection: Projection, request: TableRequest
) -> Rows:
    """The rows of a table that is made a block at a time. The first gives the schema."""
    parts = (ArrayTable(dict(block).copy).rows(projection, request) for block in blocks)
    first = next(parts)
    return Rows(first.schema, (batch for part in chain([first], parts) for batch in part.batches))


def is_named(nodes: Positions | None) -> TypeGuard[Positions]:
    """Whether a parameter such as `IDS` names a node. An empty list is the same as none."""
    return nodes is not None and len(nodes) > 0


def chosen_nodes(nodes: Positions | None, node_count: int) -> Positions:
    """The nodes that `IDS` names, once each and in order. With none, all."""
    return np.unique(nodes) if is_named(nodes) else np.arange(node_count, dtype=np.uint32)


def per_node(node_count: int, **columns: object) -> ArrayTable:
    """A row for every node of the graph: its position as `node`, and these columns."""
    return ArrayTable(lambda: {"node": np.arange(node_count, dtype=np.uint32), **columns})


def select(values: TableValues, request: TableRequest) -> range | NDArray[np.intp]:
    """The numbers of the rows that `nodes`, `order` and `limit` leave, in that order.

    Ties stay in their natural order. A range costs no pass over the rows.
    """
    count, kept = next((len(each) for each in values.values() if _is_array(each)), 1), None
    if request.nodes is not None and "node" in values:
        kept = np.flatnonzero(np.isin(values["node"], request.nodes))
    limit = request.limit
    if request.order is None or request.order_by is None:
        return (range(count) if kept is None else kept)[:limit]
    keys = np.asarray(values[request.order_by])
    if kept is not None:
        keys = keys[kept]
    if request.order is Order.DESC:
        keys = -keys if keys.dtype.kind == "f" else ~keys  # Unsigned numbers have no negative.
    if limit and limit < len(keys) // 2:
        best = np.flatnonzero(keys <= np.partition(keys, limit - 1)[limit - 1])
        keys, kept = keys[best], best if kept is None else kept[best]
    ranked = keys.argsort(kind="stable")[:limit]
    return ranked if kept is None else kept[ranked]


def take(values: Any, rows: range | NDArray[np.intp]) -> Any:
    """One column's values for some of the rows that `select` chose."""
    if not _is_array(values):
        return pa.repeat(values, len(rows))
    return values[rows.start : rows.stop] if isinstance(rows, range) else values.take(rows)


def masked(values: NDArray[np.number], is_null: NDArray[np.bool_]) -> pa.Array:
    """An Arrow array with nulls: `pa.array(values, mask=is_null)`, but many times as fast.

    >>> masked(np.arange(3), np.arange(3) == 1).to_pylist()
    [0, None, 2]
    """
    plain, validity = pa.array(values), np.packbits(~is_null, bitorder="little")
    buffers = [pa.py_buffer(validity), plain.buffers()[1]]
    return pa.Array.from_buffers(plain.type, len(plain), buffers)


def _is_array(values: object) -> bool:
    return isinstance(values, np.ndarray | pa.Array)


def _arrow_type(column: OutputColumn, values: Any) -> pa.DataType:
    node = pa.string() if column.naming is Naming.ID else pa.uint64()
    match column.holds:
        case Holds.NODE:
            return node
        case Holds.NODE_LIST:
            return pa.list_(node)
        case Holds.WHOLE_NODE:
            return NODE_POSITION
        case Holds.WHOLE_NODE_IN_LIST:
            return pa.list_(NODE_POSITION)
        case Holds.NUMBER | Holds.PROPERTY:
            is_numpy = isinstance(values, np.ndarray | np.generic)
            return pa.from_numpy_dtype(values.dtype) if is_numpy else values.type
    return column.type


def _row_bytes(projection: Projection, request: TableRequest, values: TableValues) -> int:
    """About how large a row is. Long ids, lists and repeated text make for shorter batches."""
    ids = projection.node_ids
    id_bytes = 0 if ids is None else ids.get_total_buffer_size() // max(1, len(ids))
    total = 0
    for column in request.columns:
        held = values[column.source]
        node_bytes = 8 + (id_bytes if column.naming is Naming.ID else 0)
        if column.type is Holds.NODE_LIST:
            lists = len(held) if _is_array(held) else 1
            total += node_bytes * (1 + len(held.values) // max(1, lists))
        else:
            total += node_bytes if column.type is Holds.NODE else 8
            total += len(held) if isinstance(held, str) else 0
    return total


def _as_arrow(
    projection: Projection, column: OutputColumn, values: Any, type: pa.DataType
) -> pa.Array:
    if column.type is Holds.NODE:
        values = _node_names(projection, values, column.naming)
    elif column.type is Holds.NODE_LIST:
        names = _node_names(projection, np.asarray(values.flatten()), column.naming)
        values = with_items(values, names)
    elif column.holds in (Holds.WHOLE_NODE, Holds.WHOLE_NODE_IN_LIST):
        values = pa.StructArray.from_arrays([pa.array(values)], fields=list(NODE_POSITION))
        if column.type is Holds.WHOLE_NODE_IN_LIST:
            values = pa.ListArray.from_arrays(np.arange(len(values) + 1, dtype=np.int32), values)
    elif isinstance(values, np.ndarray):
        values = pa.array(values)
    return values if values.type == type else values.cast(type)


def _node_names(projection: Projection, nodes: Positions | pa.Array, naming: Naming) -> pa.Array:
    """The nodes' `_id`s or `_uuid`s. Only an Arrow array of positions may have nulls."""
    if naming is Naming.UUID:
        if isinstance(nodes, np.ndarray):
            return pa.array(projection.node_uuids.at(nodes))
        uuids = projection.node_uuids.at(np.asarray(nodes.fill_null(0)))
        return masked(uuids, nodes.is_null().to_numpy(zero_copy_only=False))
    ids = projection.require_ids("returning _id")
    if isinstance(nodes, np.ndarray) and _are_consecutive(nodes):
        return ids.slice(nodes[0], len(nodes))
    return ids.take(nodes)


def _are_consecutive(nodes: Positions) -> bool:
    has_span = len(nodes) > 0 and int(nodes[-1]) - int(nodes[0]) == len(nodes) - 1
    return has_span and bool((nodes[1:] > nodes[:-1]).all())
