"""Carries records across a write, so that later clauses see elements as they now are."""

from __future__ import annotations

import json
from collections.abc import Container, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hdc_server.core.enums import Kind
from hdc_server.query.expressions.coercion import mismatch, widen
from hdc_server.query.expressions.output import Presenter, relisted
from hdc_server.query.expressions.types import ANY, ELEMENTS, NULL, Type
from hdc_server.query.expressions.values import Value
from hdc_server.query.records import Records
from hdc_server.query.sources import WritableSource
from hdc_server.store.columns import Column
from hdc_server.store.writes import look_up


class Carrier:
    """Reads, before a write, the `inputs` that it needs and the aliases that later clauses do."""

    def __init__(
        self,
        records: Records,
        source: WritableSource,
        later: Container[str],
        inputs: Sequence[Value],
        row_bytes: int = 0,
    ) -> None:
        self._records, self._source, self._later = records, source, later
        kept = {name: value for name, value in records.varying().items() if name in later}
        self.count, arrays = records.take([*inputs, *kept.values()], row_bytes)
        self.inputs = arrays[: len(inputs)]
        self._columns = {
            name: (array, value.type)
            for (name, value), array in zip(kept.items(), arrays[len(inputs) :], strict=True)
        }

    def repeat(self, times: int) -> None:
        rows: NDArray[np.int64] = np.arange(self.count).repeat(times)
        self._columns = {n: (array.take(rows), type) for n, (array, type) in self._columns.items()}
        self.count *= times

    def add(self, kind: Kind, aliases: Sequence[str | None], uuids: pa.Array) -> None:
        """Name new elements: for each record, `uuids` has one for each of `aliases` in turn."""
        wanted = {
            place: alias for place, alias in enumerate(aliases) if alias and alias in self._later
        }
        if wanted:
            elements, type = self._fetch(kind, uuids), self._source.layout.of(kind)
            for place, alias in wanted.items():
                rows = np.arange(place, len(uuids), len(aliases))
                self._columns[alias] = elements.take(rows), type

    def refresh(self) -> None:
        self._columns = {name: self._fresh(*column) for name, column in self._columns.items()}

    def resume(self) -> None:
        self._records.replace_with(self.count, self._columns)

    def _fresh(self, values: pa.Array, type: Type) -> tuple[pa.Array, Type]:
        if pa.types.is_null(values.type):
            return values, type
        if type.name in ELEMENTS:
            kind = Kind(type.name)
            return self._fetch(kind, pc.struct_field(values, "uuid")), self._source.layout.of(kind)
        if type.item and type.item.name in ELEMENTS:
            items, item_type = self._fresh(values.flatten(), type.item)
            return relisted(values, items), Type("list", item_type)
        if type.name == "path":
            lists = [
                self._fresh(v, t)[0]
                for v, (_, t) in zip(values.flatten(), type.fields, strict=True)
            ]
            path = pa.StructArray.from_arrays(lists, ["nodes", "edges"], mask=values.is_null())
            return path, self._source.layout.path
        return values, type

    def _fetch(self, kind: Kind, uuids: pa.Array) -> pa.Array:
        graph, transaction = self._source.graph, self._source.transaction
        names = [name for name, _ in self._source.layout.of(kind).fields]
        rows = look_up(transaction, graph.table(kind), "uuid", uuids, "*")
        for end in ("src", "dst") if kind is Kind.EDGE else ():
            ids = look_up(transaction, graph.table(Kind.NODE), "uuid", rows[end], "id")
            rows = rows.append_column(f"{end}_id", ids[0])
        members = [rows[name].combine_chunks() for name in names]
        return pa.StructArray.from_arrays(
            members, names, mask=members[names.index("uuid")].is_null()
        )


def storable(value: Value, needed_by: str) -> Value:
    """Check that a computed value could be a property's."""
    item = value.type.item or value.type
    if item.fields:
        raise mismatch(needed_by, "a plain value or a list of them", value)
    return value if value.type.stored or item == NULL else widen(value, ANY)


def as_column(values: pa.Array, type: Type) -> Column:
    """The column of a `storable` value, as the store takes it."""
    if type == ANY:
        return [None if text is None else json.loads(text) for text in values.to_pylist()]
    return Presenter().column(values, type) if type.stored else values.to_pylist()
