"""Arrow columns as DuckDB gives them, to the forms that `ResultHeader` describes."""

from __future__ import annotations

from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.core.arrow_types import ABSENT_IF_NULL
from hdc_server.core.enums import Kind
from hdc_server.query.expressions.elements import SYSTEM_FIELDS
from hdc_server.query.expressions.types import Type
from hdc_server.store.catalog import Property, Schema


@dataclass(frozen=True)
class OutputConverter:
    """Converts columns for a reply.

    `whole_elements` settles whether elements carry their properties where no type says.
    """

    whole_elements: bool = True

    def field(self, name: str, type: Type) -> pa.Field:
        stored = type.stored
        return stored.field(name) if stored else pa.field(name, self._arrow_type(type))

    def column(self, values: pa.Array, type: Type) -> pa.Array:
        return self.converted(values, type, self.field("", type).type)

    def converted(self, values: pa.Array, type: Type, target: pa.DataType) -> pa.Array:
        """As `column`, where the type of `field` is already known to be `target`."""
        if pa.types.is_null(values.type) or pa.types.is_null(target):
            return pa.nulls(len(values), target)
        if type.item is not None and type.stored is None:
            items = self.converted(values.flatten(), type.item, target.value_type)
            return with_items(values, items, target)
        if not type.fields:
            return values if values.type == target else values.cast(target)
        slots = dict(zip((field.name for field in values.type), values.flatten(), strict=True))
        if type.graph is not None:
            members = self._element_members(slots, type, target)
        else:
            members = [
                self.converted(slots[type.slot(name)], member, field.type)
                for (name, member), field in zip(type.fields, target, strict=True)
            ]
        return pa.StructArray.from_arrays(members, fields=list(target), mask=values.is_null())

    def _arrow_type(self, type: Type) -> pa.DataType:
        if type.item is not None:
            return pa.list_(self.field("item", type.item))
        if type.graph is not None:
            system = [
                pa.field(name, pa.uint64() if name.endswith("uuid") else pa.string())
                for name in SYSTEM_FIELDS[type.name]
            ]
            values = [
                pa.field(
                    schema.name, pa.struct([_member(p.type.field(p.name), type) for p in shown])
                )
                for schema, shown in self._shown(type)
            ]
            return pa.struct([*system, ("schema", pa.string()), ("values", pa.struct(values))])
        if type.fields:
            return pa.struct([_member(self.field(name, t), type) for name, t in type.fields])
        return pa.json_() if type.name == "any" else pa.null()

    def _shown(self, type: Type) -> list[tuple[Schema, list[Property]]]:
        def is_shown(known: Property) -> bool:
            return self.whole_elements if type.shown is None else known.name in type.shown

        assert type.graph is not None
        schemas = type.graph.materialised.schemas_of(Kind(type.name))
        return [(schema, list(filter(is_shown, schema.properties))) for schema in schemas]

    def _element_members(
        self, slots: dict[str, pa.Array], type: Type, target: pa.DataType
    ) -> list[pa.Array]:
        schema_ids = slots["schema"]
        absent = pa.nulls(len(schema_ids), pa.string())
        system = [slots.get(slot, absent) for slot in SYSTEM_FIELDS[type.name].values()]
        shown = self._shown(type)
        known_ids = pa.array([schema.id for schema, _ in shown], pa.int32())
        names = pa.array([schema.name for schema, _ in shown], pa.string())
        by_schema = target.field("values").type
        values = [
            _struct(
                [slots[known.column].cast(known.type.arrow) for known in properties],
                field.type,
                pc.not_equal(schema_ids, schema.id).fill_null(True),
            )
            for (schema, properties), field in zip(shown, by_schema, strict=True)
        ]
        schema_names = names.take(pc.index_in(schema_ids, value_set=known_ids))
        return [*system, schema_names, _struct(values, by_schema, schema_ids.is_null())]


def _member(field: pa.Field, holder: Type) -> pa.Field:
    """A property or a member of a record, marked if its `holder` lacks it where it is null."""
    if not holder.is_open:
        return field
    return field.with_metadata((field.metadata or {}) | {ABSENT_IF_NULL: b"1"})


def with_items(lists: pa.Array, items: pa.Array, type: pa.DataType | None = None) -> pa.Array:
    """Lists of the same lengths as `lists`, with other items."""
    lengths = pc.list_value_length(lists).fill_null(0)
    offsets = pa.concat_arrays([pa.array([0], pa.int32()), pc.cumulative_sum(lengths)])
    return pa.ListArray.from_arrays(offsets, items, type, mask=lists.is_null())


def _struct(members: list[pa.Array], type: pa.DataType, is_null: pa.Array) -> pa.Array:
    """`StructArray.from_arrays` cannot tell the length of a struct with no fields."""
    if members:
        return pa.StructArray.from_arrays(members, fields=list(type), mask=is_null)
    return pa.Array.from_buffers(type, len(is_null), [pc.invert(is_null).buffers()[1]], children=[])
