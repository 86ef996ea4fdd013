"""Conversions between types, after https://www.ultipa.com/docs/gql/predicates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, tzinfo

from hdc_server.core.errors import InvalidArgumentError, LimitExceededError
from hdc_server.core.types import INTEGERS, NUMBERS, STRINGS, TEMPORAL
from hdc_server.query.expressions import types
from hdc_server.query.expressions.long_constants import LongConstants
from hdc_server.query.expressions.sizes import (
    built_within_budget,
)
from hdc_server.query.expressions.typed_sql import (
    VARIES,
    Value,
    boolean,
    composite,
    null_of,
    part,
    scalar,
    text_sql,
)
from hdc_server.query.expressions.types import GRAPH_VALUES, RECORDS, Type, common_type, list_of
from hdc_server.store.conversion import MisfitError, fit

#: A record that holds an earlier one twice doubles their number.
_MAX_NESTED_RECORDS = 10_000


def constant(value: object, long_constants: LongConstants | None = None) -> Value:
    if isinstance(value, list | tuple):
        as_data = long_constants and long_constants.items(value)
        return as_data or make_list([constant(item) for item in value])
    if isinstance(value, str) and long_constants:
        return long_constants.text(value) or scalar(value)
    if isinstance(value, Mapping):
        return make_record(
            {str(key): constant(item, long_constants) for key, item in value.items()}
        )
    return scalar(value)


def make_list(items: Sequence[Value]) -> Value:
    type = common_type([item.type for item in items])
    sql = f"[{', '.join(widen(item, type).sql for item in items)}]"
    known = [item.constant for item in items] if all(i.is_constant for i in items) else VARIES
    return Value(sql if items else f"[]::{type.sql}[]", list_of(type), known)


def make_record(fields: Mapping[str, Value], name: str = "record") -> Value:
    if not fields:  # DuckDB has no empty struct.
        return Value("'{}'::JSON", types.JSON_RECORD, {})
    record = composite(Type(name, fields=tuple((k, v.type) for k, v in fields.items())), fields)
    if record.sql.count("struct_pack(") > _MAX_NESTED_RECORDS:
        raise LimitExceededError("the expression is too large to evaluate")
    if all(value.is_constant for value in fields.values()):
        return replace(record, constant={key: value.constant for key, value in fields.items()})
    return record


def unify(values: Sequence[Value]) -> list[Value]:
    type = common_type([value.type for value in values])
    return [widen(value, type) for value in values]


def widen(value: Value, type: Type) -> Value:
    """Convert to a type that `common_type` chose."""
    if value.type == type:
        return value
    if value.type.name in GRAPH_VALUES:
        return Value(value.sql, type)
    if value.type == types.NULL:
        return null_of(type)
    if type == types.ANY:
        return Value(_json(value), type, value.constant)
    if type.item and value.type.item:
        item = widen(Value("x", value.type.item), type.item)
        return Value(f"list_transform({value.sql}, lambda x: {item.sql})", type, value.constant)
    if type.fields:
        record = composite(type, {name: widen(part(value, name), t) for name, t in type.fields})
        return record if value.parts is not None else unless_null(value, record)
    sql = local_time(value).sql if value.type.name == "timestamp" else value.sql
    return Value(f"({sql})::{type.sql}", type, value.constant)


def unless_null(tested: Value, result: Value) -> Value:
    return Value(f"CASE WHEN {tested.sql} IS NOT NULL THEN {result.sql} END", result.type)


def _json(value: Value) -> str:
    if value.type.name in RECORDS:
        names = dict(value.type.fields)
        pairs = (f"{text_sql(name)}, {widen(part(value, name), types.ANY).sql}" for name in names)
        sql = f"json_object({', '.join(pairs)})"
        if value.type.is_open:  # A merge patch leaves out the keys whose values are null.
            sql = f"json_merge_patch('{{}}', {sql})"
        record = Value(sql, types.ANY)
        return (record if value.parts is not None else unless_null(value, record)).sql
    if value.type.item:
        common_type([value.type.item, types.ANY])
        return f"to_json({widen(value, list_of(types.ANY)).sql})"
    if value.type.name == "float":  # Its shortest decimal: 0.1, not 0.10000000149011612.
        return f"to_json(({value.sql})::VARCHAR::DOUBLE)"
    return f"to_json({local_time(value).sql})"


def mismatch(needed_by: str, wanted: str, value: Value) -> InvalidArgumentError:
    return InvalidArgumentError(f"{needed_by} takes {wanted}, not {value.type}")


def unwrapped(value: Value) -> Value:
    """A mixed value as its text."""
    return Value(f"({value.sql} ->> '$')", types.STRING) if value.type == types.ANY else value


def as_condition(value: Value) -> Value:
    """https://www.ultipa.com/docs/uql/filter: any value can stand as a condition."""
    name = value.type.name
    if name in ("bool", "null"):
        return widen(value, types.BOOL)
    if name in NUMBERS:
        return boolean(f"{value.sql} != 0")
    if name in STRINGS:
        return boolean(f"NOT starts_with({value.sql}, '0')")
    if name == "any":
        return boolean(f"NOT regexp_matches({unwrapped(value).sql}, '^(0|false$|\\[)')")
    if name == "timestamp":
        return boolean(f"epoch({value.sql}) != 0")
    return boolean(f"{value.sql} IS NOT NULL" if name != "list" else "false")


def lenient_number(value: Value) -> Value:
    """In a comparison with a number, text that is no number counts as 0, and true as 1."""
    if value.type.name in NUMBERS:
        return value
    if value.type.name == "timestamp":
        return Value(f"epoch({value.sql})", types.DOUBLE)
    if value.type == types.BOOL:
        return Value(f"({value.sql})::INTEGER", types.INT32)
    text = unwrapped(value).sql
    sql = f"CASE WHEN {text} IS NOT NULL THEN coalesce(TRY_CAST(trim({text}) AS DOUBLE), 0) END"
    return Value(sql, types.DOUBLE)


def sort_keys(value: Value) -> list[Value]:
    """Mixed values are in order as numbers, and then as text. As JSON, 10 would come before 9."""
    return [lenient_number(value), unwrapped(value)] if value.type == types.ANY else [value]


def as_number(value: Value, needed_by: str) -> Value:
    if value.type.name in NUMBERS:
        return value
    if value.type.name in ("null", "bool"):
        return widen(value, types.INT64)
    if value.type == types.ANY:
        return Value(f"{unwrapped(value).sql}::DOUBLE", types.DOUBLE)
    raise mismatch(needed_by, "a number", value)


def as_integer(value: Value, needed_by: str) -> Value:
    if value.type.name not in (*INTEGERS, "null"):
        raise mismatch(needed_by, "a whole number", value)
    return widen(value, types.INT64)


def as_text(value: Value, needed_by: str) -> Value:
    if value.type.name not in (*STRINGS, "null", "any"):
        raise mismatch(needed_by, "text", value)
    return widen(unwrapped(value), types.STRING)


def as_list(value: Value, needed_by: str) -> Value:
    if value.type == types.NULL:
        return null_of(list_of(types.NULL))
    if value.type == types.ANY:
        return Value(f"({value.sql})::JSON[]", list_of(types.ANY))
    if value.type.item is None:
        raise mismatch(needed_by, "a list", value)
    return value


def as_temporal(value: Value, needed_by: str, type: Type = types.DATETIME) -> Value:
    """A date or a time as `type`, from one of any type or from text."""
    if value.type.name not in (*TEMPORAL, *STRINGS, "null", "any"):
        raise mismatch(needed_by, "a date or a time", value)
    if value.type == type:
        return value
    if value.is_constant and value.type.name != "timestamp":
        return fitted(value.constant, type, needed_by)
    sql = f"({local_time(unwrapped(value)).sql})::{type.sql}"
    return Value(_shifted(sql, type.zone, UTC) if type.zone else sql, type)


def fitted(value: object, type: Type, needed_by: str) -> Value:
    """A constant, converted as it would be for a property of this type."""
    assert type.stored is not None
    try:
        value = fit(value, type.stored, type.zone or UTC)
    except MisfitError as misfit:
        raise InvalidArgumentError(f"{needed_by}: {misfit}") from None
    sql = f"'{value:f}'" if type.name == "decimal" and value is not None else constant(value).sql
    return Value(f"({sql})::{type.sql}", type, value)


def local_time(value: Value) -> Value:
    """A timestamp as the clocks of the session's zone show it. Other values stay as they are."""
    if value.type.name != "timestamp" or value.type.zone is None:
        return value
    return Value(_shifted(value.sql, UTC, value.type.zone), types.DATETIME)


def _shifted(sql: str, source: tzinfo, target: tzinfo) -> str:
    before, after = source.utcoffset(None), target.utcoffset(None)
    if before is not None and after is not None:
        return f"({sql} + to_seconds({(after - before).total_seconds()}))"
    return f"timezone({text_sql(str(target))}, timezone({text_sql(str(source))}, {sql}))"


def to_string(value: Value) -> Value:
    """Any value as text. Whole doubles have no ".0", and lists are JSON."""
    if value.type.name in ("float", "double"):
        return Value(f"regexp_replace(({value.sql})::VARCHAR, '\\.0$', '')", types.STRING)
    if value.type.item or value.type.fields:
        value = widen(value, common_type([value.type, types.ANY]))
        value = built_within_budget(unwrapped, value, needed_by="a conversion to text")
    return Value(f"({local_time(unwrapped(value)).sql})::VARCHAR", types.STRING)
