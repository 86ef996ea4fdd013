"""The rules for the expressions that both languages have."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import groupby
from typing import Any, ClassVar, cast

from hdc_server.core.enums import Dialect
from hdc_server.core.errors import UnsupportedError, brief
from hdc_server.core.types import parse_type
from hdc_server.language import expressions as tree
from hdc_server.language.expressions import BinaryOperator, Expression, Item, Literal
from hdc_server.language.literals import (
    checked_integer,
    decimal_places,
    negated_float,
    read_float,
    read_integer,
    unquote,
)
from hdc_server.language.lowering.base import Lowering
from hdc_server.language.lowering.constants import joined
from hdc_server.language.tokens import FLAT_ENTRY

#: One test of a CASE branch: from the operand, if the CASE has one, to a condition.
CaseTest = Callable[[Expression | None], Expression]
Branch = tuple[tuple[CaseTest, ...], Expression]

_FLAT_ENTRY = re.compile(FLAT_ENTRY, re.VERBOSE)
_CONSTANTS = {"true": True, "false": False, "null": None}
_CLOCK_FUNCTIONS = {
    "current_timestamp": "now",
    "current_date": "date",
    "local_timestamp": "local_datetime",
}
_MISSING_VALUES = frozenset({"current_user", "current_graph", "current_time", "local_time"})
#: Whether each counts the items that pass or those that fail, and its test of that count.
_LIST_PREDICATES: dict[str, tuple[bool, BinaryOperator, int]] = {
    "all": (False, "=", 0),
    "any": (True, ">", 0),
    "none": (True, "=", 0),
    "single": (True, "=", 1),
}
_SPELLINGS = {"==": "=", "<>": "!=", "&&": "and", "||": "or", "=~": "matches", "regexp": "matches"}


def _operator(token: str) -> BinaryOperator:
    word = token.lower()
    return cast(BinaryOperator, _SPELLINGS.get(word, word))


def negated_if(negated: bool | None, condition: Expression) -> Expression:
    return tree.Unary("not", condition) if negated else condition


class ExpressionLowering(Lowering):
    _SLICE_INCLUDES_STOP: ClassVar[bool]

    def integer(self, token: str) -> Literal:
        return Literal(read_integer(token))

    def real(self, token: str) -> Literal:
        return Literal(read_float(token))

    def string(self, token: str) -> Literal:
        return Literal(unquote(token))

    def word(self, word: str) -> Expression:
        # The drivers print their rows with Python's `repr`, which writes null as None.
        key = "null" if word == "None" else word.lower()
        if key in _CONSTANTS:
            return Literal(_CONSTANTS[key])
        if key in _CLOCK_FUNCTIONS and word not in self._aliases:
            return tree.FunctionCall(_CLOCK_FUNCTIONS[key], ())
        if key in _MISSING_VALUES and word not in self._aliases:
            raise UnsupportedError(word)
        return tree.Name(word)

    def quoted_word(self, token: str) -> Expression:
        return tree.Name(unquote(token))

    def list_of(self, *items: Expression) -> Expression:
        return tree.ListOf(items)

    def record(self, *keys_and_values: Any) -> Expression:
        return self._record(tuple(zip(keys_and_values[::2], keys_and_values[1::2], strict=True)))

    def flat_record(self, token: str) -> Expression:
        fields = tuple(
            (
                key[1:-1] if key[0] in "'\"" else key,
                Literal(text[1:-1] if text else int(whole) if whole else read_float(fraction)),
            )
            for key, text, whole, fraction in _FLAT_ENTRY.findall(token)
        )
        return self._record(fields)

    def _record(self, fields: tuple[tuple[str, Expression], ...]) -> Expression:
        if len(dict(fields)) < len(fields):
            self._distinct(fields, "key")
        return tree.RecordOf(fields)

    def call(self, name: str, distinct: bool | None, *arguments: Expression) -> Expression:
        return tree.FunctionCall(name, arguments, bool(distinct))

    def list_predicate(self, name: str, source: Expression, condition: Expression) -> Expression:
        """`ANY(x IN list WHERE ...)` and the like count items. A null list has none."""
        match _LIST_PREDICATES.get(name.lower()), source:
            case (counts_passes, operator, bound), tree.Binary("in", tree.Name(item), values):
                one = tree.Case(
                    ((condition, Literal(int(counts_passes))),), Literal(int(not counts_passes))
                )
                step = tree.Binary("+", tree.Name("~count"), one)
                total = tree.Reduce("~count", Literal(0), item, values, step)
                count = tree.FunctionCall("coalesce", (total, Literal(0)))
                return tree.Binary(operator, count, Literal(bound))
        raise self._syntax_error("expected ALL, ANY, NONE or SINGLE (x IN list WHERE condition)")

    def bare_call(self, name: str) -> Expression:
        return tree.FunctionCall(name, ())

    def database_call(self, namespace: Expression, name: str) -> Expression:
        if not (isinstance(namespace, tree.Name) and namespace.name.lower() == "db"):
            raise UnsupportedError(f"the function {brief(self._source())}")
        self.dialect_hints.add(Dialect.V6)
        return tree.DatabaseCall(name)

    def star_call(self, name: str) -> Expression:
        if name.lower() != "count":
            raise self._syntax_error(f"only count() takes *, and {brief(name)} does not")
        return self.bare_call(name)

    def cast(self, value: Expression, target: str) -> Expression:
        if target.lower() == "decimal" and isinstance(value, Literal):
            # The v6 driver writes a decimal so, and leaves the precision to its digits.
            target = f"decimal(38,{decimal_places(str(value.value))})"
        return tree.Cast(value, parse_type(target))

    def reduce(
        self, total: str, start: Expression, item: str, values: Expression, step: Expression
    ) -> Expression:
        return tree.Reduce(total, start, item, values, step)

    def table(self, columns: tuple[Item, ...]) -> Expression:
        return tree.TableOf(columns)

    def field(self, base: Expression, name: str) -> Expression:
        return tree.Field(base, name)

    def index(self, base: Expression, position: Expression) -> Expression:
        return tree.Index(base, position)

    def slice(
        self, base: Expression, start: Expression | None, stop: Expression | None
    ) -> Expression:
        return tree.Slice(base, start, stop, self._SLICE_INCLUDES_STOP)

    def minus(self, operand: Expression) -> Expression:
        match operand:
            case Literal(int(value)) if not isinstance(value, bool):
                return Literal(checked_integer(-value))
            case Literal(float(value)):
                return Literal(negated_float(value))
        return tree.Unary("-", operand)

    def negation(self, operand: Expression) -> Expression:
        return tree.Unary("not", operand)

    def binary(self, left: Expression, operator: str, right: Expression) -> Expression:
        return tree.Binary(_operator(operator), left, right)

    def logic(self, first: Expression, *operators_and_operands: Any) -> Expression:
        steps = zip(operators_and_operands[::2], operators_and_operands[1::2], strict=True)
        for operator, run in groupby(steps, lambda step: _operator(step[0])):
            first = joined(operator, [first, *(operand for _, operand in run)])
        return first

    def not_in(self, value: Expression, values: Expression) -> Expression:
        return tree.Unary("not", tree.Binary("in", value, values))

    def is_null(self, value: Expression, negated: bool | None) -> Expression:
        return negated_if(negated, tree.Unary("is null", value))

    def case(
        self, operand: Expression | None, branches: tuple[Branch, ...], otherwise: Expression | None
    ) -> Expression:
        conditions = (
            (joined("or", [test(operand) for test in tests]), result) for tests, result in branches
        )
        return tree.Case(tuple(conditions), otherwise)

    def branch(self, *tests_and_result: Any) -> Branch:
        return tests_and_result[:-1], tests_and_result[-1]

    def value_test(self, value: Expression) -> CaseTest:
        return lambda operand: value if operand is None else tree.Binary("=", operand, value)

    def comparison_test(self, operator: str, value: Expression) -> CaseTest:
        return lambda operand: self.binary(self._required(operand), operator, value)

    def null_test(self, negated: bool | None) -> CaseTest:
        return lambda operand: self.is_null(self._required(operand), negated)

    def _required(self, operand: Expression | None) -> Expression:
        if operand is None:
            raise self._syntax_error("expected a value after CASE, or a whole condition after WHEN")
        return operand
