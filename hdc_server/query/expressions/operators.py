"""Logic, arithmetic, concatenation and list access."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc

from hdc_server.core.errors import InvalidArgumentError, UnsupportedError, brief
from hdc_server.core.types import INTEGERS, STRINGS
from hdc_server.query.expressions import types
from hdc_server.query.expressions.coercion import (
    as_condition,
    as_integer,
    as_list,
    as_number,
    as_text,
    make_record,
    unify,
    unless_null,
    widen,
)
from hdc_server.query.expressions.comparisons import compare, is_in
from hdc_server.query.expressions.sizes import built_within_budget, is_small
from hdc_server.query.expressions.typed_sql import (
    Value,
    boolean,
    part,
    scalar,
)
from hdc_server.query.expressions.types import Type

_CONNECTIVES = {"and": "AND", "or": "OR", "xor": "!="}
_TEXT_TESTS = {"contains": "contains", "matches": "regexp_full_match"}


def unary(operator: str, operand: Value) -> Value:
    if operator == "-":
        return arithmetic("*", scalar(-1), operand)
    if operator == "is null":
        return boolean(f"{operand.sql} IS NULL")
    condition = as_condition(operand).sql
    return boolean(f"NOT {condition}" if operator == "not" else f"{condition} {operator.upper()}")


def binary(operator: str, left: Value, right: Value) -> Value:
    names = {left.type.name, right.type.name}
    if operator in _CONNECTIVES:
        return boolean(
            f"{as_condition(left).sql} {_CONNECTIVES[operator]} {as_condition(right).sql}"
        )
    if operator == "in":
        return is_in(left, right)
    if operator == "contains" and left.type.item:
        return is_in(right, left)
    if operator in _TEXT_TESTS:
        name = "=~" if operator == "matches" else operator
        text, pattern = as_text(left, name), as_text(right, name)
        if operator == "matches" and isinstance(pattern.constant, str):
            _check_pattern(pattern.constant)
        return boolean(f"{_TEXT_TESTS[operator]}({text.sql}, {pattern.sql})")
    if operator == "concat" or (operator == "+" and names & {*STRINGS, "list"}):
        return concatenate(left, right)
    if operator in "+-*/%":
        return arithmetic(operator, left, right)
    return compare(operator, left, right)


def _check_pattern(pattern: str) -> None:
    """Arrow and DuckDB both use RE2, but only here can the error say where it comes from."""
    try:
        pc.match_substring_regex(pa.array([""]), pattern)
    except pa.ArrowInvalid as error:
        raise InvalidArgumentError(f"the pattern {brief(pattern)} after =~: {error}") from None


def merge_records(left: Value, right: Value) -> Value:
    """The fields of both records. Where both have one, the right one's stands."""
    if not (left.type.has_varying_keys or right.type.has_varying_keys):
        merged = make_record({n: part(v, n) for v in (left, right) for n, _ in v.type.fields})
    else:
        maps = ", ".join(f"({widen(v, types.ANY).sql})::MAP(VARCHAR, JSON)" for v in (left, right))
        merged = Value(f"to_json(map_concat({maps}))", types.JSON_RECORD)
    for side in (left, right):
        if side.parts is None or not side.type.fields:
            merged = unless_null(side, merged)
    return merged


def concatenate(left: Value, right: Value) -> Value:
    if left.type.name == right.type.name and left.type.name in ("path", "record"):
        raise UnsupportedError(f"concatenation of {left.type}s")
    convert = as_list if left.type.item or right.type.item else as_text
    left, right = unify([convert(side, "concatenation") for side in (left, right)])
    if any(map(is_small, (left, right))):
        return _joined(left, right)
    return built_within_budget(_joined, left, right, needed_by="concatenation")


def _joined(left: Value, right: Value) -> Value:
    return Value(f"({left.sql} || {right.sql})", left.type)


def arithmetic(operator: str, left: Value, right: Value) -> Value:
    """Whole numbers give int64, and overflow is an error. Division always gives a double."""
    left, right = (as_number(side, f"the operator {operator}") for side in (left, right))
    names = {left.type.name, right.type.name}
    if operator != "/" and names <= INTEGERS:
        type, working = types.INT64, "HUGEINT" if "uint64" in names else "BIGINT"
    elif operator in "+-" and names <= {*INTEGERS, "decimal"}:
        type = Type("decimal", digits=(38, max(left.type.digits[1], right.type.digits[1])))
        working = type.sql
    else:
        type, working = types.DOUBLE, "DOUBLE"
    second = f"({right.sql})::{working}"
    if operator in "/%" and not (right.is_constant and right.constant):
        second = f"CASE WHEN {second} = 0 THEN error('division by zero') ELSE {second} END"
    return Value(f"(({left.sql})::{working} {operator} {second})::{type.sql}", type)


def item_at(values: Value, position: Value) -> Value:
    values = as_list(values, "[]")
    assert values.type.item is not None
    return Value(f"({values.sql})[{_counted_from_one(position)}]", values.type.item)


def slice_of(values: Value, start: Value | None, stop: Value | None, *, inclusive: bool) -> Value:
    values = as_list(values, "[:]")
    first = "1" if start is None else _counted_from_one(start)
    if stop is None:
        last = "-1"
    elif inclusive:
        last = _counted_from_one(stop)
    else:
        last = _shifted_if(stop, "< 0", -1)
    return Value(f"list_slice({values.sql}, {first}, {last})", values.type)


def _counted_from_one(position: Value) -> str:
    return _shifted_if(position, ">= 0", 1)


def _shifted_if(position: Value, test: str, shift: int) -> str:
    sql = as_integer(position, "a list index").sql
    return f"({sql} + CASE WHEN {sql} {test} THEN {shift} ELSE 0 END)"
