"""The rules for a query as a whole: its clauses in order, set operations and subqueries."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from hdc_server.core.enums import Dialect
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError, brief
from hdc_server.language.clauses import (
    Clause,
    Project,
    QueryBody,
    SetOperation,
    SetOperator,
    Subquery,
)
from hdc_server.language.expressions import Item, Name
from hdc_server.language.lowering.base import Scope
from hdc_server.language.lowering.clauses import ClauseLowering
from hdc_server.language.statements import Query, Statement, WriteAlgorithm
from hdc_server.language.visitor import writes

#: A rule for a clause may make several, or a statement that must then come first.
Part = Clause | list[Clause] | Statement
#: Whether a subquery is optional, and what it imports.
Opening = tuple[bool, tuple[str, ...] | None]


class Conjunction(NamedTuple):
    """What stands between two queries. `passed` holds the items of `NEXT YIELD`."""

    operator: SetOperator
    distinct: bool = False
    passed: tuple[Item, ...] = ()


class QueryLowering(ClauseLowering):
    def linear_query(self, first: Part, *rest: Part) -> Statement:
        following = tuple(clause for part in rest for clause in _clauses(part))
        if isinstance(first, Statement) and not following:
            return first
        if isinstance(first, WriteAlgorithm) and first.yields and not writes(following):
            return replace(first, following=first.following + following)
        return Query((*_clauses(first), *following))

    def on_hdc_graph(self, inner: Statement, name: str) -> Statement:
        self.signs.add(Dialect.V5)
        if isinstance(inner, Query):
            return replace(inner, on=name)
        if isinstance(inner, WriteAlgorithm) and inner.call.projection in (None, name):
            return replace(inner, call=replace(inner.call, projection=name))
        raise InvalidArgumentError(f"exec can only run a query, or an algorithm, on {brief(name)}")

    def set_operator(self, word: str, distinct: bool | None = False) -> Conjunction:
        self._aliases = set(self._scopes[-1].imported)
        return Conjunction(SetOperator(word.lower()), distinct is not False)

    def next(self, yields: tuple[tuple[str, str], ...] | None) -> Conjunction:
        passed = self.items(*(Item(Name(name), alias) for name, alias in yields or ()))
        self._aliases = {item.name for item in passed} or set(self._returned)
        self._scopes[-1] = self._scopes[-1]._replace(imported=frozenset(self._aliases))
        return Conjunction(SetOperator.NEXT, passed=passed)

    def set_operation(self, first: Statement, between: Conjunction, second: Statement) -> Statement:
        operator, distinct, passed = between
        left, right = _body(first), _body(second)
        if not _returns(left) or not (_returns(right) or operator is SetOperator.NEXT):
            raise self._syntax_error(f"expected a return in each query that {operator} joins")
        if passed:
            left = SetOperation(operator, left, (Project(passed, returns=True),))
        return Query(SetOperation(operator, left, right, distinct))

    def subquery_opening(
        self, optional: bool | None, imports: tuple[str, ...] | None = None
    ) -> Opening:
        outer = frozenset(self._aliases)
        self._scopes.append(Scope(outer if imports is None else frozenset(imports), outer))
        self._aliases = set(self._scopes[-1].imported)
        return bool(optional), imports

    def subquery(self, opening: Opening, inner: Statement) -> Clause:
        optional, imports = opening
        body = _body(inner)
        self._aliases = {*self._scopes.pop().outer, *(self._returned if _returns(body) else ())}
        return Subquery(body, imports, optional)


def _clauses(part: Part) -> list[Clause]:
    if isinstance(part, Statement):
        raise _misplaced()
    return part if isinstance(part, list) else [part]


def _body(statement: Statement) -> QueryBody:
    if not isinstance(statement, Query):
        raise _misplaced()
    return statement.body


def _misplaced() -> UnsupportedError:
    return UnsupportedError("a writeback or a management call among other clauses")


def _returns(body: QueryBody) -> bool:
    while isinstance(body, SetOperation):
        body = body.right
    return isinstance(body[-1], Project) and body[-1].returns
