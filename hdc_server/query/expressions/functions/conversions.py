"""Explicit conversions, and the handling of nulls."""

from __future__ import annotations

from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.types import INTEGERS, NUMBERS, STRINGS, TEMPORAL
from hdc_server.query.expressions.coercion import (
    as_condition,
    as_number,
    as_temporal,
    fitted,
    to_string,
    unify,
    unwrapped,
)
from hdc_server.query.expressions.comparisons import compare
from hdc_server.query.expressions.functions.base import Function, Functions, anything, template
from hdc_server.query.expressions.typed_sql import Value
from hdc_server.query.expressions.types import DOUBLE, INT64, STRING, Type

_LEADING_NUMBER = r"'^\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?'"


def as_parsed_number(value: Value, needed_by: str) -> Value:
    """The conversion functions read the number that a text starts with, or else 0."""
    if value.type.name not in (*STRINGS, "any"):
        return as_number(value, needed_by)
    start = f"regexp_extract({unwrapped(value).sql}, {_LEADING_NUMBER})"
    return Value(f"regexp_replace({start}, '^$', '0')", STRING)


def cast(value: Value, type: Type) -> Value:
    if type.name in STRINGS:
        return Value(to_string(value).sql, type)
    if type.name in TEMPORAL and value.type.name not in NUMBERS:
        return as_temporal(value, "cast()", type)
    if type.name in INTEGERS and value.type.name in NUMBERS - INTEGERS:
        return Value(f"trunc({value.sql})::{type.sql}", type)
    if value.is_constant:
        return fitted(value.constant, type, "cast()")
    if value.type.fields or bool(value.type.item) != bool(type.item):
        raise InvalidArgumentError(f"{value.type} cannot be cast to {type}")
    return Value(f"({unwrapped(value).sql})::{type.sql}", type)


def _to_integer(value: Value) -> Value:
    if value.type.name in INTEGERS:
        return Value(f"({value.sql})::BIGINT", INT64)
    exact = "DECIMAL(38, 18)" if value.type == STRING else "DOUBLE"
    return Value(f"trunc(({value.sql})::{exact})::BIGINT", INT64)


def _coalesce(*values: Value) -> Value:
    alike = unify(values)
    return Value(f"coalesce({', '.join(value.sql for value in alike)})", alike[0].type)


def _null_if(value: Value, other: Value) -> Value:
    same = as_condition(compare("=", value, other)).sql
    return Value(f"CASE WHEN {same} THEN NULL ELSE {value.sql} END", value.type)


FUNCTIONS: Functions = {
    "coalesce": Function((anything,), _coalesce, variadic=True),
    "ifnull": Function((anything, anything), _coalesce),
    "nullif": Function((anything, anything), _null_if),
    "tostring to_string": Function((anything,), to_string),
    "tointeger": Function((as_parsed_number,), _to_integer),
    "todouble": template("{0}", DOUBLE, as_parsed_number),
    "tofloat": template("{0}", Type("float"), as_parsed_number),
}
