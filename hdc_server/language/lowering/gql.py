"""All of GQL's rules. Those for `LET`, `FOR`, blocks and its own expressions are defined here."""

from __future__ import annotations

from hdc_server.core.enums import Language
from hdc_server.core.errors import brief
from hdc_server.language import expressions as tree
from hdc_server.language.clauses import (
    Clause,
    Let,
    Match,
    OptionalBlock,
    PathPattern,
    Subquery,
    Unwind,
)
from hdc_server.language.expressions import Expression, FunctionCall, Item, Literal
from hdc_server.language.lowering.expressions import negated_if
from hdc_server.language.lowering.gql_commands import GqlCommands
from hdc_server.language.lowering.gql_constraints import GqlConstraints
from hdc_server.language.lowering.gql_patterns import GqlPatterns, LabelTest
from hdc_server.language.lowering.gql_procedures import GqlProcedures
from hdc_server.language.lowering.gql_writes import GqlWrites
from hdc_server.language.lowering.queries import QueryLowering
from hdc_server.language.statements import Statement

_TRIM_FUNCTIONS = {"leading": "ltrim", "trailing": "rtrim", "both": "btrim"}
_TEMPORAL_FUNCTIONS = {"date": "date", "datetime": "local_datetime", "timestamp": "local_datetime"}


class GqlLowering(
    QueryLowering, GqlPatterns, GqlWrites, GqlProcedures, GqlCommands, GqlConstraints
):
    _LANGUAGE = Language.GQL
    _SLICE_INCLUDES_STOP = False
    _NULL_IS_LARGEST = True  # https://www.ultipa.com/docs/gql/order-by

    def definition(self, alias: str, value: Expression) -> Clause:
        return Let((Item(value, alias),))

    def let(self, *definitions: Clause) -> list[Clause]:
        """A clause for each, since a definition may use the one before it."""
        return list(definitions)

    def unwind(self, alias: str, values: Expression, position: tuple[str, int] | None) -> Clause:
        if position and position[0] == alias:
            raise self._syntax_error(f"the alias {brief(alias)} is given twice")
        return Unwind(values, alias, *(position or ()))

    def unwind_as(self, values: Expression, alias: str) -> Clause:
        return Unwind(values, alias)

    def from_one(self, alias: str) -> tuple[str, int]:
        return alias, 1

    def from_zero(self, alias: str) -> tuple[str, int]:
        return alias, 0

    def optional_block(self, _optional: bool, *matches: Clause) -> Clause:
        return OptionalBlock(self._counted(list(matches)))

    def pattern_query(
        self, patterns: tuple[PathPattern, ...], where: Expression | None
    ) -> Statement:
        return self.first_clause(Match(patterns, where))

    def foreach_opening(self, alias: str, values: Expression) -> Clause:
        self.subquery_opening(optional=False)
        return Unwind(values, self.alias(alias))

    def foreach(self, each: Clause, *writes: Clause) -> Clause:
        """A subquery for each item, since each must see what the earlier ones wrote."""
        self._close_scope()
        return Subquery((each, Subquery(self._counted(list(writes)))))

    def call(self, name: str, distinct: bool | None, *arguments: Expression) -> Expression:
        match name.lower(), arguments:
            case "property_exists", (element, tree.Name(key)):
                arguments = element, Literal(key)
            case "exists", (value,) if not distinct:
                return self.is_null(value, negated=True)
        return super().call(name, distinct, *arguments)

    def list_comprehension(
        self,
        item: Expression,
        operator: str,
        values: Expression,
        condition: Expression | None,
        result: Expression | None = None,
    ) -> Expression:
        if not isinstance(item, tree.Name) or operator.lower() != "in":
            raise self._syntax_error("expected a list comprehension, [x IN list WHERE ... | ...]")
        return tree.Comprehension(item.name, values, condition or Literal(True), result or item)

    def typed_literal(self, word: str, token: str) -> Expression:
        return FunctionCall(_TEMPORAL_FUNCTIONS[word.lower()], (self.string(token),))

    def trim(self, end: str | None, characters: str | None, text: Expression) -> Expression:
        arguments = (text,) if characters is None else (text, self.string(characters))
        return FunctionCall(_TRIM_FUNCTIONS[(end or "both").lower()], arguments)

    def plain_trim(self, *arguments: Expression) -> Expression:
        return FunctionCall("trim", arguments)

    def chosen_fields(self, base: Expression, *names: str) -> Expression:
        fields = self._distinct(tuple((name, tree.Field(base, name)) for name in names), "key")
        return tree.RecordOf(tuple(fields.items()))

    def power(self, base: Expression, exponent: Expression) -> Expression:
        return FunctionCall("power", (base, exponent))

    def concatenation(self, left: Expression, right: Expression) -> Expression:
        return tree.Binary("concat", left, right)

    def between_ends(
        self, value: Expression, negated: bool | None, low: Expression, high: Expression
    ) -> Expression:
        return negated_if(negated, tree.Between(value, tree.ListOf((low, high)), inclusive=True))

    def starts_with(self, text: Expression, prefix: Expression) -> Expression:
        return FunctionCall("startsWith", (text, prefix))

    def ends_with(self, text: Expression, suffix: Expression) -> Expression:
        return FunctionCall("endsWith", (text, suffix))

    def is_truth(self, value: Expression, negated: bool | None, truth: str) -> Expression:
        test = tree.Unary("is true" if truth.lower() == "true" else "is false", value)
        return negated_if(negated, test)

    def is_end(
        self, node: Expression, negated: bool | None, end: str, edge: Expression
    ) -> Expression:
        uuid = tree.Field(edge, "_from_uuid" if end.lower() == "source" else "_to_uuid")
        return negated_if(negated, tree.Binary("=", tree.Field(node, "_uuid"), uuid))

    def is_labeled(
        self, element: Expression, negated: bool | None, labels: LabelTest
    ) -> Expression:
        return negated_if(negated, labels(element))

    def has_labels(self, element: Expression, labels: LabelTest) -> Expression:
        return labels(element)
