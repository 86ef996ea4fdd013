"""The types of expressions: property types, and those that only queries have."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cached_property, reduce

from hdc_server.core.errors import UnsupportedError
from hdc_server.core.types import INTEGERS, NUMBERS, STRINGS, TEMPORAL, PropertyType
from hdc_server.store.catalog import Graph
from hdc_server.store.sql import sql_type

ELEMENTS = frozenset({"node", "edge"})
GRAPH_VALUES = ELEMENTS | {"path"}
RECORDS = frozenset({"record", "table"})


@dataclass(frozen=True)
class Type:
    """The type of an expression.

    Besides property types: null, any (mixed values, as JSON), list, record, table, node, edge
    and path. The last five have `fields`.

    A timestamp knows the `zone` that it is read in, and so does an element. An element also knows
    its `graph` and, where the query says, its `schema` and which properties are `shown` if it is
    returned. If its graph `is_open`, it lacks the properties that are null, and so does the record
    of its properties.
    A JSON object `is_record`: one whose keys may differ from row to row.
    """

    name: str
    item: Type | None = None
    fields: tuple[tuple[str, Type], ...] = ()
    digits: tuple[int, int] = (0, 0)
    zone: tzinfo | None = None
    graph: Graph | None = field(default=None, compare=False)
    schema: str | None = None
    shown: frozenset[str] | None = None
    is_open: bool = False
    is_record: bool = field(default=False, compare=False)

    def __str__(self) -> str:
        if self.item is not None:
            return f"list of {self.item}"
        if self.is_record:
            return "record"
        return {"any": "mixed values"}.get(self.name, self.name)

    @property
    def field_names(self) -> list[str]:
        return [name for name, _ in self.fields]

    @property
    def has_fixed_keys(self) -> bool:
        """Whether it is that of records that all have the keys `field_names`."""
        return self.name == "record" and not self.is_open

    @property
    def has_varying_keys(self) -> bool:
        """Whether it is that of records whose keys may differ from row to row."""
        return self.is_record or (self.name == "record" and self.is_open)

    @property
    def holds_elements(self) -> bool:
        """Whether it is that of nodes or edges, or has them anywhere inside."""
        if self.item is not None:
            return self.item.holds_elements
        return self.name in GRAPH_VALUES or any(type.holds_elements for _, type in self.fields)

    @property
    def sql(self) -> str:
        if self.item is not None:
            return f"{self.item.sql}[]"
        if self.fields:
            members = ", ".join(f"{self.slot(name)} {type.sql}" for name, type in self.fields)
            return f"STRUCT({members})"
        special = {"null": "INTEGER", "any": "JSON"}
        return special.get(self.name) or sql_type(PropertyType(self.name, None, *self.digits))

    @property
    def stored(self) -> PropertyType | None:
        """The property type of the same values, if there is one."""
        if self.item is not None:
            item = self.item.stored
            return None if item is None or item.item else PropertyType("list", item)
        if self.fields or self.name in ("null", "any"):
            return None
        return PropertyType(self.name, None, *self.digits)

    def slot(self, name: str) -> str:
        """A field's name in SQL. A record's are the user's, so there they are numbered."""
        return f"f{self.places[name]}" if self.name in RECORDS else name

    @cached_property
    def places(self) -> dict[str, int]:
        """The position of each field, by name."""
        return {name: place for place, (name, _) in enumerate(self.fields)}


NULL = Type("null")
ANY = Type("any")
JSON_RECORD = Type("any", is_record=True)
BOOL = Type("bool")
INT32 = Type("int32")
INT64 = Type("int64")
UINT64 = Type("uint64")
DOUBLE = Type("double")
STRING = Type("string")
BLOB = Type("blob")
DATETIME = Type("datetime")


def list_of(item: Type) -> Type:
    return Type("list", item)


def from_stored(type: PropertyType, zone: tzinfo) -> Type:
    if type.item is not None:
        return list_of(from_stored(type.item, zone))
    digits = (type.precision, type.scale)
    return Type(type.name, digits=digits, zone=zone if type.name == "timestamp" else None)


def common_type(types: list[Type]) -> Type:
    """The narrowest type that holds values of all these."""
    return reduce(_common, types, NULL)


def _common(one: Type, other: Type) -> Type:
    if one.is_record and other != NULL and not (other.is_record or other.name == "record"):
        one = ANY
    if one == other or other == NULL:
        return one
    if one == NULL:
        return other
    names = {one.name, other.name}
    if one.item and other.item:
        return list_of(_common(one.item, other.item))
    if len(names) == 1 and names <= GRAPH_VALUES:
        return _common_elements(one, other)
    others, is_alike = dict(other.fields), len(names) == 1 and one.is_open == other.is_open
    if is_alike and one.fields and dict(one.fields).keys() == others.keys():
        return replace(one, fields=tuple((n, _common(t, others[n])) for n, t in one.fields))
    if names == {"record"} and (one.is_open or other.is_open):
        return JSON_RECORD
    if names & GRAPH_VALUES:
        raise UnsupportedError(f"mixing {one} and {other} in one list or column")
    for family, widest in (
        ({"uint32", "uint64"}, UINT64),
        (INTEGERS, INT64),
        (NUMBERS, DOUBLE),
        (STRINGS, STRING),
        (TEMPORAL, DATETIME),
    ):
        if names <= family:
            return widest
    return ANY


def _common_elements(one: Type, other: Type) -> Type:
    """Nodes, edges or paths of either schema, which show the properties that either side shows."""
    if one.name == "path":
        pairs = zip(one.fields, other.fields, strict=True)
        return replace(one, fields=tuple((n, _common(t, u)) for (n, t), (_, u) in pairs))
    asked = [type.shown for type in (one, other) if type.shown is not None]
    return replace(one, schema=None, shown=frozenset().union(*asked) if asked else None)
