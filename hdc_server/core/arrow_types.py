"""Tests for families of Arrow types, where pyarrow has no single one."""

from __future__ import annotations

import pyarrow as pa

#: In a field's metadata: it is a property in an open graph, where no element has a null one.
ABSENT_IF_NULL = b"hdc.absent_if_null"


def is_number(kind: pa.DataType) -> bool:
    kinds = pa.types
    return bool(kinds.is_integer(kind) or kinds.is_floating(kind) or kinds.is_decimal(kind))


def is_list(kind: pa.DataType) -> bool:
    return isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType)


def value_type(kind: pa.DataType) -> pa.DataType:
    """The type of a column's values, however they are packed."""
    is_packed = pa.types.is_dictionary(kind) or pa.types.is_run_end_encoded(kind)
    return kind.value_type if is_packed else kind


def is_text(kind: pa.DataType) -> bool:
    return value_type(kind) in (pa.string(), pa.large_string(), pa.string_view())
