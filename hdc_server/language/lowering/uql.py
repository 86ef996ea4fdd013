"""The rules for UQL's queries and expressions."""

from __future__ import annotations

from dataclasses import replace
from itertools import takewhile
from typing import Any

from hdc_server.core.enums import Dialect, InsertMode, Kind, Language
from hdc_server.core.errors import InvalidArgumentError, UnsupportedError, brief
from hdc_server.language import clauses, expressions
from hdc_server.language.clauses import Clause, Page, Project, ResultMode, Selection
from hdc_server.language.dataflow import is_unaliased_change
from hdc_server.language.expressions import Expression, Item, Literal, Subject
from hdc_server.language.lowering import algorithms
from hdc_server.language.lowering.commands import one_schema
from hdc_server.language.lowering.constants import assignments, constant_map, parameter_map
from hdc_server.language.lowering.queries import QueryLowering, QueryPart
from hdc_server.language.lowering.schema_tests import with_schema_tests
from hdc_server.language.lowering.uql_commands import UqlCommands
from hdc_server.language.lowering.uql_patterns import UqlPatterns
from hdc_server.language.statements import Query, Statement

Elements = tuple[Kind, Selection]

_CHAINS = (
    clauses.Find,
    clauses.Match,
    clauses.FindPaths,
    clauses.FindNeighbors,
    clauses.InsertRows,
    clauses.RunAlgorithm,
)
_UUID = expressions.Name("_uuid")


class UqlLowering(QueryLowering, UqlPatterns, UqlCommands):
    _LANGUAGE = Language.UQL
    _SLICE_INCLUDES_STOP = True
    _NULL_IS_LARGEST = False  # It always comes last: https://www.ultipa.com/docs/uql/order-by

    def as_task(self, query: Statement) -> Statement:
        """`exec task` picks a server in a v4 cluster, and there is only one here."""
        self.dialect_hints.add(Dialect.V4)
        return query

    def next_clause(self, earlier: Statement, part: QueryPart) -> Statement:
        """A chain runs once after writes that have no alias, whatever they found.

        So such a write becomes a subquery, which leaves the records as they were:
        https://www.ultipa.com/docs/uql/data-flow-in-queries
        """
        first = part[0] if isinstance(part, list) else part
        if isinstance(first, _CHAINS) and isinstance(earlier, Query):
            assert isinstance(earlier.body, tuple)
            start = len(list(takewhile(_is_unaliased_write, earlier.body)))
            if is_unaliased_change(earlier.body[start:]):
                earlier = Query((*earlier.body[:start], clauses.Subquery(earlier.body[start:])))
        return super().next_clause(earlier, part)

    def projection(
        self,
        group_by: tuple[Item, ...] | None,
        distinct: bool | None,
        items: tuple[Item, ...] | None,
    ) -> Project:
        if items and len(items) == 1 and (value := _deduplicated(items[0].value)):
            items, distinct = (Item(value, items[0].name),), True
        return replace(self.return_clause(distinct, items, group_by), whole_elements=False)

    def with_items(
        self, group_by: tuple[Item, ...] | None, distinct: bool | None, items: tuple[Item, ...]
    ) -> Project:
        """Beside other items, v4's `dedup(x)` keeps one record for each `x`, as grouping does."""
        keys = {i.name: Item(x, i.name) for i in items if (x := _deduplicated(i.value))}
        if len(keys) == 1 and len(items) > 1 and not group_by:
            items, group_by = tuple(keys.get(i.name, i) for i in items), tuple(keys.values())
        return replace(self.projection(group_by, distinct, items), returns=False)

    def uncollect(self, values: Expression, alias: str) -> Clause:
        return clauses.Unwind(values, alias)

    # Selecting elements

    def by_filter(self, condition: Expression | None) -> Selection:
        return Selection(filter=condition)

    def by_alias(self, alias: str) -> Selection:
        return Selection(of=alias)

    def by_uuid(self, token: str) -> Selection:
        return Selection(filter=expressions.Binary("=", _UUID, self.integer(token)))

    def by_uuids(self, uuids: Expression) -> Selection:
        return Selection(filter=expressions.Binary("in", _UUID, uuids))

    def elements(self, kind: Kind, selection: Selection | None) -> Elements:
        return kind, selection or Selection()

    def limit_method(self, count: int | None) -> int | None:
        return count

    def find(
        self, optional: bool | None, elements: Elements, limit: int | None, alias: str | None
    ) -> list[Clause]:
        default = f"{elements[0]}s"
        if alias is None and default not in self._aliases:
            alias = self.alias(default)
        return self._found(elements, alias or self._new_alias(), limit, bool(optional))

    def _found(
        self, elements: Elements, alias: str, limit: int | None, optional: bool = False
    ) -> list[Clause]:
        kind, selection = elements
        find = clauses.Find(kind, replace(selection, alias=alias), optional)
        if limit is None:
            return [find]
        if self._aliases - self._scopes[-1].imported - {alias}:
            # After other clauses it would count anew for each of their records.
            raise UnsupportedError(
                "the method limit() after another clause", "use the limit clause"
            )
        return [find, Page(limit=limit)]

    # Algorithms

    def stream_mode(self, options: Expression | None) -> algorithms.OutputSpec:
        return algorithms.OutputSpec(ResultMode.STREAM, constant_map(options, "stream()"))

    def stats_mode(self) -> algorithms.OutputSpec:
        return algorithms.OutputSpec(ResultMode.STATS, {})

    def write_mode(self, targets: Expression | None) -> algorithms.OutputSpec:
        return algorithms.OutputSpec(None, constant_map(targets, "write()"))

    def algo(
        self,
        name: str,
        written: Expression | None,
        output: algorithms.OutputSpec | None,
        aliases: tuple[str, ...] | None,
    ) -> QueryPart:
        parameters = parameter_map(written, "params()")
        self.dialect_hints |= algorithms.dialect_hints(parameters)
        call = algorithms.algorithm_call(name, parameters)
        output = output or algorithms.OutputSpec(ResultMode.RUN, {})
        alias, *others = aliases or (None,)
        part = algorithms.with_output(call, output, () if alias is None else ((alias, alias),))
        if not others:
            return part
        if not isinstance(part, clauses.RunAlgorithm) or part.mode is not ResultMode.RUN:
            raise InvalidArgumentError("stream() and stats() give one result; give it one alias")
        if others[0] == alias:
            raise self._syntax_error(f"the alias {brief(alias)} is given twice")
        return replace(part, stats_alias=others[0])

    # Writes

    def insert(
        self, mode: InsertMode, schema: str | None, kind: Kind, given: Expression, alias: str | None
    ) -> Clause:
        rows = tuple(assignments(row) for row in _listed(given))
        if any(key == "_uuid" for row in rows for key, _ in row):
            self.dialect_hints.add(Dialect.V4)
        return clauses.InsertRows(kind, one_schema(schema), rows, mode, alias)

    def update(
        self, elements: Elements, values: Expression, limit: int | None, alias: str | None
    ) -> list[Clause]:
        alias = alias or self._new_alias()
        change = clauses.Change(alias, assignments(values))
        return [*self._found(elements, alias, limit), clauses.Update((change,))]

    def delete(
        self, elements: Elements, methods: dict[str, Any], alias: str | None
    ) -> list[Clause]:
        if "detach" in methods and "nodetach" in methods:
            raise self._syntax_error("expected detach() or nodetach(), found both")
        alias = alias or self._new_alias()
        detach = False if "nodetach" in methods else methods.get("detach")
        found = self._found(elements, alias, methods.get("limit"))
        return [*found, clauses.Delete((alias,), detach)]

    # Expressions

    def word(self, word: str) -> Expression:
        return Subject() if word == "this" else super().word(word)

    def logic(self, first: Expression, *operators_and_operands: Any) -> Expression:
        """Between strings or lists, `||` is GQL's concatenation rather than UQL's `or`."""
        if "||" in operators_and_operands[::2]:
            self.is_doubtful |= any(map(_is_sequence, (first, *operators_and_operands[1::2])))
        logic = super().logic(first, *operators_and_operands)
        has_xor = "xor" in map(str.lower, operators_and_operands[::2])
        return with_schema_tests(logic) if has_xor else logic

    def negation(self, operand: Expression) -> Expression:
        return super().negation(with_schema_tests(operand))

    def not_in(self, value: Expression, values: Expression) -> Expression:
        return with_schema_tests(super().not_in(value, values))

    def is_null(self, value: Expression, negated: bool | None) -> Expression:
        return with_schema_tests(super().is_null(value, negated))

    def call(self, name: str, distinct: bool | None, *arguments: Expression) -> Expression:
        if len(arguments) == 1 and (value := _deduplicated(arguments[0])):
            return super().call(name, True, value)
        return super().call(name, distinct, *arguments)

    def has_schema(self, name: str = "*") -> Expression:
        return expressions.HasSchema(Subject(), self.schema_name(name))

    def field(self, base: Expression, name: str) -> Expression:
        if not isinstance(base, expressions.HasSchema):
            return expressions.Field(base, name)
        if base.schema is None:
            return expressions.Field(Subject(), name)
        return expressions.SchemaField(base.schema, name)

    def schema_of(self, base: Expression) -> Expression:
        return expressions.SchemaOf(base)

    def with_properties(self, base: Expression, names: tuple[str, ...] | None) -> Expression:
        if not isinstance(base, expressions.WithProperties):
            return expressions.WithProperties(base, names)
        if base.names != names:
            raise UnsupportedError("choosing a path's node and edge properties separately")
        return base

    def between(self, value: Expression, bounds: Expression) -> Expression:
        return expressions.Between(value, bounds, inclusive=True)

    def strictly_between(self, value: Expression, bounds: Expression) -> Expression:
        return expressions.Between(value, bounds, inclusive=False)


def _is_unaliased_write(clause: Clause) -> bool:
    if isinstance(clause, clauses.Subquery):
        return is_unaliased_change(clause.body)
    return isinstance(clause, clauses.InsertRows) and clause.alias is None


def _deduplicated(value: Expression) -> Expression | None:
    """The `x` of `dedup(x)`, which is v4's spelling of distinct."""
    match value:
        case expressions.FunctionCall("dedup", (argument,)):
            return argument
    return None


def _is_sequence(operand: Expression) -> bool:
    is_text = isinstance(operand, Literal) and isinstance(operand.value, str)
    return is_text or isinstance(operand, expressions.ListOf | expressions.Slice)


def _listed(given: Expression) -> tuple[Expression, ...]:
    match given:
        case expressions.ListOf(items):
            return items
        case Literal(list(values) | tuple(values)):
            return tuple(map(Literal, values))
    return (given,)
