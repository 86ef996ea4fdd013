"""Stages an insert: converts named values to the store's columns, and notes rejected rows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from enum import Enum, auto

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hdc_server.core.enums import Kind
from hdc_server.core.errors import (
    AlreadyExistsError,
    HdcError,
    InvalidArgumentError,
    NotFoundError,
    UnsupportedError,
)
from hdc_server.core.types import NUMBERS, STRINGS, TEMPORAL, PropertyType, type_of_field
from hdc_server.store.catalog import Graph
from hdc_server.store.column_conversion import ColumnValues, fit_column
from hdc_server.store.conversion import infer_type
from hdc_server.store.schemas import check_name, grow

Mask = NDArray[np.bool_]

_TEXT, _UUID = PropertyType("text"), PropertyType("uint64")

#: System properties that an insert may give: their columns and types.
SYSTEM = {
    Kind.NODE: {"_id": ("id", _TEXT), "_uuid": ("uuid", _UUID)},
    Kind.EDGE: {
        "_uuid": ("uuid", _UUID),
        "_from": ("src_id", _TEXT),
        "_to": ("dst_id", _TEXT),
        "_from_uuid": ("src", _UUID),
        "_to_uuid": ("dst", _UUID),
    },
}


class Reason(Enum):
    """Why a row was rejected."""

    DUPLICATE_ID = auto()
    UNKNOWN_TAIL = auto()
    UNKNOWN_HEAD = auto()
    MISSING_VALUE = auto()
    REPEATED_VALUE = auto()
    REPEATED_KEY = auto()
    OTHER = auto()

    @property
    def error_type(self) -> type[HdcError]:
        if self in (Reason.UNKNOWN_TAIL, Reason.UNKNOWN_HEAD):
            return NotFoundError
        is_invalid = self in (Reason.MISSING_VALUE, Reason.OTHER)
        return InvalidArgumentError if is_invalid else AlreadyExistsError


@dataclass(frozen=True)
class Rejection:
    """A row's rejection: its reason, and the message for the user."""

    reason: Reason
    message: str

    def error(self, place: str) -> HdcError:
        return self.reason.error_type(f"{place}: {self.message}")


@dataclass
class StagedBatch:
    """Rows in the store's layout, with `schema` and any of the `SYSTEM` columns.

    `given` marks, for a column that only some rows named, which rows did: an upsert leaves the
    others alone. `rejected` grows as the rows are checked. Where edges are found by their EDGE KEY,
    `edge_key` has its values by property name.
    """

    kind: Kind
    count: int
    columns: dict[str, pa.Array] = field(default_factory=dict)
    given: dict[str, Mask] = field(default_factory=dict)
    rejected: dict[int, Rejection] = field(default_factory=dict)
    edge_key: dict[str, pa.Array] = field(default_factory=dict)

    def column(self, name: str, type: pa.DataType) -> pa.Array:
        return self.columns[name] if name in self.columns else pa.nulls(self.count, type)

    def gives(self, row: int, column: str) -> bool:
        return bool(self.given[column][row]) if column in self.given else column in self.columns

    def reject(self, row: int, reason: Reason, message: str) -> None:
        self.rejected.setdefault(int(row), Rejection(reason, message))

    def accepted(self) -> Mask:
        mask = np.ones(self.count, np.bool_)
        mask[list(self.rejected)] = False
        return mask

    def require_all_accepted(self) -> None:
        if self.rejected:
            row = min(self.rejected)
            raise self.rejected[row].error(f"{self.kind} {row + 1} of {self.count}")


@dataclass(frozen=True)
class Group:
    """The elements of one schema. `rows` are their indexes in the staged batch; None is all."""

    schema: str
    count: int
    values: Mapping[str, ColumnValues]
    rows: NDArray[np.int64] | None = None
    given: Mapping[str, Mask] = field(default_factory=dict)


def group_records(records: Iterable[tuple[str, Mapping[str, object]]]) -> list[Group]:
    """Turn (schema, values) pairs into columns, schema by schema."""
    by_schema: dict[str, dict[int, Mapping[str, object]]] = {}
    for row, (schema, values) in enumerate(records):
        by_schema.setdefault(schema, {})[row] = values
    groups = []
    for schema, rows in by_schema.items():
        names = dict.fromkeys(name for values in rows.values() for name in values)
        columns = {name: [values.get(name) for values in rows.values()] for name in names}
        given = {name: np.array([name in values for values in rows.values()]) for name in names}
        positions = np.fromiter(rows, np.int64) if len(by_schema) > 1 else None
        groups.append(Group(schema, len(rows), columns, positions, given))
    return groups


def grow_open_graph(graph: Graph, kind: Kind, group: Group) -> tuple[Graph, Group]:
    """Give an open graph what `group` needs. Nulls alone make no property, and are dropped."""
    known = graph.find_schema(kind, check_name("label", group.schema))
    types, kept = {}, {}
    for name, values in group.values.items():
        existing = known.find(name) if known else None
        type = None if name in SYSTEM[kind] else _type_of(name, values)
        if type is not None:
            if existing is None:
                check_name("property", name)
            elif type.item and existing.type.item and not _has_items(values):
                type = existing.type
            elif not _stays_itself(type, existing.type):
                feature = f"{type} in the {existing.type} property {name!r} of {group.schema!r}"
                raise UnsupportedError(feature, "a property keeps the type of its first value")
            types[name] = type
        if type or existing or name in SYSTEM[kind]:
            kept[name] = values
    return grow(graph, kind, group.schema, types), replace(group, values=kept)


def _stays_itself(value: PropertyType, stored: PropertyType) -> bool:
    """Whether a value needs no conversion. An open graph must give it back as it came."""
    if value.item and stored.item:
        return _stays_itself(value.item, stored.item)
    if value.name in STRINGS and stored.name in (*TEMPORAL, "decimal"):  # They are written as text.
        return True
    families = (STRINGS, NUMBERS, TEMPORAL - {"date"}, {"timestamp", "int64"}, {stored.name})
    return any({value.name, stored.name} <= family for family in families)


def _has_items(lists: ColumnValues) -> bool:
    if isinstance(lists, pa.Array | pa.ChunkedArray):
        return len(pc.list_flatten(lists).drop_null()) > 0
    return any(item is not None for items in lists if isinstance(items, list) for item in items)


def _type_of(name: str, values: ColumnValues) -> PropertyType | None:
    if not isinstance(values, pa.Array | pa.ChunkedArray):
        return infer_type(values)
    if values.null_count == len(values):
        return None
    type = type_of_field(pa.field(name, values.type))
    return _TEXT if type.name == "string" else type


def stage(graph: Graph, kind: Kind, groups: Sequence[Group], zone: tzinfo) -> StagedBatch:
    """Fit every value to its property. An unknown name raises; a bad value rejects its row."""
    count = sum(group.count for group in groups)
    staged = StagedBatch(kind, count)
    schema_ids = np.zeros(count, np.int32)
    for group in groups:
        schema = graph.schema(kind, group.schema)
        schema_ids[slice(None) if group.rows is None else group.rows] = schema.id
        for name, values in group.values.items():
            if name in SYSTEM[kind]:
                column, type = SYSTEM[kind][name]
            else:
                column, type = schema.get(name).column, schema.get(name).type
            fitted, problems = fit_column(values, type, zone)
            for row, problem in problems.items():
                place = row if group.rows is None else group.rows[row]
                staged.reject(place, Reason.OTHER, f"property {name!r}: {problem}")
            _place(staged, column, fitted, group.rows, group.given.get(name))
    staged.columns["schema"] = pa.array(schema_ids)
    return staged


def _place(
    staged: StagedBatch,
    column: str,
    values: pa.Array,
    rows: NDArray[np.int64] | None,
    given: Mask | None,
) -> None:
    if rows is None:
        staged.columns[column] = values
        if given is not None:
            staged.given[column] = given
        return
    origin = np.full(staged.count, -1)
    origin[rows] = np.arange(len(rows))
    spread = values.take(pa.array(origin, mask=origin < 0))
    shared = staged.columns.get(column)  # System columns are filled by every group.
    staged.columns[column] = spread if shared is None else spread.fill_null(shared)
    staged.given.setdefault(column, np.zeros(staged.count, np.bool_))[rows] = (
        True if given is None else given
    )
