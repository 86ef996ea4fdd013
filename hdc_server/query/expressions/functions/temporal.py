"""Functions of dates and times."""

from __future__ import annotations

import re
from datetime import UTC, datetime, tzinfo

from hdc_server.core.errors import InvalidArgumentError, UnsupportedError, brief
from hdc_server.query.expressions.coercion import (
    as_integer,
    as_temporal,
    as_text,
    fitted,
    unless_null,
)
from hdc_server.query.expressions.functions.base import Function, Functions, anything, template
from hdc_server.query.expressions.typed_sql import Value, text_sql
from hdc_server.query.expressions.types import DATETIME, INT64, STRING, Type

_SECONDS = {"day": 86400, "hour": 3600, "minute": 60, "second": 1}
_FIELDS = ("year", "month", "day", "hour", "minute", "second", "microsecond")

#: Ultipa's format codes in DuckDB's terms. Those that stand for themselves are listed after.
_CODES = {
    "%c": "%a %b %-d %H:%M:%S %Y", "%D": "%m/%d/%y", "%x": "%m/%d/%y", "%e": "%-d", "%g": "%y",
    "%G": "%Y", "%h": "%b", "%n": "\n", "%t": "\t", "%r": "%I:%M:%S %p", "%R": "%H:%M",
    "%T": "%H:%M:%S", "%X": "%H:%M:%S",
} | {f"%{code}": f"%{code}" for code in "aAbBdHIjmMpSuUVWwyY%"}  # fmt: skip

#: The tokens of Java's date patterns in DuckDB's terms; some keep only the start of the result.
_JAVA_CODES = {
    "yyyy": "%Y", "yy": "%y", "MMMM": "%B", "MMM": "%b", "MM": "%m", "M": "%-m", "dd": "%d",
    "d": "%-d", "EEEE": "%A", "EEE": "%a", "EE": "%a", "E": "%a", "HH": "%H", "H": "%H",
    "hh": "%I", "h": "%-I", "mm": "%M", "m": "%-M", "ss": "%S", "s": "%-S", "a": "%p",
    "SSSSSSSSS": "%f000", "SSSSSS": "%f", "SSS": "%g",
}  # fmt: skip
_JAVA_PREFIXES = {"MMMMM": ("%B", 1), "SS": ("%f", 2), "S": ("%f", 1)}
_JAVA_TOKEN = re.compile(
    "|".join(["'(?:[^']|'')*'", *sorted([*_JAVA_CODES, *_JAVA_PREFIXES], key=len)[::-1], "."]),
    re.DOTALL,
)


def functions(zone: tzinfo) -> Functions:
    return {
        "now": Function((), lambda: fitted(datetime.now(UTC), DATETIME, "now()")),
        "date": _constructor(Type("date"), "date()", zone),
        "local_datetime": _constructor(Type("local datetime"), "local_datetime()", zone),
        **dict.fromkeys(
            ("dateadd", "date_add"), Function((as_temporal, as_integer, as_text), _add)
        ),
        **dict.fromkeys(
            ("datediff", "date_diff"), Function((as_temporal, as_temporal, as_text), _difference)
        ),
        "dateformat": Function((as_temporal, as_text), _format),
        "date_format": Function((as_temporal, as_text), _format_as_java),
        "day_of_week": template("dayofweek({0})", INT64, as_temporal),
        "dayofweek": template("dayofweek({0}) + 1", INT64, as_temporal),
        **{name: template(f"{name}({{0}})", INT64, as_temporal) for name in _FIELDS[:6]},
    }


def _constructor(type: Type, name: str, zone: tzinfo) -> Function:
    def build(given: Value | None = None) -> Value:
        if given is None:
            return fitted(datetime.now(zone).replace(tzinfo=None), type, name)
        if isinstance(given.constant, dict):
            return fitted(_from_fields(given.constant, name), type, name)
        return as_temporal(given, name, type)

    return Function((anything,), build, optional=1)


def _from_fields(fields: dict[str, int], name: str) -> datetime:
    parts = {"month": 1, "day": 1, **fields}
    try:
        if "millisecond" in parts:
            parts["microsecond"] = parts.pop("millisecond") * 1000
        if unknown := parts.keys() - _FIELDS:
            raise UnsupportedError(f"the field {brief(min(unknown))} in {name}")
        year, month, day, hour, minute, second, microsecond = (parts.get(f, 0) for f in _FIELDS)
        return datetime(year, month, day, hour, minute, second, microsecond)
    except (ValueError, TypeError, OverflowError) as error:
        raise InvalidArgumentError(f"{name}: {brief(fields)} is not a date: {error}") from None


def _unit(unit: Value, allowed: tuple[str, ...], name: str) -> str:
    if unit.constant not in allowed:
        raise InvalidArgumentError(f"the unit of {name} is one of {', '.join(allowed)}, in quotes")
    return str(unit.constant)


def _add(time: Value, amount: Value, unit: Value) -> Value:
    name = _unit(unit, _FIELDS[:6], "dateAdd()")
    later = f"({time.sql} + to_{name}s(({amount.sql})::INTEGER))"
    beyond = "error('dateAdd() leaves the years 1 to 9999')"
    return Value(
        f"CASE WHEN year({later}) NOT BETWEEN 1 AND 9999 THEN {beyond} ELSE {later} END", DATETIME
    )


def _difference(end: Value, start: Value, unit: Value) -> Value:
    seconds = _SECONDS[_unit(unit, tuple(_SECONDS), "dateDiff()")]
    return Value(f"((epoch_us({end.sql}) - epoch_us({start.sql})) // {seconds * 10**6})", INT64)


def _format(time: Value, codes: Value) -> Value:
    def translate(code: re.Match[str]) -> str:
        if code[0] not in _CODES:
            raise UnsupportedError(f"the code {code[0]} in dateFormat()")
        return _CODES[code[0]]

    if not isinstance(codes.constant, str):
        raise UnsupportedError("dateFormat() with a format that is not a constant")
    pattern = re.sub(r"%.?", translate, codes.constant, flags=re.DOTALL)
    return Value(f"strftime({time.sql}, {text_sql(pattern)})", STRING)


def _format_as_java(time: Value, pattern: Value) -> Value:
    def formatted(token: str) -> str:
        if token in "XZz":
            raise UnsupportedError(f"the time zone token {token} in date_format()")
        if token in _JAVA_CODES:
            return f"strftime({time.sql}, '{_JAVA_CODES[token]}')"
        if token in _JAVA_PREFIXES:
            code, length = _JAVA_PREFIXES[token]
            return f"left(strftime({time.sql}, '{code}'), {length})"
        return text_sql(token[1:-1].replace("''", "'") or "'" if token[0] == "'" else token)

    if not isinstance(pattern.constant, str):
        raise UnsupportedError("date_format() with a format that is not a constant")
    parts = ["''", *map(formatted, _JAVA_TOKEN.findall(pattern.constant))]
    return unless_null(time, Value(f"concat({', '.join(parts)})", STRING))
