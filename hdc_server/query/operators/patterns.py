"""The operators of fixed-length patterns, which are joins of the node and edge tables."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from hdc_server.core.enums import Direction, Kind, PathMode
from hdc_server.core.errors import InvalidArgumentError
from hdc_server.language.expressions import Binary, Expression, HasSchema
from hdc_server.query.expressions.bound import SchemaProperty, Variable
from hdc_server.query.expressions.elements import narrowed
from hdc_server.query.expressions.typed_sql import (
    END_IDS,
    Value,
    composite,
    identity,
    part,
    path_through,
)
from hdc_server.query.expressions.types import STRING, UINT64
from hdc_server.query.operators.base import Operator
from hdc_server.query.relation import Relation


@dataclass(frozen=True)
class Scan(Operator):
    """Pair each record with each node, or each edge."""

    kind: Kind
    element: Variable

    def run(self, relation: Relation) -> Relation:
        scanned = _scan(relation, self.kind)
        # The ids of an edge's ends are looked up among the nodes.
        select = scanned.relation.select.reading(relation.source.inputs(Kind.NODE))
        element = composite(relation.source.types.of(self.kind), scanned.parts)
        return scanned.relation.with_select(select).with_values({self.element: element})


@dataclass(frozen=True)
class Expand(Operator):
    """Follow each `edge` from the node `start` to the node `end`.

    An edge or an end that is bound already must be that same element.
    """

    start: Variable
    direction: Direction
    edge: Variable
    end: Variable
    edge_is_bound: bool = False
    end_is_bound: bool = False

    def run(self, relation: Relation) -> Relation:
        loaded = relation.source.direction
        direction = loaded if self.direction is Direction.BOTH else self.direction
        if loaded not in (Direction.BOTH, direction):
            relation = relation.where("false")
        relation, parts, tail, head = _scan(relation, Kind.EDGE, direction is Direction.BOTH)
        near, far = (head, tail) if direction is Direction.IN else (tail, head)
        relation = relation.where(f"{identity(relation[self.start]).sql} = {near}")
        if not self.end_is_bound:
            relation = Scan(Kind.NODE, self.end).run(relation)
        relation = relation.where(f"{identity(relation[self.end]).sql} = {far}")
        if self.edge_is_bound:
            return relation.where(f"{identity(relation[self.edge]).sql} = {parts['uuid'].sql}")
        types = relation.source.types
        if types.has_ids:  # The two nodes are at hand, so the ids of the ends need no lookup.
            one, other = (part(relation[node], "id").sql for node in (self.start, self.end))
            for name, end in END_IDS.items():
                parts[name] = Value(f"if({parts[end].sql} = {near}, {one}, {other})", STRING)
        return relation.with_values({self.edge: composite(types.edge, parts)})


@dataclass(frozen=True)
class RequireElement(Operator):
    """Check that an earlier `alias` holds elements of a kind, and drop records where it is null."""

    kind: Kind
    element: Variable
    alias: str

    def run(self, relation: Relation) -> Relation:
        value = relation[self.element]
        if value.type.name != self.kind:
            raise InvalidArgumentError(
                f"the alias {self.alias!r} is of type {value.type}, not {self.kind}"
            )
        return relation.where(f"{identity(value).sql} IS NOT NULL")


@dataclass(frozen=True)
class NarrowToSchema(Operator):
    """Give an element's properties the types of the one schema that its filter lets pass."""

    element: Variable
    schema: str

    def run(self, relation: Relation) -> Relation:
        return relation.with_values({self.element: narrowed(relation[self.element], self.schema)})


def required_schema(conditions: Iterable[Expression], element: Variable) -> str | None:
    """The one schema that an element must have to pass its filter, if the filter shows it."""
    for condition in conditions:
        match condition:
            case HasSchema(tested, str(schema)) if tested is element:
                return schema
            case Binary(operator, SchemaProperty(tested, schema), _) if tested is element:
                if operator not in ("or", "xor", "concat"):
                    return schema
    return None


@dataclass(frozen=True)
class DifferentEdges(Operator):
    """Keep the records in which `step` shares no edge with `others`. Each is an edge or a path.

    https://www.ultipa.com/docs/gql/graph-patterns
    """

    step: Variable
    others: tuple[Variable, ...]

    def run(self, relation: Relation) -> Relation:
        if self.step in self.others:  # DuckDB's planner would not see this.
            return relation.where("false")
        one = relation[self.step]
        return relation.where(*(_share_no_edge(one, relation[other]) for other in self.others))


@dataclass(frozen=True)
class BuildPath(Operator):
    """Set `path` from its route: a node, then for each step an edge or a path, and a node."""

    route: tuple[Variable, ...]
    path: Variable

    def run(self, relation: Relation) -> Relation:
        route = [relation[variable] for variable in self.route]
        relation, (path,) = relation.computed([path_through(relation.source.types.path, route)])
        return relation.with_values({self.path: path})


@dataclass(frozen=True)
class DifferentNodes(Operator):
    """Keep the records whose `path` repeats no node. A simple path may end where it began."""

    path: Variable
    mode: PathMode

    def run(self, relation: Relation) -> Relation:
        nodes = identity(part(relation[self.path], "nodes")).sql
        slices = ("[2:]", "[:-2]") if self.mode is PathMode.SIMPLE else ("",)
        return relation.where(*(f"list_unique({nodes}{s}) = len({nodes}{s})" for s in slices))


class _Scanned(NamedTuple):
    """An element's columns and, for an edge, those with the uuids of its tail and its head."""

    relation: Relation
    parts: dict[str, Value]
    tail: str
    head: str


def _scan(relation: Relation, kind: Kind, both_ways: bool = False) -> _Scanned:
    """`both_ways` gives each edge a second time, with its tail and its head exchanged."""
    source = relation.source
    fields, table = source.types.of(kind).fields, source.types.graph.table(kind)
    parts = {name: relation.new_column(type) for name, type in fields if name not in END_IDS}
    tail, head = relation.new_column(UINT64).sql, relation.new_column(UINT64).sql
    listed = ", ".join(f"{name} AS {value.sql}" for name, value in parts.items())
    ends = ("src", "dst") if kind is Kind.EDGE else ("uuid", "uuid")
    sql = f"SELECT {listed}, {ends[0]} AS {tail}, {ends[1]} AS {head} FROM {table}"
    tie_breakers = [parts["uuid"].sql]
    if both_ways:
        sql += f" UNION ALL SELECT {listed}, dst, src FROM {table} WHERE src != dst"
        tie_breakers.append(tail)
    columns = [*(value.sql for value in parts.values()), tail, head]
    select = relation.select.times(sql, columns, tie_breakers).reading(source.inputs(kind))
    return _Scanned(relation.with_select(select), parts, tail, head)


def _share_no_edge(one: Value, other: Value) -> str:
    if one.type.name == other.type.name == "edge":
        return f"{identity(one).sql} != {identity(other).sql}"
    return f"NOT list_has_any({_edge_uuids(one)}, {_edge_uuids(other)})"


def _edge_uuids(step: Value) -> str:
    if step.type.name == "edge":
        return f"[{identity(step).sql}]"
    return identity(part(step, "edges")).sql
