"""Applies one statement's changes to a graph's schemas, properties, constraints and indexes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby

from hdc_server.core.enums import Kind
from hdc_server.core.errors import FailedPreconditionError, UnsupportedError
from hdc_server.engine.ddl import constraints, dependents, indexes
from hdc_server.language import statements as tree
from hdc_server.query.dialects import DialectFlags
from hdc_server.store import schemas
from hdc_server.store.catalog import DEFAULT, Graph, Schema
from hdc_server.store.changes import truncate
from hdc_server.store.constraints import check_redefined
from hdc_server.store.transaction import Transaction


def alter(
    transaction: Transaction,
    graph: Graph,
    changes: Iterable[tree.SchemaChange],
    flags: DialectFlags,
) -> None:
    before = graph
    for owner, run in groupby(changes, _owner_of_new_property):
        steps = list(run)
        if owner is not None:
            declared = [step for step in steps if isinstance(step, tree.CreateProperty)]
            graph = _with_properties(graph, *owner, declared)
            continue
        for change in steps:
            graph = _changed(graph, change, flags)
    graph = transaction.put(graph)
    remaining = {schema.id for schema in graph.schemas}
    for schema in before.schemas:
        if schema.id not in remaining:
            truncate(transaction, graph, schema.kind, schema)
    check_redefined(transaction, before, graph)


def either(new: str | None, old: str) -> str:
    return old if new is None else new


def _owner_of_new_property(change: tree.SchemaChange) -> tuple[Kind, str | None] | None:
    return (
        (change.kind, change.property.schema) if isinstance(change, tree.CreateProperty) else None
    )


def _changed(graph: Graph, change: tree.SchemaChange, flags: DialectFlags) -> Graph:
    match change:
        case tree.CreateSchema(kind, name, description, if_absent):
            if if_absent and graph.find_schema(kind, name):
                return graph
            return schemas.add_schema(graph, kind, schemas.check_name("schema", name), description)
        case tree.EditSchema():
            return _edited_schema(graph, change)
        case tree.DropSchema(kind, name, if_present):
            if if_present and not graph.find_schema(kind, name):
                return graph
            schema = _own_schema(graph, kind, name, "dropped")
            graph = dependents.follow_schema(graph, schema, None)
            return replace(graph, schemas=tuple(s for s in graph.schemas if s is not schema))
        case tree.EditProperty():
            return _edited_properties(graph, change)
        case tree.DropProperty(kind, ref):
            for schema, known in graph.resolve(kind, ref):
                graph = dependents.release_property(
                    graph, schema, known.name, drops_indexes=flags.drops_indexes
                )
                graph = schemas.replace_property(graph, schema, known, None)
            return graph
    return _declared(graph, change, is_open=flags.is_open(graph))


def _declared(graph: Graph, change: tree.SchemaChange, *, is_open: bool) -> Graph:
    match change:
        case tree.CreateConstraint():
            return constraints.create(graph, change, is_open=is_open)
        case tree.DropConstraint():
            return constraints.drop(graph, change)
        case tree.DropConstraintLike():
            return constraints.drop_alike(graph, change)
        case tree.CreateIndex():
            return indexes.create(graph, change, is_open=is_open)
        case tree.IndexProperty():
            return indexes.create_by_property(graph, change, is_open=is_open)
        case tree.EditIndex():
            return indexes.edit(graph, change)
        case tree.DropIndex():
            return indexes.drop(graph, change)
        case tree.UnindexProperty():
            return indexes.drop_by_property(graph, change)
    raise UnsupportedError(f"the change {change}")


def _own_schema(graph: Graph, kind: Kind, name: str, verb: str) -> Schema:
    if name == DEFAULT:
        raise FailedPreconditionError(f"the {kind} schema named default cannot be {verb}")
    return graph.schema(kind, name)


def _edited_schema(graph: Graph, change: tree.EditSchema) -> Graph:
    schema = _own_schema(graph, change.kind, change.schema, "altered")
    name = either(change.name, schema.name)
    if name != schema.name:
        schemas.require_free_schema(graph, change.kind, schemas.check_name("schema", name))
        graph = dependents.follow_schema(graph, schema, name)
    description = either(change.description, schema.description)
    return graph.replacing(replace(schema, name=name, description=description))


def _with_properties(
    graph: Graph, kind: Kind, owner: str | None, changes: Sequence[tree.CreateProperty]
) -> Graph:
    """An edge schema has the properties of the EDGE KEY already, and may declare them again."""
    implied = schemas.edge_key_types(graph, kind)
    declarations = [
        (schemas.check_name("property", change.property.name), change.type, change.description)
        for change in changes
        if implied.get(change.property.name) != change.type
    ]
    for schema in graph.schemas_of(kind) if owner is None else [graph.schema(kind, owner)]:
        graph = schemas.add_properties(graph, schema, declarations)
    return graph


def _edited_properties(graph: Graph, change: tree.EditProperty) -> Graph:
    for schema, known in graph.resolve(change.kind, change.property):
        name = either(change.name, known.name)
        if name != known.name:
            schemas.require_free_property(schema, schemas.check_name("property", name))
            graph = dependents.follow_property(graph, schema, known.name, name)
        edited = replace(
            known,
            name=name,
            description=either(change.description, known.description),
            lte=known.lte if change.lte is None else change.lte,
        )
        graph = schemas.replace_property(graph, schema, known, edited)
    return graph
