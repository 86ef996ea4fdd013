"""The operator that brings an algorithm's rows into a query."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from functools import partial

import pyarrow as pa

from hdc_server.cluster.projection import require_local
from hdc_server.core.enums import Kind
from hdc_server.core.rows import Rows
from hdc_server.core.types import type_of_field
from hdc_server.graphs.elements import elements_at, elements_per_batch, holds_nodes, with_nodes
from hdc_server.graphs.projection import NODE_POSITION, PATH_POSITIONS, Projection
from hdc_server.language.clauses import RunAlgorithm
from hdc_server.query import calls
from hdc_server.query.expressions.bound import Variable
from hdc_server.query.expressions.coercion import fitted, make_record, mismatch, widen
from hdc_server.query.expressions.elements import ElementTypes
from hdc_server.query.expressions.typed_sql import NULL, Value
from hdc_server.query.expressions.types import ANY, Type, from_stored, list_of
from hdc_server.query.operators.base import Operator
from hdc_server.query.operators.path_search import whole_paths
from hdc_server.query.relation import Relation
from hdc_server.query.streams import Batches, batch_of


@dataclass(frozen=True)
class AlgorithmScan(Operator):
    """Run an algorithm once, and pair each record with each of its rows.

    `outputs` are the variables for the aliases of `clause`, each named as its alias. A call with
    computed parameters takes at most one record.
    """

    clause: RunAlgorithm
    outputs: tuple[Variable, ...]

    def run(self, relation: Relation) -> Relation:
        source, variables = relation.source, {v.name: v for v in self.outputs}
        clause = self._with_parameters(relation)
        if clause is None:
            return relation.where("false").with_values(dict.fromkeys(self.outputs, NULL))
        output = calls.run(source, clause)
        projection, rows = output.projection, output.rows
        types = source.types_of(projection)
        if output.stats is not None and self.clause.stats_alias is not None:
            stats = variables[self.clause.stats_alias]
            relation = relation.with_values({stats: _constant_table(output.stats, types.zone)})
            if relation.needed.intersection(self.outputs) == {stats}:
                return relation
        column_types = [_column_type(field, types) for field in rows.schema]
        relation, values = relation.attach(column_types, _batches(rows, projection, types))
        columns = dict(zip(rows.schema.names, values, strict=True))
        named = {alias: columns[name] for alias, name in output.columns.items()}
        if output.table is not None:
            is_bare = len(column_types) == 1 and column_types[0].holds_elements
            named[output.table] = values[0] if is_bare else make_record(columns, "table")
        return relation.with_values({variables[alias]: value for alias, value in named.items()})

    def _with_parameters(self, relation: Relation) -> RunAlgorithm | None:
        """The clause with the values of its computed parameters; None if there is no record."""
        call = self.clause.call
        if not call.computed:
            return self.clause
        values = {key: relation.compiler.value(given) for key, given in call.computed}
        for key, value in values.items():
            if value.type.holds_elements:
                raise mismatch(f"the parameter {key!r}", "plain values, such as n._id", value)
        count, arrays = relation.take([widen(value, ANY) for value in values.values()])
        if count == 0:
            return None
        cells = (json.loads(array[0].as_py() or "null") for array in arrays)
        parameters = {**call.parameters, **dict(zip(values, cells, strict=True))}
        return replace(self.clause, call=replace(call, parameters=parameters, computed=()))


def _column_type(field: pa.Field, types: ElementTypes) -> Type:
    if holds_nodes(field.type):
        return types.node if field.type == NODE_POSITION else list_of(types.node)
    return types.path if field.type == PATH_POSITIONS else _type_of(field, types.zone)


def _type_of(field: pa.Field, zone: tzinfo) -> Type:
    if pa.types.is_struct(field.type):
        return Type("record", fields=tuple((f.name, _type_of(f, zone)) for f in field.type))
    return from_stored(type_of_field(field), zone)


def _with_slots(column: pa.Array) -> pa.Array:
    """A record's fields as SQL names them."""
    if not pa.types.is_struct(column.type):
        return column
    record = _type_of(pa.field("", column.type), UTC)
    return pa.StructArray.from_arrays(column.flatten(), [record.slot(f.name) for f in column.type])


def _constant_table(table: pa.Table, zone: tzinfo) -> Value:
    (row,) = table.to_pylist()
    fields = {f.name: fitted(row[f.name], _type_of(f, zone), f.name) for f in table.schema}
    return make_record(fields, "table")


def _whole_nodes(rows: Rows, projection: Projection, types: ElementTypes) -> Batches:
    """From rows whose one column `holds_nodes`, a part at a time."""
    fields, size = types.node.field_names, elements_per_batch(projection)
    nodes_at = partial(elements_at, projection, Kind.NODE, fields=fields)
    for batch in rows.batches:
        for start in range(0, len(batch), size):
            yield batch_of([with_nodes(batch[0][start : start + size], nodes_at)])


def _batches(rows: Rows, projection: Projection, types: ElementTypes) -> Batches:
    if any(map(holds_nodes, rows.schema.types)):
        return _whole_nodes(rows, projection, types)
    if PATH_POSITIONS not in rows.schema.types:
        return (batch_of([*map(_with_slots, batch.columns)]) for batch in rows.batches)
    require_local(projection, "returning paths as whole nodes and edges")
    column = rows.schema.types.index(PATH_POSITIONS)
    return (
        some for batch in rows.batches for some in whole_paths(projection, types, batch, column)
    )
