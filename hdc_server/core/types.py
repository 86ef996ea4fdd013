"""Property types: their names in Ultipa, and their forms in Arrow."""

from __future__ import annotations

import re
from dataclasses import dataclass

import pyarrow as pa

from hdc_server.core.arrow_types import is_list
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError, brief, nearest

#: Arrow field metadata that holds the Ultipa name, since Arrow cannot tell `text` from `string`.
TYPE_KEY = b"hdc.type"

_ARROW: dict[str, pa.DataType] = {
    "int32": pa.int32(),
    "uint32": pa.uint32(),
    "int64": pa.int64(),
    "uint64": pa.uint64(),
    "float": pa.float32(),
    "double": pa.float64(),
    "string": pa.string(),
    "text": pa.string(),
    "bool": pa.bool_(),
    "blob": pa.binary(),
    "date": pa.date32(),
    "datetime": pa.timestamp("us"),
    "local datetime": pa.timestamp("us"),
    "timestamp": pa.timestamp("s", "UTC"),
}
_SYNONYMS = {
    "int": "int32",
    "integer": "int32",
    "integer32": "int32",
    "uint": "uint32",
    "integer64": "int64",
    "float32": "float",
    "float64": "double",
    "real": "float",
    "bigint": "int64",
    "char": "string",
    "varchar": "string",
    "boolean": "bool",
    "local date": "date",
    "local_datetime": "local datetime",
}
_UNSUPPORTED = re.compile(r"set\b|point|record|map|json|duration|zoned|local[ _]time|vector")
_MAX_PRECISION = 38

INTEGERS = frozenset({"int32", "uint32", "int64", "uint64"})
NUMBERS = INTEGERS | {"float", "double", "decimal"}
STRINGS = frozenset({"string", "text"})
TEMPORAL = frozenset({"date", "datetime", "local datetime", "timestamp"})


@dataclass(frozen=True)
class PropertyType:
    """A scalar type by name, a "decimal" with its digits, or a "list" of `item`."""

    name: str
    item: PropertyType | None = None
    precision: int = 0
    scale: int = 0

    def __str__(self) -> str:
        if self.item is not None:
            return f"{self.item}[]"
        return f"decimal({self.precision},{self.scale})" if self.name == "decimal" else self.name

    @property
    def arrow(self) -> pa.DataType:
        if self.item is not None:
            return pa.list_(self.item.arrow)
        if self.name == "decimal":
            return pa.decimal128(self.precision, self.scale)
        return _ARROW[self.name]

    def field(self, name: str) -> pa.Field:
        """An Arrow field from which `type_of_field` recovers this type."""
        return pa.field(name, self.arrow, metadata={TYPE_KEY: str(self)})


def parse_type(text: str) -> PropertyType:
    """Read a type in any of its UQL and GQL spellings."""
    name = " ".join(text.lower().split())
    if listed := re.fullmatch(r"(.+?) ?\[ ?\]|(?:list|array) ?< ?(.+?) ?>", name):
        item = listed[1] or listed[2]
        if item.endswith(("]", ">")):
            raise InvalidArgumentError(f"a property cannot be a list of lists: {brief(text)}")
        return PropertyType("list", parse_type(item))
    if digits := re.fullmatch(r"(?:decimal|numeric) ?\( ?(\d{1,3}) ?, ?(\d{1,3}) ?\)", name):
        return _decimal(int(digits[1]), int(digits[2]))
    name = _SYNONYMS.get(name, name)
    if name in _ARROW:
        return PropertyType(name)
    if name == "decimal":
        raise InvalidArgumentError("a decimal needs its precision and scale, as in decimal(10,4)")
    if _UNSUPPORTED.match(name):
        raise UnsupportedError(f"the property type {brief(text)}")
    raise InvalidArgumentError(f"unknown property type {brief(text)}{nearest(name, _ARROW)}")


def _decimal(precision: int, scale: int) -> PropertyType:
    if not (1 <= precision <= 65 and scale <= min(precision, 30)):
        raise InvalidArgumentError(
            f"decimal({precision},{scale}): the precision must be 1 to 65, "
            "and the scale at most 30 and no more than the precision"
        )
    if precision > _MAX_PRECISION:
        raise UnsupportedError(f"a decimal of more than {_MAX_PRECISION} digits")
    return PropertyType("decimal", precision=precision, scale=scale)


def type_of_field(field: pa.Field) -> PropertyType:
    """The property type that holds an Arrow column."""
    if field.metadata and TYPE_KEY in field.metadata:
        return parse_type(field.metadata[TYPE_KEY].decode(errors="replace"))
    found = _type_of_arrow(field.type)
    if found is None:
        raise UnsupportedError(f"the type {field.type} of column {brief(field.name)}")
    return found


def _type_of_arrow(arrow: pa.DataType) -> PropertyType | None:
    kinds = pa.types
    if kinds.is_dictionary(arrow):
        return _type_of_arrow(arrow.value_type)
    if is_list(arrow):
        item = _type_of_arrow(arrow.value_type)
        return None if item is None or item.item else PropertyType("list", item)
    if kinds.is_decimal(arrow):
        return _decimal(arrow.precision, arrow.scale)
    if kinds.is_timestamp(arrow):
        return PropertyType("timestamp" if arrow.tz and arrow.unit == "s" else "datetime")
    exact = next((name for name, known in _ARROW.items() if known == arrow), None)
    wider = (
        (kinds.is_integer, "int32"),
        (kinds.is_floating, "float"),
        (kinds.is_date, "date"),
        (kinds.is_null, "string"),
        (kinds.is_large_string, "string"),
        (kinds.is_string_view, "string"),
        (kinds.is_large_binary, "blob"),
        (kinds.is_binary_view, "blob"),
    )
    name = exact or next((name for holds, name in wider if holds(arrow)), None)
    return None if name is None else PropertyType(name)
