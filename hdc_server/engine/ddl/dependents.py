"""What becomes of constraints and indexes when a schema or a property is renamed or dropped."""

from __future__ import annotations

from dataclasses import replace

from hdc_server.core.constraints import Constraint, Index
from hdc_server.core.errors import FailedPreconditionError
from hdc_server.engine.ddl.indexes import without
from hdc_server.store.catalog import Graph, Schema


def follow_schema(graph: Graph, schema: Schema, name: str | None) -> Graph:
    """The schema has a new name or, with None, is gone. They go with their last schema."""
    constraints = []
    for constraint in graph.constraints:
        if constraint.schemas is None or not constraint.covers(schema.kind, schema.name):
            constraints.append(constraint)
        elif names := _exchanged(constraint.schemas, schema.name, name):
            constraints.append(replace(constraint, schemas=names))
    indexes = [
        replace(index, schema=name) if name and _is_on(index, schema) else index
        for index in graph.indexes
        if name or not _is_on(index, schema)
    ]
    return replace(graph, constraints=tuple(constraints), indexes=tuple(indexes))


def follow_property(graph: Graph, schema: Schema, old: str, new: str) -> Graph:
    """A constraint that spans schemas knows the property by one name in all, so that must stay."""

    def renamed(constraint: Constraint) -> Constraint:
        if not _uses(constraint, schema, old):
            return constraint
        if constraint.schemas != (schema.name,):
            raise _in_use(schema, old, "renamed", constraint)
        return replace(constraint, properties=_exchanged(constraint.properties, old, new))

    def rekeyed(index: Index) -> Index:
        keys = (replace(key, property=new) if key.property == old else key for key in index.keys)
        return replace(index, keys=tuple(keys)) if _is_on(index, schema) else index

    constraints, indexes = map(renamed, graph.constraints), map(rekeyed, graph.indexes)
    return replace(graph, constraints=tuple(constraints), indexes=tuple(indexes))


def release_property(graph: Graph, schema: Schema, name: str, *, drops_indexes: bool) -> Graph:
    """Remove what depends on a property that is to be dropped, or raise if it must stay."""
    for constraint in graph.constraints:
        if _uses(constraint, schema, name):
            raise _in_use(schema, name, "dropped", constraint)
    indexes = [i for i in graph.indexes if _is_on(i, schema) and name in i.properties]
    if indexes and not drops_indexes:
        raise _in_use(schema, name, "dropped", f"the index {indexes[0].name!r}")
    return without(graph, indexes)


def _is_on(index: Index, schema: Schema) -> bool:
    return (index.kind, index.schema) == (schema.kind, schema.name)


def _uses(constraint: Constraint, schema: Schema, name: str) -> bool:
    return constraint.covers(schema.kind, schema.name) and name in constraint.properties


def _exchanged(names: tuple[str, ...], old: str, new: str | None) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, (new if name == old else name for name in names))))


def _in_use(schema: Schema, name: str, verb: str, user: object) -> FailedPreconditionError:
    return FailedPreconditionError(
        f"the property @{schema.name}.{name} cannot be {verb} while {user} uses it; drop that first"
    )
