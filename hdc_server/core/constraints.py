"""Constraints and indexes, as statements declare them and the catalogue keeps them.

Both go by the names of schemas and properties, which in an open graph need not exist yet.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

from hdc_server.core.enums import Kind
from hdc_server.core.types import PropertyType


class ConstraintType(StrEnum):
    """What a constraint asks of its properties. A key is both of the first two."""

    NOT_NULL = "NOT NULL"
    UNIQUE = "UNIQUE"
    NODE_KEY = "NODE KEY"
    EDGE_KEY = "EDGE KEY"

    @property
    def forbids_nulls(self) -> bool:
        return self is not ConstraintType.UNIQUE

    @property
    def forbids_repeats(self) -> bool:
        return self is not ConstraintType.NOT_NULL


@dataclass(frozen=True)
class Constraint:
    """A rule for the elements of `schemas`, taken together; with None, for all of their kind.

    Only an EDGE KEY has `property_types`, one for each property. An empty name is yet to be chosen.
    """

    name: str
    kind: Kind
    type: ConstraintType
    schemas: tuple[str, ...] | None
    properties: tuple[str, ...]
    property_types: tuple[PropertyType, ...] = ()

    def __str__(self) -> str:
        return f"the {self.type} constraint {self.name!r}"

    def covers(self, kind: Kind, schema: str) -> bool:
        return kind is self.kind and (self.schemas is None or schema in self.schemas)


@dataclass(frozen=True)
class IndexKey:
    """One part of an index: a property, its first `length` bytes, or a `function` of it."""

    property: str
    length: int | None = None
    function: str | None = None

    def __str__(self) -> str:
        return self.property if self.function is None else f"{self.function}({self.property})"


@dataclass(frozen=True)
class Index:
    """A declared index. It is listed, but no data structure stands behind it."""

    id: int
    name: str
    kind: Kind
    schema: str
    keys: tuple[IndexKey, ...]
    description: str = ""

    @property
    def properties(self) -> tuple[str, ...]:
        return tuple(key.property for key in self.keys)
