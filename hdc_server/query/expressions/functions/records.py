"""Functions of records. A record's keys are part of its type, so each must be a constant."""

from __future__ import annotations

from dataclasses import replace

from hdc_server.core.errors import InvalidArgumentError, UnsupportedError
from hdc_server.query.expressions.coercion import (
    as_text,
    make_list,
    make_record,
    mismatch,
    unless_null,
    widen,
)
from hdc_server.query.expressions.elements import field
from hdc_server.query.expressions.functions.base import Function, Functions, anything
from hdc_server.query.expressions.functions.graphs import properties
from hdc_server.query.expressions.operators import merge_records
from hdc_server.query.expressions.typed_sql import Value, boolean, part
from hdc_server.query.expressions.types import ANY, ELEMENTS, JSON_RECORD, STRING, list_of


def as_record(value: Value, needed_by: str) -> Value:
    if value.type.name not in ("record", "any"):
        raise mismatch(needed_by, "a record", value)
    return value


def as_key(value: Value, needed_by: str) -> Value:
    if not as_text(value, needed_by).is_constant or value.constant is None:
        raise UnsupportedError(f"{needed_by} with a key that is not a constant")
    return value


def _contains(record: Value, key: Value) -> Value:
    return boolean(f"list_contains(json_keys({widen(record, ANY).sql}), {key.sql})")


def _remove(record: Value, key: Value) -> Value:
    if record.type.has_fixed_keys:
        kept = {name: part(record, name) for name, _ in record.type.fields if name != key.constant}
        return unless_null(record, make_record(kept))
    entries = f"map_entries(({widen(record, ANY).sql})::MAP(VARCHAR, JSON))"
    others = f"list_filter({entries}, lambda x: x.key != {key.sql})"
    return Value(f"to_json(map_from_entries({others}))", JSON_RECORD)


def _set(record: Value, key: Value, value: Value) -> Value:
    if record.type.name == "any":
        record = replace(record, type=JSON_RECORD)
    return merge_records(record, make_record({str(key.constant): value}))


def _values(given: Value) -> Value:
    record = properties(given) if given.type.name in ELEMENTS else as_record(given, "values()")
    if record.type.has_fixed_keys:
        return unless_null(record, make_list([part(record, n) for n, _ in record.type.fields]))
    return Value(f"json_extract({widen(record, ANY).sql}, '$.*')", list_of(ANY))


def _to_map(*pairs: Value) -> Value:
    if len(pairs) % 2:
        raise InvalidArgumentError("to_map() takes a value after each key")
    keys = (str(as_key(key, "to_map()").constant) for key in pairs[::2])
    return make_record(dict(zip(keys, pairs[1::2], strict=True)))


def _decoded(text: Value) -> Value:
    return Value(f"json({text.sql})", ANY)


def _merge_texts(*texts: Value) -> Value:
    merged = merge_records(*(replace(_decoded(text), type=JSON_RECORD) for text in texts))
    return Value(f"({merged.sql})::VARCHAR", STRING)


FUNCTIONS: Functions = {
    "recordcontains": Function((as_record, as_text), _contains),
    "recordget": Function((as_record, as_key), lambda of, key: field(of, str(key.constant))),
    "recordremove": Function((as_record, as_key), _remove),
    "recordset": Function((as_record, as_key, anything), _set),
    "values": Function((anything,), _values),
    "to_map": Function((anything, anything), _to_map, variadic=True),
    "json_decode": Function((as_text,), _decoded),
    "json_merge": Function((as_text, as_text), _merge_texts),
}
