"""An algorithm's call, resolved: which algorithm, with which parameters, on which graph."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import pyarrow as pa

from hdc_server.algorithms import registry
from hdc_server.algorithms.framework.declaration import Call
from hdc_server.cluster.projection import require_local
from hdc_server.core.enums import Dialect
from hdc_server.core.errors import (
    InvalidArgumentError,
    NotFoundError,
    UnsupportedError,
    brief,
    nearest,
)
from hdc_server.core.rows import Rows
from hdc_server.graph.projection import Projection
from hdc_server.language.clauses import AlgorithmCall, ResultMode, RunAlgorithm
from hdc_server.query.dialects import DIALECT_FLAGS
from hdc_server.query.sources import ProjectedSource, QueryContext, Source


def prepare(context: QueryContext, call: AlgorithmCall, mode: str) -> Call:
    algorithm = registry.find(call.name, context.session.dialect)
    if mode not in algorithm.modes:
        feature = f"the {mode} mode of {algorithm.name} in {context.session.dialect}"
        raise UnsupportedError(feature, f"its modes are {', '.join(algorithm.modes)}")
    return algorithm.prepare(call.parameters)


def graph_for(source: Source, call: AlgorithmCall, prepared: Call) -> Projection:
    projection = _chosen_graph(source, call)
    if prepared.is_distributable:
        return projection
    return require_local(projection, f"the algorithm {call.name}")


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


@dataclass(frozen=True)
class CallOutput:
    """An algorithm's rows, with the aliases of single `columns` or of the whole `table`."""

    projection: Projection
    rows: Rows
    columns: Mapping[str, str]
    table: str | None
    stats: pa.Table | None = None


#: TEMPORARY, until declarations list them: the columns of each v6 algorithm's rows and stats.
_COLUMNS = {
    "deltastepping": ("nodeId distance", "nodesReached maxDistance"),
    "spfa": ("nodeId distance predecessor", "nodeCount maxDistance hasNegativeCycle"),
    "shortestpath": ("nodeId cost index path", "nodeCount totalCost"),
    "shortest_bfs": ("distance path", "distance nodesExplored"),
}


def aliases(clause: RunAlgorithm, dialect: Dialect) -> tuple[str, ...]:
    """The aliases that the clause defines."""
    columns, table = _yielded(clause, dialect)
    return tuple(columns) if table is None else (table,)


def run(source: Source, clause: RunAlgorithm) -> CallOutput:
    context = source.context
    call = prepare(context, clause.call, clause.mode)
    projection = graph_for(source, clause.call, call)
    if clause.mode is ResultMode.STATS:
        rows = call.stats(projection, context.run)
    else:
        rows = call.rows(projection, context.run, whole=clause.mode is ResultMode.RUN)
    return CallOutput(projection, rows, *_yielded(clause, context.session.dialect))


def _yielded(clause: RunAlgorithm, dialect: Dialect) -> tuple[dict[str, str], str | None]:
    name = registry.find(clause.call.name, dialect).name
    if clause.options or clause.stats_alias:
        raise UnsupportedError(f"options or a second alias for {name}")
    if not DIALECT_FLAGS[dialect].yields_columns:
        if len(clause.yields) > 1:
            raise InvalidArgumentError(f"{clause.call.name} yields one table; give it one alias")
        return {}, clause.yields[0][1] if clause.yields else clause.call.name
    known = _COLUMNS[name][clause.mode is ResultMode.STATS].split()
    for column, _ in clause.yields:
        if column not in known:
            hint = nearest(column, known) or f"; it has {', '.join(known)}"
            raise NotFoundError(f"{clause.call.name} has no column {brief(column)} to yield{hint}")
    return {
        alias: column for column, alias in clause.yields or zip(known, known, strict=True)
    }, None
