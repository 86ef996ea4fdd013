"""The rules for a query as a whole: its clauses in order, set operations and subqueries."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar, NamedTuple

from hdc_server.core.enums import Dialect, Language
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError, brief
from hdc_server.language.clauses import (
    Clause,
    LinearQuery,
    NestedKind,
    NestedQuery,
    Project,
    QueryBody,
    SetOperation,
    SetOperator,
    Subquery,
)
from hdc_server.language.expressions import Expression, Item, Name, Unary
from hdc_server.language.lowering.base import AliasScope
from hdc_server.language.lowering.clauses import ClauseLowering
from hdc_server.language.statement_limits import check_stages, stages_of
from hdc_server.language.statements import Query, Statement, WriteAlgorithm
from hdc_server.language.visitor import writes

#: A rule for a clause may make several, or a statement that must then come first.
QueryPart = Clause | list[Clause] | Statement
#: Whether a subquery is optional, and what it imports.
Opening = tuple[bool, tuple[str, ...] | None]


class Conjunction(NamedTuple):
    """What stands between two queries. `passed` holds the items of `NEXT YIELD`."""

    operator: SetOperator
    distinct: bool = False
    passed: tuple[Item, ...] = ()


class QueryLowering(ClauseLowering):
    _LANGUAGE: ClassVar[Language]
    _stages = 0

    def first_clause(self, part: QueryPart) -> Statement:
        return part if isinstance(part, Statement) else self._query(self._counted(part))

    def next_clause(self, earlier: Statement, part: QueryPart) -> Statement:
        """A clause is refused as soon as it is read, which tells a script where to cut."""
        added = self._counted(part)
        match earlier:
            case Query(tuple(clauses)):
                return self._query(clauses + added)
            case WriteAlgorithm() if earlier.yields and not writes(added):
                return replace(earlier, following=earlier.following + added)
        raise _misplaced()

    def _query(self, body: QueryBody) -> Query:
        return Query(body, language=self._LANGUAGE)

    def _counted(self, part: QueryPart) -> LinearQuery:
        if isinstance(part, Statement):
            raise _misplaced()
        clauses = tuple(part) if isinstance(part, list) else (part,)
        self._stages += sum(map(stages_of, clauses))
        check_stages(self._stages, self._limits)
        return clauses

    def on_hdc_graph(self, inner: Statement, name: str) -> Statement:
        self.dialect_hints.add(Dialect.V5)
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
        return self._query(SetOperation(operator, left, right, distinct))

    def subquery_opening(
        self, optional: bool | None, imports: tuple[str, ...] | None = None
    ) -> Opening:
        outer = frozenset(self._aliases)
        self._scopes.append(AliasScope(outer if imports is None else frozenset(imports), outer))
        self._aliases = set(self._scopes[-1].imported)
        return bool(optional), imports

    def subquery(self, opening: Opening, inner: Statement) -> Clause:
        optional, imports = opening
        body = _body(inner)
        self._aliases = {*self._scopes.pop().outer, *(self._returned if _returns(body) else ())}
        return Subquery(body, imports, optional)

    def _close_scope(self) -> None:
        """End a subquery that hands on no alias."""
        self._aliases = set(self._scopes.pop().outer)

    def nested_opening(self, word: Expression) -> Expression:
        self.subquery_opening(optional=False)
        return word

    def nested_query(self, word: Expression, inner: Statement) -> Expression:
        self._close_scope()
        name = word.name.lower() if isinstance(word, Name) else ""
        if name == "none":
            return Unary("not", NestedQuery(NestedKind.EXISTS, _body(inner)))
        if name not in tuple(NestedKind):
            raise self._syntax_error("expected EXISTS, NONE, COUNT or VALUE before a query in {}")
        return NestedQuery(NestedKind(name), _body(inner))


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
