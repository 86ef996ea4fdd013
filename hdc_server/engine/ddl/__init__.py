"""Statements that create, alter, drop and truncate graphs, and all that a graph declares."""

from __future__ import annotations

from dataclasses import replace

from hdc_server.core.enums import Kind
from hdc_server.core.errors import FailedPreconditionError
from hdc_server.engine.ddl.changes import alter, either
from hdc_server.engine.inventory import Job
from hdc_server.engine.jobs import Jobs, Outcome
from hdc_server.language import statements as tree
from hdc_server.query.dialects import DialectFlags
from hdc_server.query.sources import QueryContext
from hdc_server.store import schemas
from hdc_server.store.catalog import DEFAULT, Graph
from hdc_server.store.changes import truncate
from hdc_server.store.transaction import Transaction

DdlStatement = tree.CreateGraph | tree.EditGraph | tree.AlterSchemas | tree.Truncate


def execute(context: QueryContext, jobs: Jobs, statement: DdlStatement, text: str) -> Job | None:
    """Return the job, if the dialect wants one. It has finished: its failure is the statement's."""
    session = context.session

    def apply(transaction: Transaction) -> Outcome:
        _apply(transaction, statement, session.graph, context.flags)
        return Outcome()

    if (type := _job_type(statement)) and context.flags.builds_in_jobs and not session.transaction:
        job = jobs.start(
            context.store.graph(session.graph), type, text, lambda job: job.write(apply)
        )
        return jobs.finish(job.id, session.cancellation)
    with context.store.write(session.cancellation) as transaction:
        apply(transaction)
    return None


def _job_type(statement: DdlStatement) -> str | None:
    match statement:
        case tree.AlterSchemas((tree.CreateConstraint(),)):
            return "CREATE_CONSTRAINT"
        case tree.AlterSchemas(changes) if any(isinstance(c, tree.CreateIndex) for c in changes):
            return "CREATE_INDEX"
    return None


def _apply(
    transaction: Transaction, statement: DdlStatement, current: str, flags: DialectFlags
) -> None:
    if isinstance(statement, tree.CreateGraph):
        _create_graph(transaction, statement, flags)
        return
    graph = transaction.graph(current if statement.graph is None else statement.graph)
    match statement:
        case tree.EditGraph():
            transaction.put(_edited_graph(graph, statement))
        case tree.AlterSchemas(changes):
            alter(transaction, graph, changes, flags)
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


def _create_graph(
    transaction: Transaction, statement: tree.CreateGraph, flags: DialectFlags
) -> None:
    if statement.if_absent and statement.name in transaction.graphs:
        return
    model = None if statement.like is None else transaction.graph(statement.like)
    is_open = statement.open if statement.open is not None or model is None else model.open
    graph = transaction.create_graph(
        schemas.check_graph_name(statement.name),
        description=statement.description,
        open=flags.opens_graphs if is_open is None else is_open,
    )
    if model is not None:
        graph = replace(graph, schemas=model.schemas, next_id=model.next_id)
        graph = replace(graph, constraints=model.constraints, indexes=model.indexes)
    alter(transaction, graph, statement.changes, flags)


def _edited_graph(graph: Graph, statement: tree.EditGraph) -> Graph:
    if statement.name not in (None, graph.name):
        if graph.name == DEFAULT:
            raise FailedPreconditionError("the graph named default cannot be renamed")
        graph = replace(graph, name=schemas.check_graph_name(str(statement.name)))
    return replace(graph, description=either(statement.description, graph.description))
