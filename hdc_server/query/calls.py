"""An algorithm's call, resolved: which algorithm, with which parameters, on which graph."""

from __future__ import annotations

from collections.abc import Iterator

import pyarrow as pa

from hdc_server.algorithms import registry
from hdc_server.algorithms.framework.declaration import Call
from hdc_server.cluster.projection import require_local
from hdc_server.core.errors import (
    InvalidArgumentError,
    NotFoundError,
    UnsupportedError,
    brief,
    nearest,
)
from hdc_server.core.rows import Rows
from hdc_server.core.types import type_of_field
from hdc_server.graph.projection import PATH_POSITIONS, Projection
from hdc_server.language.clauses import AlgorithmCall, Mode, RunAlgorithm
from hdc_server.query.expressions.coercion import make_record
from hdc_server.query.expressions.elements import Layout
from hdc_server.query.expressions.types import Type, from_stored
from hdc_server.query.records import Records
from hdc_server.query.searches import whole_paths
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


def run_algorithm(records: Records, clause: RunAlgorithm) -> None:
    context = records.source.context
    call = prepare(context, clause.call, clause.mode)
    projection = graph_for(records.source, clause.call, call)
    if clause.mode is Mode.STATS:
        rows = call.stats(projection, context.run)
    else:
        rows = call.rows(projection, context.run, whole=clause.mode is Mode.RUN)
    layout = Layout(projection.graph, context.session.time_zone, projection.node_ids is not None)
    values = records.attach(
        [_type(field, layout) for field in rows.schema], _batches(rows, projection, layout)
    )
    columns = dict(zip(rows.schema.names, values, strict=True))
    if context.flags.yields_columns:
        for name, alias in clause.yields or zip(columns, columns, strict=True):
            if name not in columns:
                hint = nearest(name, columns) or f"; it has {', '.join(columns)}"
                raise NotFoundError(
                    f"{clause.call.name} has no column {brief(name)} to yield{hint}"
                )
            records.aliases[alias] = columns[name]
        return
    if len(clause.yields) > 1:
        raise InvalidArgumentError(f"{clause.call.name} yields one table; give it one alias")
    alias = clause.yields[0][1] if clause.yields else clause.call.name
    is_paths = [value.type.name for value in values] == ["path"]
    records.aliases[alias] = values[0] if is_paths else make_record(columns, "table")


def _type(field: pa.Field, layout: Layout) -> Type:
    return (
        layout.path
        if field.type == PATH_POSITIONS
        else from_stored(type_of_field(field), layout.zone)
    )


def _batches(rows: Rows, projection: Projection, layout: Layout) -> Iterator[pa.RecordBatch]:
    if PATH_POSITIONS not in rows.schema.types:
        return rows.batches
    require_local(projection, "returning paths as whole nodes and edges")
    column = rows.schema.types.index(PATH_POSITIONS)
    return (
        some for batch in rows.batches for some in whole_paths(projection, layout, batch, column)
    )
