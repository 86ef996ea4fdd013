"""Insert, overwrite and upsert: once for each record that reaches the clause."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hdc_server.core.enums import InsertMode, Kind
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError
from hdc_server.core.limits import exceeded
from hdc_server.language.expressions import Expression, Node
from hdc_server.query.buffer import RecordBuffer, TypedArray, fetch_elements
from hdc_server.query.expressions.bound import Variable
from hdc_server.query.expressions.coercion import mismatch
from hdc_server.query.expressions.typed_sql import Value, identity
from hdc_server.query.operators.base import Operator
from hdc_server.query.operators.updates import as_column, storable
from hdc_server.query.relation import Relation
from hdc_server.query.replies import Effect
from hdc_server.query.sources import WritableSource
from hdc_server.store.staging import SYSTEM, group_records
from hdc_server.store.writes import insert_groups

#: One element's values by name. Those that differ from record to record start as a `Value`.
Row = dict[str, object]

_END_KEYS = ("_from_uuid", "_to_uuid")
_BYTES_PER_ELEMENT = 1024  # As Python objects, on its way to the store.


@dataclass(frozen=True)
class ElementTemplate(Node):
    """An element to insert for each record. Its `computed` values go on top of its `constants`.

    In a pattern, `element` is set to the new element, and an edge has `ends`: its tail and head.
    """

    schema: str
    constants: Mapping[str, object]
    computed: tuple[tuple[str, Expression], ...]
    element: Variable | None = None
    ends: tuple[Variable, ...] = ()

    def compile(self, relation: Relation) -> Row:
        row = dict(self.constants)
        for name, expression in self.computed:
            value = relation.compiler.value(expression)
            row[name] = value.constant if value.is_constant else storable(value, name)
        return row


@dataclass(frozen=True)
class InsertRows(Operator):
    """UQL's insert, which stores all `rows` for each record.

    With an `element` to name them, each record becomes one for each row. Otherwise it stays.
    """

    kind: Kind
    schema: str
    rows: tuple[ElementTemplate, ...]
    mode: InsertMode
    element: Variable | None

    def run(self, relation: Relation) -> Relation:
        source = relation.source.writable()
        buffer, filled = _fill(relation, [row.compile(relation) for row in self.rows])
        elements = [(self.schema, row) for record in filled for row in record]
        if not elements:
            names = {name for row in self.rows for name in row.constants}
            _require_declared(source, self.kind, self.schema, names)
        uuids = _insert(source, self.kind, elements, self.mode)
        buffer = buffer.refreshed(source)
        if self.element is not None:
            buffer = buffer.take(np.arange(buffer.count).repeat(len(self.rows)))
        new = _new_elements(relation, self.kind, [self.element], uuids)
        return relation.from_buffer(buffer.adding(new))


@dataclass(frozen=True)
class InsertPattern(Operator):
    """GQL's INSERT. Each record stays, with a variable for each new element."""

    nodes: tuple[ElementTemplate, ...]
    edges: tuple[ElementTemplate, ...]
    mode: InsertMode

    def run(self, relation: Relation) -> Relation:
        source, node_count = relation.source.writable(), len(self.nodes)
        places = {node.element: place for place, node in enumerate(self.nodes)}
        rows = [node.compile(relation) for node in self.nodes]
        for edge in self.edges:
            ends = zip(_END_KEYS, edge.ends, strict=True)
            earlier = {key: _uuid_of(relation[end]) for key, end in ends if end not in places}
            rows.append(edge.compile(relation) | earlier)
        buffer, filled = _fill(relation, rows)
        for kind, templates in ((Kind.NODE, self.nodes), (Kind.EDGE, self.edges)):
            for template in () if filled else templates:
                _require_declared(source, kind, template.schema, template.constants)

        nodes = [
            (node.schema, row)
            for record in filled
            for node, row in zip(self.nodes, record, strict=False)
        ]
        node_uuids = _insert(source, Kind.NODE, nodes, self.mode)
        uuids, edges = node_uuids.to_pylist(), []
        for number, record in enumerate(filled):
            source.context.cancellation.check()
            for edge, row in zip(self.edges, record[node_count:], strict=True):
                for key, end in zip(_END_KEYS, edge.ends, strict=True):
                    if end in places:
                        row[key] = uuids[number * node_count + places[end]]
                edges.append((edge.schema, row))
        edge_uuids = _insert(source, Kind.EDGE, edges, self.mode)

        new = _new_elements(relation, Kind.NODE, [n.element for n in self.nodes], node_uuids)
        new |= _new_elements(relation, Kind.EDGE, [e.element for e in self.edges], edge_uuids)
        return relation.from_buffer(buffer.refreshed(source).adding(new))


def _uuid_of(node: Value) -> Value:
    if node.type.name != "node":
        raise mismatch("the end of an edge", "a node", node)
    return identity(node)


def _fill(relation: Relation, rows: Sequence[Row]) -> tuple[RecordBuffer, list[list[Row]]]:
    """Read the records, and make for each a copy of `rows` with all their values."""
    gaps = [
        (place, name, value)
        for place, row in enumerate(rows)
        for name, value in row.items()
        if isinstance(value, Value)
    ]
    context, row_bytes = relation.source.context, len(rows) * _BYTES_PER_ELEMENT
    buffer, arrays = relation.buffer_with(relation.carried(), [v for *_, v in gaps], row_bytes)
    if buffer.count * row_bytes > context.limits.memory_bytes:
        what = f"the memory to insert {len(rows):,} elements by one statement"
        raise exceeded("memory_bytes", context.limits.memory_bytes, what, "import them")
    filled = []
    for _ in range(buffer.count):
        context.cancellation.check()
        filled.append([dict(row) for row in rows])
    for (place, name, value), array in zip(gaps, arrays, strict=True):
        column = as_column(array, value.type)
        cells = column.to_pylist() if isinstance(column, pa.Array) else column
        for record, cell in zip(filled, cells, strict=True):
            record[place][name] = cell
    return buffer, filled


def _require_declared(source: WritableSource, kind: Kind, name: str, keys: Iterable[str]) -> None:
    """Raise for an undeclared name, even if no record arrives to be stored under it."""
    if source.declared:
        schema = source.graph.schema(kind, name)
        for key in sorted(set(keys) - SYSTEM[kind].keys()):
            schema.get(key)


def _insert(
    source: WritableSource, kind: Kind, elements: Sequence[tuple[str, Row]], mode: InsertMode
) -> pa.Array:
    """Store elements, each given with its schema, and return their uuids."""
    if not elements:
        return pa.array([], pa.uint64())
    context, groups = source.context, group_records(elements)
    if not context.flags.takes_uuids:
        if any("_uuid" in group.values for group in groups):
            raise InvalidArgumentError("_uuid is generated; only v4 lets an insert give it")
        if kind is Kind.EDGE and mode is not InsertMode.INSERT and not source.graph.edge_key:
            raise UnsupportedError(
                f"{mode} of edges with no key",
                f"it needs an EDGE KEY constraint, and graph {source.graph.name!r} has none",
            )
    outcome = insert_groups(
        source.transaction,
        source.graph,
        kind,
        groups,
        mode,
        zone=context.session.time_zone,
        grows=source.declared is None,
    )
    source.effects.add(Effect.INSERTED, kind, outcome.inserted)
    source.effects.add(Effect.SET, kind, len(elements) - outcome.inserted)
    return outcome.uuids


def _new_elements(
    relation: Relation, kind: Kind, variables: Sequence[Variable | None], uuids: pa.Array
) -> dict[Variable, TypedArray]:
    """The new elements that are needed. For each record, `uuids` has one for each variable."""
    wanted = {v: place for place, v in enumerate(variables) if v and v in relation.needed}
    if not wanted:
        return {}
    elements, type = fetch_elements(relation.source.writable(), kind, uuids)
    return {
        variable: TypedArray(elements.take(np.arange(place, len(uuids), len(variables))), type)
        for variable, place in wanted.items()
    }
