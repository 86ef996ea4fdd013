"""Enumerations and small value types that several layers share."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum


class Language(StrEnum):
    """A query language."""

    UQL = "uql"
    GQL = "gql"


class Dialect(StrEnum):
    """A major version of Ultipa, whose statements and results differ from the others'."""

    V4 = "v4"
    V5 = "v5"
    V6 = "v6"


class Kind(StrEnum):
    """The two kinds of graph element."""

    NODE = "node"
    EDGE = "edge"


class Direction(StrEnum):
    """Which way edges are followed, seen from the node that a step leaves."""

    OUT = "out"
    IN = "in"
    BOTH = "both"

    @property
    def reversed(self) -> Direction:
        return {Direction.OUT: Direction.IN, Direction.IN: Direction.OUT}.get(self, self)


class InsertMode(StrEnum):
    """What happens when a node's id is taken: an error, a replacement, or a merge."""

    INSERT = "insert"
    OVERWRITE = "overwrite"
    UPSERT = "upsert"


class PathMode(StrEnum):
    """What a path may repeat."""

    WALK = "walk"  # anything
    TRAIL = "trail"  # nodes, but no edge
    SIMPLE = "simple"  # no edge, and no node but the first as the last
    ACYCLIC = "acyclic"  # nothing


@dataclass(frozen=True)
class PropertyRef:
    """A reference to a property.

    `@schema.name`; with no schema, the property of that name in every schema.
    """

    schema: str | None
    name: str

    def __str__(self) -> str:
        return self.name if self.schema is None else f"@{self.schema}.{self.name}"


@dataclass(frozen=True)
class Shortest:
    """Keep, for each pair of ends, the `count` shortest paths or groups of equally long paths.

    All shortest paths are one group; any shortest path is one path.
    """

    count: int = 1
    groups: bool = True
