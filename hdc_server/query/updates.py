"""Updates and deletes of the elements that records hold."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hdc_server.core.enums import Kind, PropertyRef
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.language.clauses import Change, Delete, Update
from hdc_server.language.expressions import Name
from hdc_server.query.carrying import Carrier, as_column, storable
from hdc_server.query.expressions.elements import SYSTEM_FIELDS, catalogue_of
from hdc_server.query.expressions.values import Value, identity, part
from hdc_server.query.records import Records
from hdc_server.query.replies import Effects
from hdc_server.query.sources import WritableSource
from hdc_server.store.catalog import Property, Schema
from hdc_server.store.changes import delete_edges, delete_nodes, update_column
from hdc_server.store.columns import Column, fit_column
from hdc_server.store.staging import Group, grow_open_graph


@dataclass(frozen=True)
class _Target:
    """The elements of one change, and each property's new values, record by record."""

    kind: Kind
    uuids: pa.Array
    schema_ids: pa.Array
    values: dict[str, Column]
    clears_others: bool


def update(
    records: Records,
    source: WritableSource,
    clause: Update,
    later: Container[str],
    effects: Effects,
) -> None:
    """Every new value is computed before any is stored."""
    compiled = [_compile(records, change) for change in clause.changes]
    carrier = Carrier(records, source, later, [value for _, values in compiled for value in values])
    arrays = iter(carrier.inputs)
    touched: dict[Kind, list[pa.Array]] = {}
    for change, (kind, values) in zip(clause.changes, compiled, strict=True):
        uuids, schema_ids = next(arrays).cast(pa.uint64()), next(arrays).cast(pa.int32())
        columns = {
            name: as_column(next(arrays), value.type)
            for (name, _), value in zip(change.values, values[2:], strict=True)
        }
        _apply(
            source, _Target(kind, uuids, schema_ids, columns, change.clears_others), clause.lenient
        )
        touched.setdefault(kind, []).append(uuids)
    for kind, parts in touched.items():
        effects.add(kind, len(pa.concat_arrays(parts).unique().drop_null()))
    source.transaction.put(source.graph)
    carrier.refresh()
    carrier.resume()


def _compile(records: Records, change: Change) -> tuple[Kind, list[Value]]:
    element = records.compiler().value(Name(change.alias))
    _, kind = catalogue_of(element, "an update")
    values = [identity(element), part(element, "schema")]
    for name, expression in change.values:
        if name in SYSTEM_FIELDS[kind]:
            raise InvalidArgumentError(f"{name} cannot be changed")
        values.append(storable(records.compiler(element).value(expression), f"property {name!r}"))
    return kind, values


def _apply(source: WritableSource, target: _Target, lenient: bool) -> None:
    """Elements whose schema lacks a property are passed over, but one of them must have it."""
    present = set(target.schema_ids.unique().to_pylist())
    names = [schema.name for schema in source.graph.schemas if schema.id in present]
    if source.declared is None:
        for name in names:
            graph, _ = grow_open_graph(
                source.graph, target.kind, Group(name, len(target.uuids), target.values)
            )
            source.transaction.put(graph)
    schemas = [source.graph.schema(target.kind, name) for name in names]
    for name in target.values if source.declared else ():
        if not any(schema.find(name) for schema in schemas):
            source.graph.resolve(target.kind, PropertyRef(names[0] if names else None, name))
    for schema in schemas:
        for known in schema.properties:
            if known.name in target.values or target.clears_others:
                _store(source, target, schema, known, lenient)


def _store(
    source: WritableSource, target: _Target, schema: Schema, known: Property, lenient: bool
) -> None:
    rows = np.flatnonzero(np.asarray(target.schema_ids.fill_null(-1)) == schema.id)
    values = target.values.get(known.name, pa.nulls(len(target.uuids)))
    own = values.take(rows) if isinstance(values, pa.Array) else [values[row] for row in rows]
    zone = source.context.session.time_zone
    # An open graph declares no type, so a default in place of the value would come unannounced.
    fitted, problems = fit_column(own, known.type, zone, lenient=lenient and bool(source.declared))
    for problem in problems.values():
        raise InvalidArgumentError(f"property {known.name!r} of schema {schema.name!r}: {problem}")
    uuids = np.asarray(target.uuids.take(rows))
    update_column(source.transaction, source.graph.table(target.kind), known, uuids, fitted)


def delete(
    records: Records,
    source: WritableSource,
    clause: Delete,
    later: Container[str],
    effects: Effects,
) -> None:
    """Later clauses see the deleted elements as they last were."""
    elements = [records.compiler().value(Name(alias)) for alias in clause.aliases]
    kinds = [catalogue_of(element, "a delete")[1] for element in elements]
    carrier = Carrier(records, source, later, [identity(element) for element in elements])
    doomed: dict[Kind, list[pa.Array]] = {}
    for kind, uuids in zip(kinds, carrier.inputs, strict=True):
        doomed.setdefault(kind, []).append(uuids.cast(pa.uint64()))
    transaction, graph = source.transaction, source.graph
    if Kind.EDGE in doomed:
        effects.edges += delete_edges(transaction, graph, pa.concat_arrays(doomed[Kind.EDGE]))
    if Kind.NODE in doomed:
        detach = source.context.flags.detaches if clause.detach is None else clause.detach
        uuids = pa.concat_arrays(doomed[Kind.NODE])
        nodes, edges = delete_nodes(transaction, graph, uuids, detach=detach)
        effects.nodes += nodes
        effects.edges += edges
    transaction.put(graph)
    carrier.resume()
