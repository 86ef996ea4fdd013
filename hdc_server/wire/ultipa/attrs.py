"""Returned values that are not tables or elements, which v4 and v5 call attributes."""

from __future__ import annotations

import pyarrow as pa

from hdc_server.core.enums import Dialect
from hdc_server.core.errors import UnsupportedError
from hdc_server.query.replies import Shape
from hdc_server.wire.rowwise.byte_strings import Bytes, bytes_field, concat, flat, grouped, where
from hdc_server.wire.rowwise.json_text import from_json, single
from hdc_server.wire.rowwise.reply_columns import ReplyColumn
from hdc_server.wire.ultipa import messages_pb2 as pb
from hdc_server.wire.ultipa.elements import pack_elements, pack_paths, with_common_properties
from hdc_server.wire.ultipa.packing import pack_cells

RESULT_TYPES = {
    Shape.TABLE: pb.RESULT_TABLE,
    Shape.VALUES: pb.RESULT_ATTR,
    Shape.NODES: pb.RESULT_NODE,
    Shape.EDGES: pb.RESULT_EDGE,
    Shape.PATHS: pb.RESULT_PATH,
}
_ELEMENT_FIELDS = {
    Shape.NODES: pb.AttrList.NODES_FIELD_NUMBER,
    Shape.EDGES: pb.AttrList.EDGES_FIELD_NUMBER,
}
_NULL_LIST = pb.AttrList(is_null=True).SerializeToString()


def pack_attr(column: ReplyColumn, dialect: Dialect) -> tuple[bytes, Bytes]:
    """An `Attr` message is the first result followed by any rows of the second."""
    if column.is_list:
        value_type, values = pb.LIST, _lists(column, dialect)
    elif column.is_json and (lists := _mixed_lists(column, dialect)) is not None:
        value_type, values = pb.LIST, lists
    else:
        header, values = pack_cells(column, dialect)
        value_type = header.type
    head = pb.Attr(type=value_type).SerializeToString()
    return head, bytes_field(pb.Attr.VALUES_FIELD_NUMBER, values)


def _lists(column: ReplyColumn, dialect: Dialect) -> Bytes:
    items, counts = column.items()
    if items.shape is Shape.VALUES:
        attrs = _item_attrs(items, dialect)
        packed = grouped(bytes_field(pb.AttrList.ATTRS_FIELD_NUMBER, attrs), counts)
    elif items.shape is Shape.PATHS:
        if dialect is Dialect.V5:
            raise UnsupportedError("a list of paths for the v5 driver", "it would mix them up")
        paths = pack_paths(items, dialect)
        packed = grouped(bytes_field(pb.AttrList.PATHS_FIELD_NUMBER, paths), counts)
    else:
        items.refuse(items.nulls, "it reads no null in a list of nodes or edges")
        # Of an element in a list, the v4 driver reads only the uuid.
        items = items if dialect is Dialect.V4 else with_common_properties(items)
        elements = pack_elements(items, dialect)
        packed = bytes_field(_ELEMENT_FIELDS[items.shape], elements.in_lists(counts))
    head = pb.AttrList(type=RESULT_TYPES[items.shape]).SerializeToString()
    return where(column.nulls, _NULL_LIST, concat(head, packed))


def _mixed_lists(column: ReplyColumn, dialect: Dialect) -> Bytes | None:
    """Lists whose items differ in type, if that is what a column of JSON holds."""
    rows = from_json(column)
    if not all(row is None or isinstance(row, list) for row in rows):
        return None
    packed = (
        _NULL_LIST if row is None else flat(_lists(single(column.name, row), dialect))
        for row in rows
    )
    return pa.array(packed, pa.large_binary())


def _item_attrs(items: ReplyColumn, dialect: Dialect) -> Bytes:
    """An `Attr` for each item. That is what lets the items of one list differ in type."""
    if not items.is_json:
        return concat(*pack_attr(items, dialect))
    each = (_item_attrs(single(items.name, item), dialect) for item in from_json(items))
    return pa.array(map(flat, each), pa.large_binary())
