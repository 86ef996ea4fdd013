"""What the engine must know of a statement before it runs it."""

from __future__ import annotations

from hdc_server.core.errors import ReadOnlyError, UnsupportedError
from hdc_server.language import statements as tree
from hdc_server.language.visitor import writes
from hdc_server.query.replies import Session

_RUNNING_WORK = (tree.Topic.PROCESSES, tree.Topic.JOBS, tree.Topic.TASKS)
#: These act on jobs or projections too, which no rollback could undo.
_NOT_TRANSACTIONAL: dict[type[tree.Statement], str] = {
    tree.CreateGraph: "creating a graph",
    tree.EditGraph: "altering a graph",
    tree.DropGraphs: "dropping a graph",
    tree.CreateProjection: "creating a projection",
    tree.DropProjection: "dropping a projection",
    tree.WriteAlgorithm: "an algorithm's writeback",
    tree.UseCache: "switching a cache",
    tree.ClearJobs: "deleting a task",
}


def is_control(statement: tree.Statement) -> bool:
    """Whether it lists or stops running work. Such a statement is never part of a transaction."""
    if isinstance(statement, tree.Show):
        return statement.topic in _RUNNING_WORK
    return isinstance(
        statement, tree.Kill | tree.StopJobs | tree.ShowTransactions | tree.StopTransactions
    )


def require_allowed(statement: tree.Statement, session: Session) -> None:
    if isinstance(statement, tree.SessionCommand):
        if isinstance(statement, tree.UseGraph):
            raise UnsupportedError("USE outside a v6 driver", "name the graph in the request")
        raise UnsupportedError("a transaction outside a v6 driver", "each statement is atomic")
    if session.read_only and not _only_reads(statement):
        require_writable(session)
    if session.transaction and (what := _NOT_TRANSACTIONAL.get(type(statement))):
        raise UnsupportedError(f"{what} inside a transaction", "commit or roll back first")


def require_writable(session: Session) -> None:
    if session.read_only:
        scope = "request or its transaction" if session.transaction else "request"
        raise ReadOnlyError(f"the {scope} is read-only, but the statement writes")


def _only_reads(statement: tree.Statement) -> bool:
    if isinstance(statement, tree.Explain):
        return not (statement.runs and writes(statement.query))
    if isinstance(statement, tree.Query):
        return not writes(statement)
    return isinstance(statement, tree.Show | tree.ShowTransactions)
