"""Binds the elements of patterns. Fixed steps are joins; quantified ones call the kernels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from hdc_server.algorithms.paths.between import PathQuery
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError
from hdc_server.core.terms import Direction, Kind, PathMode
from hdc_server.engine.evaluator.compiler import names_in
from hdc_server.engine.evaluator.elements import narrowed
from hdc_server.engine.evaluator.values import Value, identity, part, path_of
from hdc_server.engine.query import searches
from hdc_server.engine.query.records import HIDDEN, Records
from hdc_server.language.clauses import PathPattern, Selection, Step
from hdc_server.language.expressions import (
    Binary,
    Expression,
    HasSchema,
    Name,
    SchemaField,
    Subject,
)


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

    def pattern(self, pattern: PathPattern) -> list[str]:
        """Return the route: a node, then for each step its edge or its paths, and its node."""
        if pattern.shortest and len(pattern.steps) > 1:
            raise UnsupportedError("SHORTEST over more than one edge pattern")
        route = [self.element(Kind.NODE, pattern.start)]
        for step in pattern.steps:
            is_fixed = step.hops is None and pattern.shortest is None
            route += (
                self._hop(route[-1], step) if is_fixed else self._hops(route[-1], step, pattern)
            )
        if pattern.mode in (PathMode.SIMPLE, PathMode.ACYCLIC):
            nodes = identity(part(self._path(route), "nodes")).sql
            for some in ("[2:]", "[:-2]") if pattern.mode is PathMode.SIMPLE else ("",):
                self._records.where(f"list_unique({nodes}{some}) = len({nodes}{some})")
        if pattern.alias is not None:
            _require_new(self._records, pattern.alias)
            (self._records.aliases[pattern.alias],) = self._records.bind([self._path(route)])
        return route

    def require_different_edges(self, routes: list[list[str]], modes: list[PathMode]) -> None:
        """https://www.ultipa.com/docs/gql/graph-patterns: no edge stands twice in a record."""
        steps = [(place, self._value(name)) for place, r in enumerate(routes) for name in r[1::2]]
        for (place, one), (other_place, other) in combinations(steps, 2):
            if place == other_place and modes[place] is PathMode.WALK:
                continue
            if one.type.name == other.type.name == "edge":
                self._records.where(f"{identity(one).sql} != {identity(other).sql}")
            else:
                self._records.where(f"NOT list_has_any({_edge_uuids(one)}, {_edge_uuids(other)})")

    def search(self, start: str, end: Selection, query: PathQuery) -> tuple[str, str]:
        """Join the paths from each record's `start`. Return the paths' alias and the end's."""
        records, projection = self._records, self._records.source.projection()
        tests = self._take_independent_tests(end)
        if tests is None:
            target = self.element(Kind.NODE, end)
            columns = records.freeze()
            ends = list(
                searches.by_source(*(searches.uuids_of(columns[n]) for n in (start, target)))
            )
        else:
            sources = np.asarray(searches.uuids_of(records.freeze()[start]).drop_null())
            everywhere = projection.node_uuids
            ends = [
                (
                    sources,
                    searches.passing(records, Kind.NODE, end.alias, tests) if tests else everywhere,
                )
            ]
        layout = records.source.layout
        (paths,) = records.attach([layout.path], searches.search(records, projection, ends, query))
        first, last = (Value(f"{paths.sql}.nodes[{place}]", layout.node) for place in (1, -1))
        self._join(start, identity(first))
        if tests is None:
            self._join(target, identity(last))
        else:
            target = self._select(replace(end, filter=None), records.bind([last])[0])
        return self._name(paths), target

    def _take_independent_tests(self, end: Selection) -> list[Expression] | None:
        """The tests on a search's end, unless which nodes pass them depends on the record."""
        aliases = self._records.aliases
        if end.of is not None or end.alias in aliases:
            return None
        varying = self._records.varying().keys()
        others = (varying | self._declared) - {end.alias}
        waiting = [t for t in self._waiting if end.alias in names_in(t.condition) and not t.subject]
        if names_in(end.filter) & others or any(names_in(t.condition) & varying for t in waiting):
            return None
        taken = [test for test in waiting if not names_in(test.condition) & others]
        self._waiting = [test for test in self._waiting if test not in taken]
        return [*_conjuncts(end.filter), *(test.condition for test in taken)]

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
        names = [self._select(step.edge, edge), self.element(Kind.NODE, step.node)]
        self._join(names[1], far)
        return names

    def _hops(self, start: str, step: Step, pattern: PathPattern) -> list[str]:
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
        paths, end = self.search(start, step.node, query)
        if edge.alias is not None:
            edges = part(self._value(paths), "edges")
            bound = edges if step.hops else Value(f"{edges.sql}[1]", records.source.layout.edge)
            (records.aliases[edge.alias],) = records.bind([bound])
        return [paths, end]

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
            raise InvalidArgumentError(f"the alias {name!r} holds {value.type}, not {kind}")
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
