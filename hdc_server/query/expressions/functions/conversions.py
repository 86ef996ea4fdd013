"""Explicit conversions, and the handling of nulls."""

from __future__ import annotations

import re

from hdc_server.core.errors import InvalidArgumentError, UnsupportedError
from hdc_server.core.types import INTEGERS, NUMBERS, STRINGS, TEMPORAL
from hdc_server.query.expressions.coercion import (
    as_condition,
    as_number,
    as_temporal,
    fitted,
    lenient_number,
    to_string,
    unify,
    unwrapped,
)
from hdc_server.query.expressions.comparisons import compare
from hdc_server.query.expressions.functions.base import Function, Functions, anything, template
from hdc_server.query.expressions.typed_sql import Value, identity, null_of
from hdc_server.query.expressions.types import ANY, BOOL, DOUBLE, INT64, STRING, Type

_LEADING_NUMBER = r"'^\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?'"
_TRUE_WORDS, _FALSE_WORDS = ("true", "t", "yes", "y", "1"), ("false", "f", "no", "n", "0")
_MAX_SCALE = 30
#: The manual prints only INTEGER, STRING and LIST. The others follow its names of types.
_TYPE_NAMES = {
    **dict.fromkeys(INTEGERS, "INTEGER"),
    "double": "FLOAT",
    "text": "STRING",
    "bool": "BOOLEAN",
    "blob": "BYTES",
}
_JSON_TYPE_NAMES = {
    "DOUBLE": "FLOAT", "VARCHAR": "STRING", "BOOLEAN": "BOOLEAN", "ARRAY": "LIST",
    "OBJECT": "RECORD", "NULL": "NULL",
}  # fmt: skip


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


def _number_or_null(value: Value) -> Value:
    """v6's conversions give null for what is no number."""
    if value.type.name in (*NUMBERS, "bool"):
        return as_number(value, "a conversion")
    if value.type.name not in (*STRINGS, "any"):
        return null_of(DOUBLE)
    text = f"trim({unwrapped(value).sql})"
    if value.type == ANY:
        truth = f"json_type({value.sql}) = 'BOOLEAN'"
        text = f"if({truth}, ({value.sql} = 'true')::INTEGER::VARCHAR, {text})"
    return Value(f"nullif(regexp_extract({text}, {_LEADING_NUMBER} || '$'), '')", STRING)


def _integer_or_null(value: Value) -> Value:
    number = _number_or_null(value)
    if number.type == STRING:
        number = Value(f"TRY_CAST({number.sql} AS DECIMAL(38, 18))", DOUBLE)
    whole = number.sql if number.type.name in INTEGERS else f"trunc({number.sql})"
    return Value(f"TRY_CAST({whole} AS BIGINT)", INT64)


def _boolean_or_null(value: Value) -> Value:
    if value.type.name in (*NUMBERS, "bool"):
        return as_condition(value)
    if value.type.name not in (*STRINGS, "any"):
        return null_of(BOOL)
    word = f"lower({unwrapped(value).sql})"
    sql = (
        f"CASE WHEN {word} IN {_TRUE_WORDS} THEN true WHEN {word} IN {_FALSE_WORDS} THEN false END"
    )
    if value.type == ANY:
        is_number = f"json_type({value.sql}) SIMILAR TO '.*INT|DOUBLE'"
        sql = f"if({is_number}, TRY_CAST({word} AS DOUBLE) != 0, {sql})"
    return Value(sql, BOOL)


def _to_decimal(value: Value, scale: Value | None = None) -> Value:
    places: object = value.type.digits[1]
    if scale is not None:
        places = scale.constant
    elif isinstance(value.constant, str | float):
        places = len(re.sub(r"^[^.]*\.?|\D.*", "", str(value.constant)))
    elif value.type.name in ("float", "double", *STRINGS, "any"):
        raise UnsupportedError("toDecimal() with a scale that varies", "give the scale")
    if not isinstance(places, int) or not 0 <= places <= _MAX_SCALE:
        raise InvalidArgumentError(f"the scale of toDecimal() is a number from 0 to {_MAX_SCALE}")
    if value.type.name == "timestamp":
        value = lenient_number(value)
    number, type = _number_or_null(identity(value)), Type("decimal", digits=(38, places))
    return Value(f"({number.sql})::VARCHAR::{type.sql}", type)


def _type_of(value: Value) -> Value:
    def name(type: Type) -> str:
        return "'" + _TYPE_NAMES.get(type.name, type.name.upper()) + "'"

    own = name(value.type)
    if value.type == ANY:
        cases = " ".join(f"WHEN '{json}' THEN '{ours}'" for json, ours in _JSON_TYPE_NAMES.items())
        own = f"CASE json_type({value.sql}) {cases} ELSE 'INTEGER' END"
    return Value(f"if({value.sql} IS NULL, 'NULL', {own})", STRING)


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
    "to_integer": Function((anything,), _integer_or_null),
    "to_float": template("{0}", DOUBLE, lambda value, _: _number_or_null(value)),
    "to_boolean": Function((anything,), _boolean_or_null),
    "todecimal": Function((anything, anything), _to_decimal, optional=1),
    "type_of": Function((anything,), _type_of),
    "todouble": template("{0}", DOUBLE, as_parsed_number),
    "tofloat": template("{0}", Type("float"), as_parsed_number),
}
