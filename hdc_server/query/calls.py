"""An algorithm's call, resolved: which algorithm, on which graph, and under which aliases."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from hdc_server.algorithms import registry
from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.invocation import Computation, Invocation
from hdc_server.algorithms.framework.result import TableRequest
from hdc_server.algorithms.graph_defaults import both_ways
from hdc_server.cluster.projection import DistributedProjection, require_local
from hdc_server.core.enums import Dialect
from hdc_server.core.errors import InvalidArgumentError, NotFoundError, brief, nearest
from hdc_server.core.rows import Rows
from hdc_server.graphs.projection import Projection
from hdc_server.language.clauses import AlgorithmCall, RunAlgorithm
from hdc_server.query.dialects import DIALECT_FLAGS
from hdc_server.query.sources import ProjectedSource, Source


@dataclass(frozen=True)
class CallOutput:
    """What a call gives its query.

    In v6, `columns` maps each alias to a column of the lazy `rows`. Otherwise `table` is the alias
    of a whole row. `stats` is the one row for the clause's `stats_alias`.
    """

    projection: Projection
    rows: Rows
    columns: dict[str, str]
    table: str | None
    stats: pa.Table | None


def aliases(clause: RunAlgorithm, dialect: Dialect) -> tuple[str, ...]:
    """The aliases that the clause defines. This checks all that needs no graph."""
    if clause.call.computed:
        columns, table = _yielded_by_name(clause, dialect)
    else:
        requests = _requests(invoke(clause.call, clause.mode, dialect), clause)
        columns, table = _yielded(clause, requests[0], dialect)
    return tuple(alias for alias in (*columns, table, clause.stats_alias) if alias is not None)


def run(source: Source, clause: RunAlgorithm) -> CallOutput:
    """Compute, once, and return the rows and any stats beside them."""
    context = source.context
    invocation, projection = invoke_on_graph(source, clause.call, clause.mode)
    requests = _requests(invocation, clause)
    columns, table = _yielded(clause, requests[0], invocation.dialect)
    computation = prepare(clause.call, invocation, projection, requests, context.algorithm_context)
    rows, *stats = computation.run(context.algorithm_context)
    summary = stats[0].to_table() if stats else None
    return CallOutput(computation.graph.projection, rows, columns, table, summary)


def invoke(call: AlgorithmCall, mode: str, dialect: Dialect) -> Invocation:
    return Invocation(registry.find(call.name, dialect), dialect, mode, call.parameters)


def invoke_on_graph(
    source: Source, call: AlgorithmCall, mode: str
) -> tuple[Invocation, Projection]:
    """The call and its graph. The parameters are checked first, since a graph may need building."""
    invocation = invoke(call, mode, source.context.session.dialect)
    projection = _chosen_graph(source, call)
    if not invocation.algorithm.is_distributable:
        require_local(projection, f"the algorithm {call.name}")
    if isinstance(projection, DistributedProjection):
        algorithm = invocation.algorithm.when_distributed()
        invocation = Invocation(algorithm, invocation.dialect, mode, call.parameters)
    return invocation, projection


def prepare(
    call: AlgorithmCall,
    invocation: Invocation,
    projection: Projection,
    requests: Sequence[TableRequest],
    context: Context,
) -> Computation:
    """Check the call against its graph."""
    computation = invocation.prepare(projection, requests, context)
    return both_ways(computation) if call.undirected else computation


def yielded_columns(
    call: AlgorithmCall, yields: Sequence[tuple[str, str]], names: Sequence[str]
) -> dict[str, str]:
    """The column that each alias of v6's `YIELD` stands for. With no `YIELD`, all of `names`."""
    for name, _ in yields:
        if name not in names:
            hint = nearest(name, names) or f"; it has {', '.join(names)}"
            raise NotFoundError(f"{call.name} has no column {brief(name)} to yield{hint}")
    return {alias: name for name, alias in yields or zip(names, names, strict=True)}


def _requests(invocation: Invocation, clause: RunAlgorithm) -> list[TableRequest]:
    rows = invocation.rows(clause.options)
    if clause.stats_alias is None:
        return [rows]
    if not invocation.rules.has_stats_alias:
        raise invocation.unsupported("a second alias for the statistics", "use stats mode")
    return [rows, invocation.stats()]


def _yielded(
    clause: RunAlgorithm, request: TableRequest, dialect: Dialect
) -> tuple[dict[str, str], str | None]:
    if DIALECT_FLAGS[dialect].yields_columns:
        names = [column.name for column in request.columns]
        return yielded_columns(clause.call, clause.yields, names), None
    return _yielded_by_name(clause, dialect)


def _yielded_by_name(clause: RunAlgorithm, dialect: Dialect) -> tuple[dict[str, str], str | None]:
    """What can be told without the parameters, on which an algorithm's columns may depend."""
    registry.find(clause.call.name, dialect)
    if DIALECT_FLAGS[dialect].yields_columns:
        if not clause.yields:
            raise InvalidArgumentError("a call with computed parameters must YIELD its columns")
        return {alias: name for name, alias in clause.yields}, None
    if len(clause.yields) > 1:
        raise InvalidArgumentError(f"{clause.call.name} yields one table; give it one alias")
    return {}, clause.yields[0][1] if clause.yields else clause.call.name


def _chosen_graph(source: Source, call: AlgorithmCall) -> Projection:
    """The HDC graph that the call or its `exec` names; else the dialect's own choice."""
    context = source.context
    if call.projection is not None:
        named = context.projections.get(context.session, call.projection)
        if isinstance(source, ProjectedSource) and named.label != source.named.label:
            raise InvalidArgumentError(
                f"the call names {named.label}, but exec runs on {source.named.label}"
            )
        return named
    if isinstance(source, ProjectedSource):
        return source.named
    if context.flags.runs_on_stored_graph:
        return source.projection()
    return context.projections.get(context.session, None)
