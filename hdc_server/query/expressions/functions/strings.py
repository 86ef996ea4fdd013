"""Functions of text."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from hdc_server.query.expressions.coercion import (
    as_integer,
    as_text,
)
from hdc_server.query.expressions.functions.base import Function, Functions, template
from hdc_server.query.expressions.sizes import (
    SLOT_BYTES,
    built_within_budget,
    within_budget,
)
from hdc_server.query.expressions.typed_sql import Value, with_operands_bound
from hdc_server.query.expressions.types import BLOB, BOOL, INT64, STRING, list_of


def _growing(name: str, growth: int, function: Function) -> Function:
    """A function whose result takes up to `growth` times as many bytes as its arguments."""
    build = partial(built_within_budget, function.build, growth=growth, needed_by=f"{name}()")
    return replace(function, build=build)


CHARACTERS = _growing(
    "to_list", SLOT_BYTES, template("regexp_extract_all({0}, '(?s).')", list_of(STRING), as_text)
)
TRIM = template("trim({all})", STRING, as_text, as_text, optional=1)


def substring(start: str) -> Function:
    """`substring()`, given the SQL for the first character's place, counted from 1."""
    return template(f"substring({{0}}, {start}, {{2}})", STRING, as_text, as_integer, as_integer)


def _replace(text: Value, old: Value, new: Value) -> Value:
    removed = f"len({text.sql}) - len(replace({text.sql}, {old.sql}, ''))"
    inserted = f"({removed}) // greatest(len({old.sql}), 1) * strlen({new.sql})"
    replaced = Value(f"replace({text.sql}, {old.sql}, {new.sql})", STRING)
    return within_budget(replaced, f"strlen({text.sql}) + {inserted}", "replace()")


def _split(text: Value, separator: Value) -> Value:
    removed = f"strlen({text.sql}) - strlen(replace({text.sql}, {separator.sql}, ''))"
    count = f"if({separator.sql} = '', strlen({text.sql}), {removed})"
    pieces = Value(f"string_split({text.sql}, {separator.sql})", list_of(STRING))
    return within_budget(pieces, f"{SLOT_BYTES} * {count}", "split()")


def _as_bytes(value: Value, needed_by: str) -> Value:
    if value.type == BLOB:
        return value
    return Value(f"encode({as_text(value, needed_by).sql})", BLOB)


def _as_character(value: Value, needed_by: str) -> Value:
    text, refusal = as_text(value, needed_by).sql, f"error('{needed_by} takes one character')"
    return Value(f"CASE WHEN length({text}) != 1 THEN {refusal} ELSE {text} END", STRING)


FUNCTIONS: Functions = {
    "lower": template("lower({0})", STRING, as_text),
    "upper": template("upper({0})", STRING, as_text),
    "char_length character_length": template("length({0})", INT64, as_text),
    "btrim": TRIM,
    "ltrim": template("ltrim({all})", STRING, as_text, as_text, optional=1),
    "rtrim": template("rtrim({all})", STRING, as_text, as_text, optional=1),
    "trim_sc_both": template("trim({all})", STRING, as_text, _as_character),
    "trim_sc_leading": template("ltrim({all})", STRING, as_text, _as_character),
    "trim_sc_trailing": template("rtrim({all})", STRING, as_text, _as_character),
    "byte_length octet_length": template("octet_length({0})", INT64, _as_bytes),
    "casttoraw": template("{0}", BLOB, _as_bytes),
    "hex": _growing("hex", 2, template("lower(hex({0}))", STRING, _as_bytes)),
    "unhex": template("unhex({0})", BLOB, as_text),
    "base64": _growing("base64", 2, template("base64({0})", STRING, _as_bytes)),
    "unbase64": template("from_base64({0})", BLOB, as_text),
    "left": template("left({all})", STRING, as_text, as_integer),
    "right": template("right({all})", STRING, as_text, as_integer),
    "substring": substring("{1} + 1"),
    "replace": Function((as_text, as_text, as_text), partial(with_operands_bound, _replace)),
    "split": Function((as_text, as_text), partial(with_operands_bound, _split)),
    "normalize": template("nfc_normalize({0})", STRING, as_text),
    "contains": template("contains({all})", BOOL, as_text, as_text),
    "startswith starts_with": template("starts_with({all})", BOOL, as_text, as_text),
    "endswith ends_with": template("ends_with({all})", BOOL, as_text, as_text),
}
