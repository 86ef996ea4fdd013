"""Conditions on a projection's elements, answered without a scan where that is possible."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from hdc_server.core.enums import Kind
from hdc_server.core.errors import NotFoundError, UnsupportedError
from hdc_server.graphs.elements import ALL, elements_at
from hdc_server.graphs.lookup import node_by_id
from hdc_server.graphs.projection import Positions, Projection
from hdc_server.graphs.uuids import Uuids
from hdc_server.kernels.pathfinding.paths.buffer import Doubles, Mask
from hdc_server.language.expressions import (
    Binary,
    Expression,
    Field,
    HasSchema,
    ListOf,
    Literal,
    Node,
    SchemaOf,
)
from hdc_server.language.visitor import walk
from hdc_server.query.buffer import RecordBuffer, TypedArray
from hdc_server.query.expressions.bound import BareProperty, SchemaProperty, Variable, variables_in
from hdc_server.query.expressions.coercion import as_number
from hdc_server.query.expressions.elements import SYSTEM_FIELDS
from hdc_server.query.expressions.typed_sql import Value, identity
from hdc_server.query.expressions.types import DOUBLE, INT64, Type
from hdc_server.query.operators.base import Operator, Pipeline
from hdc_server.query.operators.patterns import NarrowToSchema, Scan, required_schema
from hdc_server.query.operators.relational import Extend, Filter
from hdc_server.query.relation import Relation


@dataclass(frozen=True, eq=False)
class ElementSet(Node):
    """The nodes or edges that, as `element`, pass `conditions` which depend on no record."""

    kind: Kind
    element: Variable
    conditions: tuple[Expression, ...]

    @property
    def is_listed(self) -> bool:
        """Whether a condition lists the only nodes that may be in the set."""
        return any(listed_keys(each, self.element) for each in self.conditions)

    def positions(self, relation: Relation, projection: Projection) -> Positions:
        """In ascending order."""
        known = uuids_of(projection, self.kind)
        if not self.conditions:
            return np.arange(len(known), dtype=np.uint32)
        for condition in self.conditions if self.kind is Kind.NODE else ():
            if keys := listed_keys(condition, self.element):
                listed = _nodes_with(projection, keys)
                rest = tuple(each for each in self.conditions if each is not condition)
                return listed[replace(self, conditions=rest).holds(relation, projection, listed)]
        scanned = self._scanned(relation)
        _, (uuids,) = scanned.take([identity(scanned[self.element])])
        return np.sort(known.positions_of(np.asarray(uuids.cast(pa.uint64()))))

    def mask(self, relation: Relation, projection: Projection) -> Mask | None:
        """Which positions of the projection are in the set; None if all are."""
        if not self.conditions:
            return None
        chosen = self.by_schema(projection, ALL)
        if chosen is None:
            chosen = np.zeros(len(uuids_of(projection, self.kind)), np.bool_)
            chosen[self.positions(relation, projection)] = True
        return None if chosen.all() else chosen

    def holds(self, relation: Relation, projection: Projection, positions: Positions) -> Mask:
        """Which of some positions are in the set. No other element is read."""
        if (chosen := self.by_schema(projection, positions)) is not None:
            return chosen
        schema = required_schema(self.conditions, self.element)
        type = replace(relation.source.types.of(self.kind), schema=schema)
        type = fields_read(type, self.element, self.conditions)
        elements = elements_at(projection, self.kind, positions, type.field_names)
        columns = {self.element: TypedArray(elements, type)}
        return passing(relation, len(positions), columns, self.conditions)

    def by_schema(self, projection: Projection, positions: Positions | slice) -> Mask | None:
        """The answer of `holds`, if the set is a whole schema or everything."""
        match self.conditions:
            case () if not isinstance(positions, slice):
                return np.ones(len(positions), np.bool_)
            case (HasSchema(tested, str(name)),) if tested is self.element:
                if schema := projection.graph.find_schema(self.kind, name):
                    if self.kind is Kind.NODE:
                        return np.equal(projection.node_schemas[positions], schema.id)
                    return np.equal(projection.edge_schemas_at(positions), schema.id)
        return None

    def costs(self, relation: Relation, projection: Projection, cost: Expression) -> Doubles:
        """A number for each position. It is NaN outside the set, and where `cost` is null."""
        known, result = uuids_of(projection, self.kind), Variable("cost")
        scanned = self._scanned(relation, Extend(((result, cost),)), also=[result])
        number = Value(f"({as_number(scanned[result], 'COST').sql})::DOUBLE", DOUBLE)
        _, (uuids, numbers) = scanned.take([identity(scanned[self.element]), number])
        costs = np.full(len(known), np.nan)
        places = known.positions_of(np.asarray(uuids.cast(pa.uint64())))
        # A NaN that was computed must not pass for a null.
        is_null = np.asarray(numbers.is_null())
        values = numbers.cast(pa.float64()).to_numpy(zero_copy_only=False)
        costs[places] = np.where(np.isnan(values) & ~is_null, np.inf, values)
        costs.flags.writeable = False
        return costs

    def _scanned(
        self, relation: Relation, *then: Operator, also: Iterable[Variable] = ()
    ) -> Relation:
        constants = relation.constants
        used = variables_in((*self.conditions, *then)) - {self.element, *also, *constants}
        if used:
            alias = min(variable.name for variable in used)
            raise UnsupportedError(
                f"a filter or cost on the inner {self.kind}s of a searched path "
                f"that uses the alias {alias!r}"
            )
        operators: list[Operator] = [Scan(self.kind, self.element)]
        if schema := required_schema(self.conditions, self.element):
            operators.append(NarrowToSchema(self.element, schema))
        pipeline = Pipeline((*operators, Filter(self.conditions), *then))
        return pipeline.run(Relation(relation.source, constants), [self.element, *also])


def uuids_of(projection: Projection, kind: Kind) -> Uuids:
    return projection.node_uuids if kind is Kind.NODE else projection.edge_uuids


def fields_read(type: Type, element: Variable, conditions: Iterable[Expression]) -> Type:
    """An element's type, with only the properties that the conditions read, if they name them."""
    if type.graph is None:
        return type
    names, uses = set(), 0
    for node in walk(conditions):
        match node:
            case Field(base, name) | BareProperty(base, name) | SchemaProperty(base, _, name) if (
                base is element
            ):
                names.add(name)
                uses -= 1
            case HasSchema(base) | SchemaOf(base) if base is element:
                uses -= 1
        uses += node is element
    if uses:  # It is also used whole.
        return type
    kind = Kind(type.name)
    kept = {"uuid", "schema", *(SYSTEM_FIELDS[kind].get(name) for name in names)}
    kept |= {known.column for known in type.graph.properties_of(kind) if known.name in names}
    return replace(type, fields=tuple(field for field in type.fields if field[0] in kept))


def filtered_rows(
    relation: Relation,
    count: int,
    columns: Mapping[Variable, TypedArray],
    conditions: tuple[Expression, ...],
) -> tuple[Relation, Value]:
    """The rows of some columns that pass, and the number of each. Of `relation`, only constants."""
    row = Variable("row")
    buffer = RecordBuffer(count, {**columns, row: TypedArray(pa.array(np.arange(count)), INT64)})
    rows = Relation(relation.source, relation.constants).from_buffer(buffer)
    rows = Pipeline((Filter(conditions),)).run(rows, [row])
    return rows, rows[row]


def passing(
    relation: Relation,
    count: int,
    columns: Mapping[Variable, TypedArray],
    conditions: tuple[Expression, ...],
) -> Mask:
    """Which rows of some columns pass all the conditions."""
    rows, number = filtered_rows(relation, count, columns, conditions)
    _, (numbers,) = rows.take([number])
    passes = np.zeros(count, np.bool_)
    passes[np.asarray(numbers.cast(pa.int64()))] = True
    return passes


def listed_keys(condition: Expression, node: Variable) -> list[str] | list[int] | None:
    """The `_id`s or `_uuid`s to which a condition confines a node, if it says just that."""
    values: Sequence[object]
    match condition:
        case Binary("=", key, Literal(value)) | Binary("=", Literal(value), key):
            values = [value]
        case Binary("in", key, Literal(list() | tuple() as values)):
            pass
        case Binary("in", key, ListOf(items)):
            values = [item.value if isinstance(item, Literal) else None for item in items]
        case _:
            return None
    ids = [value for value in values if isinstance(value, str)]
    uuids = [value for value in values if type(value) is int and value >= 0]
    match key:
        case Field(tested, name) | BareProperty(tested, name) if tested is node:
            if name == "_id" and len(ids) == len(values):
                return ids
            if name == "_uuid" and len(uuids) == len(values):
                return uuids
    return None


def _nodes_with(projection: Projection, keys: list[str] | list[int]) -> Positions:
    if isinstance(keys[0], int):
        return projection.node_uuids.positions_of(np.unique(np.array(keys, np.uint64)))
    found = set()
    for key in keys:
        with suppress(NotFoundError):
            found.add(node_by_id(projection, str(key)))
    return np.array(sorted(found), np.uint32)
