"""Aggregate functions. They ignore nulls."""

from __future__ import annotations

from collections.abc import Sequence

from hdc_server.core.errors import InvalidArgumentError
from hdc_server.core.types import INTEGERS
from hdc_server.query.dialects import DialectFlags
from hdc_server.query.expressions.coercion import as_number, mismatch, sort_keys, unwrapped
from hdc_server.query.expressions.functions import list_sets
from hdc_server.query.expressions.typed_sql import Value, canonical, identity
from hdc_server.query.expressions.types import DOUBLE, INT64, UINT64, Type, list_of
from hdc_server.query.sql_select import Select

_OF_DOUBLES = ("avg", "stddev", "stddev_pop", "stddev_samp", "variance", "var_pop", "var_samp")
_COLLECTING = ("collect", "collect_list", "collect_distinct")
_PERCENTILES = ("percentile_cont", "percentile_disc")

AGGREGATES = frozenset({"count", "sum", "min", "max", *_COLLECTING, *_OF_DOUBLES, *_PERCENTILES})


def aggregate(
    name: str, arguments: Sequence[Value], *, distinct: bool, records: Select, flags: DialectFlags
) -> Value:
    """Compile a call. Values are collected in the order of the `records`."""
    if name == "count" and not arguments:
        return Value("count(*)", INT64)
    wanted = 2 if name in _PERCENTILES else 1
    if len(arguments) != wanted:
        raise InvalidArgumentError(f"{name}() takes {wanted} arguments, not {len(arguments)}")
    value, each = arguments[0], "DISTINCT " if distinct else ""
    if distinct or name == "collect_distinct":
        value = canonical(value)
    if name == "count":
        return Value(f"count({each}{identity(value).sql})", INT64)
    if name in _COLLECTING:
        return _collect(value, distinct or name == "collect_distinct", records)
    if name in ("min", "max"):
        if value.type.name == "any":
            keys = ", ".join(key.sql for key in sort_keys(value))
            not_null = f"FILTER ({unwrapped(value).sql} IS NOT NULL)"  # It may be JSON's null.
            return Value(f"arg_{name}({value.sql}, row({keys})) {not_null}", value.type)
        if value.type.fields:
            raise mismatch(f"{name}()", "values that have an order", value)
        return Value(f"{name}({value.sql})", value.type)
    value = as_number(value, f"{name}()")
    if name in _PERCENTILES:
        return _percentile(name, value, arguments[1], each, flags)
    if name == "stddev" and flags.stddev_of_population:
        name = "stddev_pop"
    type = _sum_type(value.type) if name == "sum" else DOUBLE
    return Value(f"{name}({each}{value.sql})::{type.sql}", type)


def or_when_empty(name: str, result: Value) -> Value:
    """An aggregate's result or, where an outer join left it null, its value for no records."""
    empty = {"count": "0", **dict.fromkeys(_COLLECTING, "[]")}.get(name)
    if empty is None:
        return result
    return Value(f"coalesce({result.sql}, {empty}::{result.type.sql})", result.type)


def _sum_type(type: Type) -> Type:
    if type.name == "decimal":
        return Type("decimal", digits=(38, type.digits[1]))
    if type == UINT64:
        return type
    return INT64 if type.name in INTEGERS else DOUBLE


def _collect(value: Value, distinct: bool, records: Select) -> Value:
    type, not_null = list_of(value.type), f"FILTER ({value.sql} IS NOT NULL)"
    sql = f"list({value.sql} {records.order_clause}) {not_null}"
    if distinct and records.sorted_by:
        sql = list_sets.distinct(Value(sql, type)).sql
    elif distinct:  # Any fixed order will do, and this holds no repeats.
        sql = f"list_sort(list(DISTINCT {value.sql}) {not_null})"
    return Value(f"coalesce({sql}, []::{type.sql})", type)


def _percentile(name: str, value: Value, share: Value, each: str, flags: DialectFlags) -> Value:
    if not isinstance(share.constant, int | float) or not 0 <= share.constant <= 1:
        raise InvalidArgumentError(f"the second argument of {name}() is a number from 0 to 1")
    if name == "percentile_disc":
        count = f"count({each}{value.sql})"
        if flags.percentile_rounds_up:  # In decimals, since 0.28 * 25 exceeds 7 as a double.
            rank = f"greatest(ceil('{share.constant:.15f}'::DECIMAL(16, 15) * {count})::BIGINT, 1)"
        else:
            rank = f"round({float(share.constant)} * ({count} - 1))::BIGINT + 1"
        return Value(f"list_sort(list({each}{value.sql}), 'ASC', 'NULLS LAST')[{rank}]", value.type)
    return Value(f"quantile_cont({each}({value.sql})::DOUBLE, {float(share.constant)})", DOUBLE)
