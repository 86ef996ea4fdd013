"""Nodes, edges and paths as v4 and v5 messages, a batch at a time."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hdc_server.core.enums import Dialect
from hdc_server.core.errors import UnsupportedError, brief
from hdc_server.wire.rowwise.byte_strings import (
    Bytes,
    bytes_field,
    concat,
    grouped,
    number_field,
    where,
)
from hdc_server.wire.rowwise.reply_columns import ReplyColumn, by_schema, columns_of, schemas_in
from hdc_server.wire.ultipa import messages_pb2 as pb
from hdc_server.wire.ultipa.packing import pack_property

_NUMBER_FIELDS = {
    "_uuid": pb.Element.UUID_FIELD_NUMBER,
    "_from_uuid": pb.Element.FROM_UUID_FIELD_NUMBER,
    "_to_uuid": pb.Element.TO_UUID_FIELD_NUMBER,
}
_TEXT_FIELDS = {
    "_id": pb.Element.ID_FIELD_NUMBER,
    "schema": pb.Element.SCHEMA_FIELD_NUMBER,
    "_from": pb.Element.FROM_ID_FIELD_NUMBER,
    "_to": pb.Element.TO_ID_FIELD_NUMBER,
}


class PackedElements(NamedTuple):
    """Serialised nodes or edges.

    An `Elements` message is `schemas` followed by any of the `rows`.
    """

    schemas: bytes
    rows: Bytes

    def in_lists(self, counts: NDArray[np.int64]) -> Bytes:
        """One `Elements` message for each run of `counts` rows."""
        return concat(self.schemas, grouped(self.rows, counts))


def pack_elements(elements: ReplyColumn, dialect: Dialect) -> PackedElements:
    members = elements.members()
    names = members["schema"].values.drop_null().unique().to_pylist()
    schemas = {name: pb.Schema(name=name) for name in names}

    def pack_values(schema: str, properties: list[ReplyColumn]) -> Bytes:
        headers, cells = zip(*(pack_property(p, dialect) for p in properties), strict=True)
        schemas[schema].properties.extend(headers)
        return concat(*(bytes_field(pb.Element.VALUES_FIELD_NUMBER, cell) for cell in cells))

    fields = [by_schema(elements, pack_values)]
    for name, member in members.items():
        if name in _NUMBER_FIELDS:
            fields.append(number_field(_NUMBER_FIELDS[name], member.numbers("u8")))
        elif name in _TEXT_FIELDS:
            fields.append(bytes_field(_TEXT_FIELDS[name], member.text()))
    rows = where(elements.nulls, pb.Element(is_null=True).SerializeToString(), concat(*fields))
    head = pb.Elements(schemas=schemas.values()).SerializeToString()
    return PackedElements(head, bytes_field(pb.Elements.ROWS_FIELD_NUMBER, rows))


def pack_paths(paths: ReplyColumn, dialect: Dialect) -> Bytes:
    """One `Path` message a row."""
    fields = {"nodes": pb.Path.NODES_FIELD_NUMBER, "edges": pb.Path.EDGES_FIELD_NUMBER}
    parts = []
    for name, lists in paths.members().items():
        elements, counts = lists.items()
        parts.append(bytes_field(fields[name], pack_elements(elements, dialect).in_lists(counts)))
    return where(paths.nulls, pb.Path(is_null=True).SerializeToString(), concat(*parts))


def with_common_properties(elements: ReplyColumn) -> ReplyColumn:
    """Give every schema the properties of all, null where it has none.

    In a list, the v5 driver decodes each element by the properties of the last schema.
    """
    members = elements.members()
    schemas = [schema for schema, _, _ in schemas_in(elements)]
    by_name: dict[str, ReplyColumn] = {}
    for schema in schemas:
        for name, own in members["values"].members()[schema].members().items():
            known = by_name.setdefault(name, own)
            if known.values.type != own.values.type:
                raise UnsupportedError(
                    f"with this driver, a list of elements whose {brief(name)} differ in type"
                )
            by_name[name] = ReplyColumn(known.field, known.values.fill_null(own.values))
    if not by_name:
        return elements
    common = _struct("", by_name.values())
    names = members["schema"].values.drop_null().unique().to_pylist()
    members["values"] = _struct("values", (common.named(name) for name in names))
    return _struct(elements.name, members.values())


def as_elements(exported: pa.RecordBatch, schema: str, properties: Sequence[str]) -> ReplyColumn:
    """Exported rows of one schema, in the form that queries give elements."""
    columns = {column.name: column for column in columns_of(exported)}
    keys = {**columns, "schema": columns["_schema"].named("schema")}
    members = [keys[name] for name in _NUMBER_FIELDS | _TEXT_FIELDS if name in keys]
    if properties:
        members.append(_struct("values", [_struct(schema, (columns[p] for p in properties))]))
    return _struct(schema, members)


def _struct(name: str, members: Iterable[ReplyColumn]) -> ReplyColumn:
    fields, arrays = zip(*((member.field, member.values) for member in members), strict=True)
    values = pa.StructArray.from_arrays(arrays, fields=fields)
    return ReplyColumn(pa.field(name, values.type), values)
