"""Insert, overwrite and upsert: once for each record that reaches the clause."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping, Sequence

import pyarrow as pa

from hdc_server.core.enums import InsertMode, Kind
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError
from hdc_server.core.limits import exceeded
from hdc_server.language.clauses import Assignments, InsertPattern, InsertRows
from hdc_server.language.expressions import Expression, ListOf, Literal, Name
from hdc_server.query.carrying import Carrier, as_column, storable
from hdc_server.query.expressions.coercion import mismatch
from hdc_server.query.expressions.values import Value, identity
from hdc_server.query.records import Records
from hdc_server.query.replies import Effects
from hdc_server.query.sources import WritableSource
from hdc_server.store.staging import SYSTEM, group_records
from hdc_server.store.writes import insert_groups

#: An element's values; those that differ from record to record are still a `Value`.
Template = dict[str, object]

_END_KEYS = ("_from_uuid", "_to_uuid")
_BYTES_AN_ELEMENT = 1024  # As Python objects, on its way to the store.


class Inserter:
    def __init__(self, records: Records, source: WritableSource, effects: Effects) -> None:
        self._records, self._source, self._effects = records, source, effects

    def rows(self, clause: InsertRows, later: Container[str]) -> None:
        templates = [self._template(row) for row in clause.rows]
        carrier, filled = self._fill(templates, later)
        elements = [(clause.schema, values) for record in filled for values in record]
        uuids = self._insert(clause.kind, elements, clause.mode)
        if not elements:
            self._require_declared(clause.kind, clause.schema, set().union(*templates))
        carrier.repeat(len(templates))
        carrier.refresh()
        carrier.add(clause.kind, [clause.alias], uuids)
        carrier.resume()

    def pattern(self, clause: InsertPattern, later: Container[str]) -> None:
        new_nodes = {node.alias: place for place, node in enumerate(clause.nodes)}
        for element in (*clause.nodes, *clause.edges):
            if element.alias in self._records.aliases:
                raise InvalidArgumentError(f"the alias {element.alias!r} is already in use")
        templates = [self._template(node.values) for node in clause.nodes]
        for edge in clause.edges:
            ends = zip(_END_KEYS, edge.ends or (), strict=True)
            earlier = {key: self._uuid_of(alias) for key, alias in ends if alias not in new_nodes}
            templates.append(self._template(edge.values) | earlier)
        carrier, filled = self._fill(templates, later)

        if not filled:
            for kind, elements in ((Kind.NODE, clause.nodes), (Kind.EDGE, clause.edges)):
                for element in elements:
                    self._require_declared(kind, element.schema, dict(element.values))

        node_count = len(clause.nodes)
        nodes = [
            (n.schema, values)
            for record in filled
            for n, values in zip(clause.nodes, record, strict=False)
        ]
        node_uuids = self._insert(Kind.NODE, nodes, clause.mode)
        numbers, edges = node_uuids.to_pylist(), []
        for number, record in enumerate(filled):
            self._source.context.run.cancellation.check()
            for edge, values in zip(clause.edges, record[node_count:], strict=True):
                for key, alias in zip(_END_KEYS, edge.ends or (), strict=True):
                    if alias in new_nodes:
                        values[key] = numbers[number * node_count + new_nodes[alias]]
                edges.append((edge.schema, values))
        edge_uuids = self._insert(Kind.EDGE, edges, clause.mode)
        carrier.refresh()
        carrier.add(Kind.NODE, [node.alias for node in clause.nodes], node_uuids)
        carrier.add(Kind.EDGE, [edge.alias for edge in clause.edges], edge_uuids)
        carrier.resume()

    def _require_declared(self, kind: Kind, schema_name: str, names: Iterable[str]) -> None:
        """A wrong name is an error even if no record arrives, so that the store never sees it."""
        if self._source.declared:
            schema = self._source.graph.schema(kind, schema_name)
            for name in sorted(set(names) - SYSTEM[kind].keys()):
                schema.get(name)

    def _uuid_of(self, alias: str) -> Value:
        node = self._records.compiler().value(Name(alias))
        if node.type.name != "node":
            raise mismatch("the end of an edge", "a node", node)
        return identity(node)

    def _template(self, assignments: Assignments) -> Template:
        return {name: self._value(name, expression) for name, expression in assignments}

    def _value(self, name: str, expression: Expression) -> object:
        if isinstance(expression, Literal):
            return expression.value
        if isinstance(expression, ListOf) and all(isinstance(i, Literal) for i in expression.items):
            return [self._value(name, item) for item in expression.items]
        value = self._records.compiler().value(expression)
        return value.constant if value.is_constant else storable(value, f"property {name!r}")

    def _fill(
        self, templates: Sequence[Template], later: Container[str]
    ) -> tuple[Carrier, list[list[Template]]]:
        """For each record, the templates with all their values."""
        gaps = [
            (place, name, value)
            for place, template in enumerate(templates)
            for name, value in template.items()
            if isinstance(value, Value)
        ]
        run, row_bytes = self._source.context.run, len(templates) * _BYTES_AN_ELEMENT
        inputs = [value for _, _, value in gaps]
        carrier = Carrier(self._records, self._source, later, inputs, row_bytes)
        if carrier.count * row_bytes > run.runtime.limits.memory_bytes:
            what = f"the memory to insert {len(templates):,} elements by one statement"
            raise exceeded("memory_bytes", run.runtime.limits.memory_bytes, what, "import them")
        filled = []
        for _ in range(carrier.count):
            run.cancellation.check()
            filled.append([dict(template) for template in templates])
        for (place, name, value), array in zip(gaps, carrier.inputs, strict=True):
            column = as_column(array, value.type)
            cells = column.to_pylist() if isinstance(column, pa.Array) else column
            for record, cell in zip(filled, cells, strict=True):
                record[place][name] = cell
        return carrier, filled

    def _insert(
        self, kind: Kind, elements: Sequence[tuple[str, Mapping[str, object]]], mode: InsertMode
    ) -> pa.Array:
        if not elements:
            return pa.array([], pa.uint64())
        context, groups = self._source.context, group_records(elements)
        if not context.flags.takes_uuids:
            if any("_uuid" in group.values for group in groups):
                raise InvalidArgumentError("_uuid is generated; only v4 lets an insert give it")
            if kind is Kind.EDGE and mode is not InsertMode.INSERT:
                raise UnsupportedError(f"{mode} of edges, which needs an EDGE KEY constraint,")
        outcome = insert_groups(
            self._source.transaction,
            self._source.graph,
            kind,
            groups,
            mode,
            zone=context.session.time_zone,
            grows=self._source.declared is None,
        )
        self._effects.add(kind, len(elements))
        return outcome.uuids
