"""Binds the elements of patterns. Fixed steps are joins; quantified ones call the kernels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hdc_server.algorithms.pathfinding.paths.between import PathQuery
from hdc_server.core.enums import Direction, Kind, PathMode
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError
from hdc_server.language.clauses import PathPattern, Selection, Step
from hdc_server.language.expressions import (
    Binary,
    Expression,
    HasSchema,
    Name,
    SchemaField,
    Subject,
)
from hdc_server.query import searches
from hdc_server.query.expressions.compiler import names_in
from hdc_server.query.expressions.elements import narrowed
from hdc_server.query.expressions.values import Value, identity, part, path_of
from hdc_server.query.records import HIDDEN, Records


def _require_new(records: Records, alias: str | None) -> None:
    if alias in records.aliases:
        raise InvalidArgumentError(f"the alias {alias!r} is already in use")


def _conjuncts(condition: Expression | None) -> list[Expression]:
    if isinstance(condition, Binary) and condition.operator == "and":
        return _conjuncts(condition.left) + _conjuncts(condition.right)
    return [] if condition is None else [condition]


def _schema_required_by(test: Expression) -> str | None:
    match test:
        case HasSchema(Subject(), schema):
            return schema
        case Binary(operator, SchemaField(schema, _), _) if operator not in ("or", "xor", "concat"):
            return schema
    return None


def _is_searched(step: Step, pattern: PathPattern) -> bool:
    return step.hops is not None or pattern.shortest is not None


@dataclass(frozen=True)
class _Test:
    condition: Expression
    subject: str | None = None


class Matcher:
    """Binds one clause's elements. It knows them by aliases of its own, because running the
    query part way, as a search must, replaces their values."""

    def __init__(self, records: Records, declared: Sequence[str | None]) -> None:
        self._records = records
        self._declared = set(filter(None, declared))
        self._own: list[str] = []
        self._waiting: list[_Test] = []
        self._steps: list[str] = []

    def __enter__(self) -> Matcher:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is None:
            self._declared = set()
            self._apply_tests()
            for name in self._own:
                del self._records.aliases[name]

    def require(self, condition: Expression | None, subject: str | None = None) -> None:
        """Each part of a condition is tested as soon as its aliases are bound."""
        self._waiting += [_Test(conjunct, subject) for conjunct in _conjuncts(condition)]
        self._apply_tests()

    def element(self, kind: Kind, selection: Selection) -> str:
        value = self._known(kind, selection) or self._records.scan(kind)[0]
        return self._select(selection, value)

    def pattern(self, pattern: PathPattern) -> None:
        """Its route is a node, then for each step its edge or its paths, and its node."""
        if pattern.shortest and len(pattern.steps) > 1:
            raise UnsupportedError("SHORTEST over more than one edge pattern")
        earlier, route = len(self._steps), []
        if not (pattern.steps and _is_searched(pattern.steps[0], pattern)):
            route.append(self.element(Kind.NODE, pattern.start))
        for step in pattern.steps:
            if not _is_searched(step, pattern):
                route += self._hop(route[-1], step)
            elif route:
                route += self._hops(Selection(of=route[-1]), step, pattern)[1:]
            else:
                route += self._hops(pattern.start, step, pattern)
            is_walk = pattern.mode is PathMode.WALK
            self._require_other_edges(route[-2], self._steps[:earlier] if is_walk else self._steps)
            self._steps.append(route[-2])
        is_one_search = len(pattern.steps) == 1 and _is_searched(pattern.steps[0], pattern)
        if pattern.mode in (PathMode.SIMPLE, PathMode.ACYCLIC) and not is_one_search:
            nodes = identity(part(self._path(route), "nodes")).sql
            for some in ("[2:]", "[:-2]") if pattern.mode is PathMode.SIMPLE else ("",):
                self._records.where(f"list_unique({nodes}{some}) = len({nodes}{some})")
        if pattern.alias is not None:
            _require_new(self._records, pattern.alias)
            (self._records.aliases[pattern.alias],) = self._records.bind([self._path(route)])

    def search(self, start: Selection, end: Selection, query: PathQuery) -> list[str]:
        """Join the paths between two selections. Return the route: start, paths, end.

        An end that is the same set of nodes for every record is not joined to the records first,
        which would multiply them; it is read off each path.
        """
        records, projection = self._records, self._records.source.projection()
        first = last = None
        if self._is_free(start, end.alias) and self._is_free(end, start.alias):
            ends = [(self._candidates(start), self._candidates(end))]
        else:
            first = self.element(Kind.NODE, start)
            if self._is_free(end, start.alias):
                sources = searches.uuids_of(records.freeze()[first]).drop_null()
                ends = [(np.asarray(sources), self._candidates(end))]
            else:
                last = self.element(Kind.NODE, end)
                columns = records.freeze()
                ends = list(searches.by_source(columns[first], columns[last]))
        layout = records.source.layout
        (paths,) = records.attach([layout.path], searches.search(records, projection, ends, query))
        return [
            self._end_of_paths(Value(f"{paths.sql}.nodes[1]", layout.node), first, start),
            self._name(paths),
            self._end_of_paths(Value(f"{paths.sql}.nodes[-1]", layout.node), last, end),
        ]

    def _require_other_edges(self, name: str, earlier: list[str]) -> None:
        """https://www.ultipa.com/docs/gql/graph-patterns: no edge stands twice in a record."""
        one = self._value(name)
        for other in map(self._value, earlier):
            if one.sql == other.sql:  # An alias that is used again. The planner would not see it.
                self._records.where("false")
            elif one.type.name == other.type.name == "edge":
                self._records.where(f"{identity(one).sql} != {identity(other).sql}")
            else:
                self._records.where(f"NOT list_has_any({_edge_uuids(one)}, {_edge_uuids(other)})")

    def _is_free(self, node: Selection, other_end: str | None) -> bool:
        """Whether the nodes that a selection picks depend on neither the record nor `other_end`."""
        if node.of or (node.alias and node.alias in {*self._records.aliases, other_end}):
            return False
        bound = {*self._records.varying(), other_end}
        tested = [names_in(test.condition) for test in self._waiting]
        return not (
            names_in(node.filter) & ((bound | self._declared) - {node.alias})
            or any(node.alias in names and names & bound for names in tested)
        )

    def _candidates(self, node: Selection) -> searches.Uuids:
        """The nodes that pass a free selection's filter, and the waiting tests of it alone."""
        tests = _conjuncts(node.filter)
        for test in list(self._waiting):
            if test.subject is None and names_in(test.condition) & self._declared == {node.alias}:
                self._waiting.remove(test)
                tests.append(test.condition)
        return searches.nodes_passing(self._records, node.alias, tests)

    def _end_of_paths(self, node: Value, bound: str | None, selection: Selection) -> str:
        if bound is None:
            return self._select(replace(selection, filter=None), node)
        self._join(bound, identity(node))
        return bound

    def _hop(self, start: str, step: Step) -> list[str]:
        loaded = self._records.source.direction
        direction = loaded if step.direction is Direction.BOTH else step.direction
        if loaded not in (Direction.BOTH, direction):
            self._records.where("false")
        edge, near, far = self._records.scan(Kind.EDGE, both_ways=direction is Direction.BOTH)
        if direction is Direction.IN:
            near, far = far, near
        self._join(start, near)
        if known := self._known(Kind.EDGE, step.edge):
            self._records.where(f"{identity(known).sql} = {identity(edge).sql}")
        names = [self._select(step.edge, known or edge), self.element(Kind.NODE, step.node)]
        self._join(names[1], far)
        return names

    def _hops(self, start: Selection, step: Step, pattern: PathPattern) -> list[str]:
        records, edge = self._records, step.edge
        _require_new(records, edge.alias)
        edge_mask = searches.mask(
            records, records.source.projection(), Kind.EDGE, edge.alias, edge.filter
        )
        query = PathQuery(
            hops=step.hops or (1, 1),
            direction=step.direction,
            mode=pattern.mode,
            shortest=pattern.shortest,
            edge_mask=edge_mask,
        )
        route = self.search(start, step.node, query)
        if edge.alias is not None:
            edges = part(self._value(route[1]), "edges")
            bound = edges if step.hops else Value(f"{edges.sql}[1]", records.source.layout.edge)
            (records.aliases[edge.alias],) = records.bind([bound])
        return route

    def _path(self, route: list[str]) -> Value:
        type, values = self._records.source.layout.path, [self._value(name) for name in route]
        if all(step.type.name == "edge" for step in values[1::2]):
            return path_of(type, values)
        if len(values) == 3:
            return values[1]
        nodes, edges = [f"[{values[0].sql}]"], []
        for step, node in zip(values[1::2], values[2::2], strict=True):
            is_edge = step.type.name == "edge"
            nodes.append(f"[{node.sql}]" if is_edge else f"{step.sql}.nodes[2:]")
            edges.append(f"[{step.sql}]" if is_edge else f"{step.sql}.edges")
        return Value(
            f"struct_pack(nodes := {' || '.join(nodes)}, edges := {' || '.join(edges)})", type
        )

    def _known(self, kind: Kind, selection: Selection) -> Value | None:
        name = selection.of or selection.alias
        if name is None or (selection.of is None and name not in self._records.aliases):
            return None
        value = self._records.compiler().value(Name(name))
        if value.type.name != kind:
            raise InvalidArgumentError(f"the alias {name!r} is of type {value.type}, not {kind}")
        self._records.where(f"{identity(value).sql} IS NOT NULL")
        return value

    def _select(self, selection: Selection, value: Value) -> str:
        for test in _conjuncts(selection.filter):
            if schema := _schema_required_by(test):
                value = narrowed(value, schema)
        name = self._name(value)
        if selection.alias is not None:
            self._records.aliases[selection.alias] = value
        self.require(selection.filter, name)
        return name

    def _apply_tests(self) -> None:
        unbound = self._declared - self._records.aliases.keys()
        ready = [test for test in self._waiting if not names_in(test.condition) & unbound]
        self._waiting = [test for test in self._waiting if names_in(test.condition) & unbound]
        for test in ready:
            subject = None if test.subject is None else self._value(test.subject)
            self._records.where(self._records.compiler(subject).condition(test.condition))

    def _join(self, node: str, uuid: Value) -> None:
        self._records.where(f"{identity(self._value(node)).sql} = {uuid.sql}")

    def _name(self, value: Value) -> str:
        self._own.append(self._records.source.new_name(HIDDEN))
        self._records.aliases[self._own[-1]] = value
        return self._own[-1]

    def _value(self, name: str) -> Value:
        return self._records.aliases[name]


def _edge_uuids(step: Value) -> str:
    if step.type.name == "edge":
        return f"[{identity(step).sql}]"
    return identity(part(step, "edges")).sql
