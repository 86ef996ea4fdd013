"""Records held in memory, as they are across a write or around a subquery."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hdc_server.core.enums import Kind
from hdc_server.query.expressions.bound import Variable
from hdc_server.query.expressions.output import with_items
from hdc_server.query.expressions.types import ELEMENTS, Type
from hdc_server.query.sources import WritableSource
from hdc_server.store.writes import look_up


class TypedArray(NamedTuple):
    array: pa.Array
    type: Type


@dataclass(frozen=True)
class RecordBuffer:
    """`count` records, as an Arrow array for each variable."""

    count: int
    columns: Mapping[Variable, TypedArray]

    @classmethod
    def concatenated(cls, buffers: Sequence[RecordBuffer]) -> RecordBuffer:
        """Buffers of the same variables and types, one after the other."""
        columns = {
            variable: TypedArray(pa.concat_arrays([b.columns[variable].array for b in buffers]), t)
            for variable, (_, t) in buffers[0].columns.items()
        }
        return cls(sum(buffer.count for buffer in buffers), columns)

    @property
    def nbytes(self) -> int:
        return sum(column.array.nbytes for column in self.columns.values())

    def adding(self, columns: Mapping[Variable, TypedArray]) -> RecordBuffer:
        return RecordBuffer(self.count, {**self.columns, **columns})

    def only(self, variables: frozenset[Variable]) -> RecordBuffer:
        return RecordBuffer(self.count, {v: c for v, c in self.columns.items() if v in variables})

    def take(self, rows: NDArray[np.int64]) -> RecordBuffer:
        columns = {v: TypedArray(array.take(rows), t) for v, (array, t) in self.columns.items()}
        return RecordBuffer(len(rows), columns)

    def refreshed(self, source: WritableSource) -> RecordBuffer:
        """With elements as they now are. Deleted ones stay as they last were."""
        columns = {variable: _refreshed(source, *old) for variable, old in self.columns.items()}
        return RecordBuffer(self.count, columns)


def fetch_elements(source: WritableSource, kind: Kind, uuids: pa.Array) -> TypedArray:
    """The stored elements with these uuids; null where there is none."""
    graph, transaction, type = source.graph, source.transaction, source.types.of(kind)
    rows = look_up(transaction, graph.table(kind), "uuid", uuids, "*")
    for end in ("src", "dst") if kind is Kind.EDGE else ():
        ids = look_up(transaction, graph.table(Kind.NODE), "uuid", rows[end], "id")
        rows = rows.append_column(f"{end}_id", ids[0])
    members = {name: rows[name].combine_chunks() for name, _ in type.fields}
    mask = members["uuid"].is_null()
    return TypedArray(pa.StructArray.from_arrays(members.values(), [*members], mask=mask), type)


def _refreshed(source: WritableSource, values: pa.Array, type: Type) -> TypedArray:
    if not type.holds_elements:
        return TypedArray(values, type)
    if pa.types.is_null(values.type):
        return TypedArray(values, source.types.updated(type))
    if type.name in ELEMENTS:
        stored, _ = fetch_elements(source, Kind(type.name), pc.struct_field(values, "uuid"))
        fresh = stored if stored.null_count == values.null_count else _or_else(stored, values)
    elif type.item:
        fresh = with_items(values, _refreshed(source, values.flatten(), type.item).array)
    else:
        old = zip(values.flatten(), type.fields, strict=True)
        members = [_refreshed(source, member, t).array for member, (_, t) in old]
        fresh = pa.StructArray.from_arrays(members, values.type.names, mask=values.is_null())
    return TypedArray(fresh, source.types.updated(type))


def _or_else(stored: pa.Array, old: pa.Array) -> pa.Array:
    """Fill the nulls of `stored` from `old`, which may lack some properties."""
    is_gone, before = stored.is_null(), dict(zip(old.type.names, old.flatten(), strict=True))
    members = [
        pc.if_else(is_gone, before[name].cast(now.type, safe=False), now) if name in before else now
        for name, now in zip(stored.type.names, stored.flatten(), strict=True)
    ]
    return pa.StructArray.from_arrays(members, stored.type.names, mask=old.is_null())
