"""Takes apart the Arrow columns of a reply: numbers, dates and times, lists and elements."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hdc_server.core.arrow_types import is_list
from hdc_server.core.errors import FailedPreconditionError, brief
from hdc_server.core.types import type_of_field
from hdc_server.query.replies import Shape
from hdc_server.wire.rowwise.byte_strings import Bytes, raw, repeated

_SHAPES = {
    frozenset({"_id", "_uuid", "schema", "values"}): Shape.NODES,
    frozenset({"_uuid", "_from", "_to", "_from_uuid", "_to_uuid", "schema", "values"}): Shape.EDGES,
    frozenset({"nodes", "edges"}): Shape.PATHS,
}


class Calendar(NamedTuple):
    """The parts of a column of datetimes, an array for each."""

    year: NDArray[np.int64]
    month: NDArray[np.int64]
    day: NDArray[np.int64]
    hour: NDArray[np.int64]
    minute: NDArray[np.int64]
    second: NDArray[np.int64]
    microsecond: NDArray[np.int64]


@dataclass(frozen=True)
class ReplyColumn:
    """Values with the field that names them and says their Ultipa type."""

    field: pa.Field
    values: pa.Array

    def __len__(self) -> int:
        return len(self.values)

    @property
    def name(self) -> str:
        return str(self.field.name)

    @property
    def shape(self) -> Shape:
        return _shape_of(self.values.type)

    @property
    def is_list(self) -> bool:
        return is_list(self.values.type)

    @property
    def is_json(self) -> bool:
        return isinstance(self.values.type, pa.JsonType)

    @property
    def is_scalar(self) -> bool:
        return not (self.is_json or pa.types.is_nested(self.values.type))

    @property
    def nulls(self) -> NDArray[np.bool_]:
        return np.asarray(self.values.is_null())

    def named(self, name: str) -> ReplyColumn:
        return ReplyColumn(self.field.with_name(name), self.values)

    def scalars(self) -> tuple[str, ReplyColumn]:
        """The name of a scalar column's type, and the column in exactly that type's Arrow form."""
        held = type_of_field(self.field)
        return held.name, ReplyColumn(self.field, self.values.cast(held.arrow))

    def numbers(self, dtype: str) -> NDArray[Any]:
        """Numbers, flags or seconds since 1970. A null is zero."""
        values = self.values
        if pa.types.is_timestamp(values.type):
            values = values.cast(pa.int64())
        return np.asarray(values.fill_null(pa.scalar(0).cast(values.type))).astype(dtype)

    def text(self) -> Bytes:
        """Strings, blobs or the digits of numbers. A null is empty."""
        if pa.types.is_decimal(self.values.type):
            # Arrow would write 0.0000001 as 1E-7.
            digits = (None if d is None else f"{d:f}" for d in self.values.to_pylist())
            return raw(pa.array(digits, pa.string()))
        is_number = pa.types.is_integer(self.values.type)
        return raw(self.values.cast(pa.string()) if is_number else self.values)

    def calendar(self) -> Calendar:
        """The parts of dates or datetimes. A null is the start of 1970."""
        datetimes = self.values.cast(pa.timestamp("us")).fill_null(0)
        parts = (pc.year, pc.month, pc.day, pc.hour, pc.minute, pc.second)
        microsecond = np.asarray(datetimes.cast(pa.int64())) % 1_000_000
        calendar = Calendar._make([*(np.asarray(part(datetimes)) for part in parts), microsecond])
        self.refuse((calendar.year < 1) | (calendar.year > 9999), "its year is not 1 to 9999")
        return calendar

    def items(self) -> tuple[ReplyColumn, NDArray[np.int64]]:
        """All the items of a list column, and how many each row has. A null has none."""
        counts = np.asarray(pc.list_value_length(self.values).fill_null(0)).astype(np.int64)
        field = self.values.type.value_field.with_name(self.name)
        if self.field.metadata and (item := type_of_field(self.field).item):
            field = item.field(self.name)
        return ReplyColumn(field, self.values.flatten()), counts

    def members(self) -> dict[str, ReplyColumn]:
        """The fields of a struct column; none, if it is of any other type."""
        if not pa.types.is_struct(self.values.type):
            return {}
        pairs = zip(self.values.type, self.values.flatten(), strict=True)
        return {field.name: ReplyColumn(field, values) for field, values in pairs}

    def refuse(self, wrong: NDArray[np.bool_], reason: str) -> None:
        """Raise, naming the first value for which `wrong` holds, if there is one."""
        if wrong.any():
            value = self.values.slice(int(wrong.argmax()), 1)
            shown = value.cast(pa.string()) if pa.types.is_temporal(value.type) else value
            raise FailedPreconditionError(
                f"the value {brief(shown[0].as_py())} of {brief(self.name)} "
                f"cannot be sent to this driver: {reason}"
            )


def columns_of(batch: pa.RecordBatch) -> list[ReplyColumn]:
    return [ReplyColumn(*pair) for pair in zip(batch.schema, batch.columns, strict=True)]


def _shape_of(arrow: pa.DataType) -> Shape:
    """Whether a type is that of nodes, edges or paths, or of any other values."""
    if not pa.types.is_struct(arrow):
        return Shape.VALUES
    shape = _SHAPES.get(frozenset(field.name for field in arrow), Shape.VALUES)
    if shape is not Shape.PATHS:
        return shape
    nodes = arrow.field("nodes").type
    return shape if is_list(nodes) and _shape_of(nodes.value_type) is Shape.NODES else Shape.VALUES


def by_schema(
    elements: ReplyColumn, pack: Callable[[str, list[ReplyColumn]], Bytes], absent: bytes = b""
) -> Bytes:
    """Pack the properties of nodes or edges, one schema at a time, keeping the rows' order.

    `pack` gets a schema's name and its properties. An element with no property gets `absent`.
    """
    packed = [repeated(absent, 1)]
    positions = np.zeros(len(elements), np.int64)
    for schema, rows, properties in schemas_in(elements):
        positions[rows] = sum(map(len, packed)) + np.arange(len(rows))
        packed.append(pack(schema, properties))
    return pa.concat_arrays(packed).take(positions)


def schemas_in(elements: ReplyColumn) -> Iterator[tuple[str, NDArray[np.intp], list[ReplyColumn]]]:
    """Each schema that occurs and has properties: its name, its rows, and their properties."""
    members = elements.members()
    names = members["schema"].values
    present = set(pc.unique(names).to_pylist())
    by_name = members["values"].members() if "values" in members else {}
    for schema, values in by_name.items():
        if schema in present and values.members():
            rows = np.flatnonzero(pc.equal(names, schema).fill_null(False))
            own = ReplyColumn(values.field, values.values.take(rows))
            yield schema, rows, list(own.members().values())
