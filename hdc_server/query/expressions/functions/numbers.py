"""Mathematics."""

from __future__ import annotations

from hdc_server.core.types import INTEGERS
from hdc_server.query.expressions.coercion import (
    as_integer,
    as_number,
)
from hdc_server.query.expressions.functions.base import Function, Functions, template
from hdc_server.query.expressions.operators import arithmetic
from hdc_server.query.expressions.typed_sql import Value
from hdc_server.query.expressions.types import DOUBLE, INT64

_OF_ONE_DOUBLE = (
    "sqrt", "exp", "ln", "log10", "degrees", "radians",
    "sin", "cos", "tan", "cot", "asin", "acos", "atan", "sinh", "cosh", "tanh",
)  # fmt: skip


def as_double(value: Value, needed_by: str) -> Value:
    return Value(f"({as_number(value, needed_by).sql})::DOUBLE", DOUBLE)


def _round(number: Value, digits: Value | None = None) -> Value:
    places = "0" if digits is None else f"({digits.sql})::INTEGER"
    sql = f"round({number.sql}, {places})"
    if number.type.name in ("float", "double") and digits is not None:
        # Scaled first, so that 7.55 goes up to 7.6 though the double lies just below it.
        scaled = f"round({number.sql} * pow(10, {places})) / pow(10, {places})"
        fits = f"{places} BETWEEN 1 AND 15 AND abs({number.sql}) < 1e15"
        sql = f"CASE WHEN {fits} THEN {scaled} ELSE {sql} END"
    return Value(f"({sql})::{number.type.sql}", number.type)


def _whole(function: str) -> Function:
    def build(number: Value) -> Value:
        if number.type.name in INTEGERS:
            return number
        return Value(f"{function}({number.sql})::BIGINT", INT64)

    return Function((as_number,), build)


FUNCTIONS: Functions = {
    **{name: template(f"{name}({{0}})", DOUBLE, as_double) for name in _OF_ONE_DOUBLE},
    "abs": Function((as_number,), lambda number: Value(f"abs({number.sql})", number.type)),
    "sign": template("sign({0})", INT64, as_number),
    "ceil ceiling": _whole("ceil"),
    "floor": _whole("floor"),
    "round": Function((as_number, as_integer), _round, optional=1),
    "power pow": template("pow({all})", DOUBLE, as_double, as_double),
    "log": template("log({all})", DOUBLE, as_double, as_double),
    "mod": Function((as_number, as_number), lambda left, right: arithmetic("%", left, right)),
    "atan2": template("atan2({all})", DOUBLE, as_double, as_double),
    "pi": template("pi()", DOUBLE),
    "e": template("exp(1)", DOUBLE),
    "random rand": Function((), lambda: Value("random()", DOUBLE), is_volatile=True),
}
