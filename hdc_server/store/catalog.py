"""The catalogue: graphs, schemas and properties, as immutable values.

DuckDB's identifiers ignore case and Ultipa's do not, so tables and columns are named by number.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from hdc_server.core.constraints import Constraint, ConstraintType, Index
from hdc_server.core.enums import Kind, PropertyRef
from hdc_server.core.errors import NotFoundError, brief, nearest
from hdc_server.core.types import PropertyType

DEFAULT = "default"
_MAX_NARROW_PROPERTIES = 32


@dataclass(frozen=True)
class Property:
    """A named, typed property of one schema."""

    id: int
    name: str
    type: PropertyType
    description: str = ""
    lte: bool = False

    @property
    def column(self) -> str:
        return f"p{self.id}"


@dataclass(frozen=True)
class Schema:
    """A type of node or edge, and its properties. GQL calls it a label."""

    id: int
    kind: Kind
    name: str
    description: str = ""
    properties: tuple[Property, ...] = ()

    def find(self, name: str) -> Property | None:
        return self._by_name.get(name)

    @cached_property
    def _by_name(self) -> dict[str, Property]:
        return {known.name: known for known in self.properties}

    def get(self, name: str) -> Property:
        found = self.find(name)
        if found is None:
            hint = nearest(name, (known.name for known in self.properties))
            raise NotFoundError(
                f"{self.kind} schema {self.name!r} has no property {brief(name)}{hint}"
            )
        return found


@dataclass(frozen=True)
class Graph:
    """A graph's catalogue: its name, schemas and counters.

    If `open`, schemas and properties appear on first use. None leaves that to the dialect.

    `version` grows with every write. The other counters only grow, so nothing is ever reused.
    The `deferred` schemas have no elements, and no columns yet; `store/columns.py` chooses them.
    """

    id: int
    name: str
    description: str = ""
    open: bool | None = False
    schemas: tuple[Schema, ...] = (Schema(1, Kind.NODE, DEFAULT), Schema(2, Kind.EDGE, DEFAULT))
    version: int = 0
    next_id: int = 3
    next_node_uuid: int = 1
    next_edge_uuid: int = 101
    constraints: tuple[Constraint, ...] = ()
    indexes: tuple[Index, ...] = ()
    deferred: frozenset[int] = frozenset()

    @property
    def materialised(self) -> Graph:
        """This graph with only the schemas that have columns."""
        if not self.deferred:
            return self
        schemas = tuple(schema for schema in self.schemas if schema.id not in self.deferred)
        return replace(self, schemas=schemas, deferred=frozenset())

    @property
    def edge_key(self) -> Constraint | None:
        return next((c for c in self.constraints if c.type is ConstraintType.EDGE_KEY), None)

    def table(self, kind: Kind) -> str:
        return f"{kind}s_{self.id}"

    def schemas_of(self, kind: Kind) -> tuple[Schema, ...]:
        return tuple(schema for schema in self.schemas if schema.kind is kind)

    def find_schema(self, kind: Kind, name: str) -> Schema | None:
        return next((schema for schema in self.schemas_of(kind) if schema.name == name), None)

    def schema(self, kind: Kind, name: str) -> Schema:
        found = self.find_schema(kind, name)
        if found is None:
            hint = nearest(name, (schema.name for schema in self.schemas_of(kind)))
            raise NotFoundError(f"graph {self.name!r} has no {kind} schema {brief(name)}{hint}")
        return found

    def properties_of(self, kind: Kind) -> tuple[Property, ...]:
        return tuple(known for schema in self.schemas_of(kind) for known in schema.properties)

    def is_wide(self, kind: Kind) -> bool:
        """Whether it has so many properties that leaving some columns out is worth the trouble."""
        return sum(len(s.properties) for s in self.schemas_of(kind)) > _MAX_NARROW_PROPERTIES

    def resolve(self, kind: Kind, ref: PropertyRef) -> list[tuple[Schema, Property]]:
        """Every property that `ref` names: at least one."""
        if ref.schema is not None:
            schema = self.schema(kind, ref.schema)
            return [(schema, schema.get(ref.name))]
        found = [(s, known) for s in self.schemas_of(kind) if (known := s.find(ref.name))]
        if not found:
            hint = nearest(ref.name, (known.name for known in self.properties_of(kind)))
            raise NotFoundError(
                f"no {kind} schema of graph {self.name!r} has a property {brief(ref.name)}{hint}"
            )
        return found

    def replacing(self, schema: Schema) -> Graph:
        """A copy of this graph, with this schema in place of the one that has its id."""
        schemas = tuple(schema if known.id == schema.id else known for known in self.schemas)
        return replace(self, schemas=schemas)
