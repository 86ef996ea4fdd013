"""Statements that create, alter, drop and truncate graphs, schemas and properties."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from hdc_server.core.enums import Kind
from hdc_server.core.errors import FailedPreconditionError, UnsupportedError
from hdc_server.language import statements as tree
from hdc_server.query.sources import QueryContext
from hdc_server.store import schemas
from hdc_server.store.catalog import DEFAULT, Graph, Schema
from hdc_server.store.changes import truncate
from hdc_server.store.transaction import Transaction

DdlStatement = tree.CreateGraph | tree.EditGraph | tree.AlterSchemas | tree.Truncate


def execute(context: QueryContext, statement: DdlStatement) -> None:
    with context.store.write(context.session.cancellation) as transaction:
        if isinstance(statement, tree.CreateGraph):
            _create_graph(transaction, statement, context.flags.opens_graphs)
            return
        graph = transaction.graph(
            context.session.graph if statement.graph is None else statement.graph
        )
        match statement:
            case tree.EditGraph():
                transaction.put(_edited_graph(graph, statement))
            case tree.AlterSchemas(changes):
                _alter(transaction, graph, changes)
            case tree.Truncate(_, kind, name):
                schema = None if kind is None or name is None else graph.schema(kind, name)
                truncate(transaction, graph, kind or Kind.NODE, schema)
                transaction.put(graph)


def drop_graphs(context: QueryContext, statement: tree.DropGraphs) -> list[int]:
    """Return the ids of the graphs that went.

    The manual wants `force()` for a graph that has HDC graphs. We do not, because the drivers'
    `dropGraph` cannot say it.
    """
    dropped = []
    with context.store.write(context.session.cancellation) as transaction:
        for name in statement.names:
            if statement.if_present and name not in transaction.graphs:
                continue
            graph = transaction.graph(name)
            if name == DEFAULT:
                raise FailedPreconditionError("the graph named default cannot be dropped")
            transaction.drop_graph(name)
            dropped.append(graph.id)
    return dropped


def _create_graph(transaction: Transaction, statement: tree.CreateGraph, opens: bool) -> None:
    if statement.if_absent and statement.name in transaction.graphs:
        return
    model = None if statement.like is None else transaction.graph(statement.like)
    is_open = statement.open if statement.open is not None or model is None else model.open
    graph = transaction.create_graph(
        schemas.check_graph_name(statement.name),
        description=statement.description,
        open=opens if is_open is None else is_open,
    )
    if model is not None:
        graph = replace(graph, schemas=model.schemas, next_id=model.next_id)
    _alter(transaction, graph, statement.changes)


def _edited_graph(graph: Graph, statement: tree.EditGraph) -> Graph:
    if statement.name not in (None, graph.name):
        if graph.name == DEFAULT:
            raise FailedPreconditionError("the graph named default cannot be renamed")
        graph = replace(graph, name=schemas.check_graph_name(str(statement.name)))
    return replace(graph, description=_either(statement.description, graph.description))


def _either(new: str | None, old: str) -> str:
    return old if new is None else new


def _alter(transaction: Transaction, graph: Graph, changes: Iterable[tree.SchemaChange]) -> None:
    before = graph
    for change in changes:
        graph = _changed(graph, change)
    graph = transaction.put(graph)
    remaining = {schema.id for schema in graph.schemas}
    for schema in before.schemas:
        if schema.id not in remaining:
            truncate(transaction, graph, schema.kind, schema)


def _changed(graph: Graph, change: tree.SchemaChange) -> Graph:
    match change:
        case tree.CreateSchema(kind, name, description, if_absent):
            if if_absent and graph.find_schema(kind, name):
                return graph
            return schemas.add_schema(graph, kind, schemas.check_name("schema", name), description)
        case tree.EditSchema(kind, old, name, description):
            schema = _own_schema(graph, kind, old, "altered")
            if name is not None and name != old:
                schemas.require_free_schema(graph, kind, schemas.check_name("schema", name))
            description = _either(description, schema.description)
            return graph.replacing(
                replace(schema, name=_either(name, old), description=description)
            )
        case tree.DropSchema(kind, name, if_present):
            if if_present and not graph.find_schema(kind, name):
                return graph
            schema = _own_schema(graph, kind, name, "dropped")
            return replace(graph, schemas=tuple(s for s in graph.schemas if s is not schema))
        case tree.CreateProperty(kind, ref, type, description):
            schemas.check_name("property", ref.name)
            for schema in (
                graph.schemas_of(kind) if ref.schema is None else [graph.schema(kind, ref.schema)]
            ):
                graph = schemas.add_properties(graph, schema, [(ref.name, type, description)])
            return graph
        case tree.EditProperty():
            return _edited_properties(graph, change)
        case tree.DropProperty(kind, ref):
            for schema, known in graph.resolve(kind, ref):
                graph = schemas.replace_property(graph, schema, known, None)
            return graph
    raise UnsupportedError(f"the change {change}")


def _own_schema(graph: Graph, kind: Kind, name: str, verb: str) -> Schema:
    if name == DEFAULT:
        raise FailedPreconditionError(f"the {kind} schema named default cannot be {verb}")
    return graph.schema(kind, name)


def _edited_properties(graph: Graph, change: tree.EditProperty) -> Graph:
    for schema, known in graph.resolve(change.kind, change.property):
        if change.name is not None and change.name != known.name:
            schemas.require_free_property(schema, schemas.check_name("property", change.name))
        edited = replace(
            known,
            name=_either(change.name, known.name),
            description=_either(change.description, known.description),
            lte=known.lte if change.lte is None else change.lte,
        )
        graph = schemas.replace_property(graph, schema, known, edited)
    return graph
