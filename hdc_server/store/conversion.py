"""Converts one Python value to a property type."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from decimal import ROUND_HALF_UP, Context, Decimal, InvalidOperation

from hdc_server.core.errors import UnsupportedError, brief
from hdc_server.core.types import INTEGERS, NUMBERS, STRINGS, TEMPORAL, PropertyType

RANGES = {
    "int32": (-(2**31), 2**31 - 1),
    "uint32": (0, 2**32 - 1),
    "int64": (-(2**63), 2**63 - 1),
    "uint64": (0, 2**64 - 1),
}
MAX_FLOAT = 3.4028235677973362e38
STRING_BYTES = 60_000

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NUMBER = re.compile(r"\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,4})?\s*", re.ASCII)
_DATETIME = re.compile(
    r"""\s*(?: (\d{4}|\d\d)[-/](\d\d?)[-/](\d\d?) | (\d{4})(\d\d)(\d\d) )
    (?:[T\ ]+ (?: (\d\d?):(\d\d?)(?::(\d\d?))? | (\d\d)(\d\d)(\d\d) ) (?:\.(\d{1,9}))? )?
    \s*(Z|[+-]\d\d:?[0-5]\d)?\s*""",
    re.VERBOSE | re.ASCII,
)
_PYTHON_TYPES = (
    (bool, "bool"),
    (int, "int64"),
    (float, "double"),
    (Decimal, "double"),
    (str, "text"),
    (bytes, "blob"),
    (datetime, "local datetime"),
    (date, "date"),
)


class MisfitError(ValueError):
    """A value is not of a type. The caller knows the place, and adds it."""


class OutOfRangeError(MisfitError):
    """A value is of the right sort, but too large or too small."""


def fit(value: object, type: PropertyType, zone: tzinfo) -> object:
    """Return `value` as Arrow takes it for `type`. A `timestamp` with no zone is in `zone`."""
    if value is None:
        return None
    if type.item is not None and isinstance(value, list | tuple):
        return [fit(item, type.item, zone) for item in value]
    if type.name in NUMBERS and isinstance(value, int | float | Decimal | str):
        return _fit_number(value, type)
    if type.name in TEMPORAL and isinstance(value, date | str | int):
        return _fit_temporal(value, type, zone)
    if type.name in STRINGS and isinstance(value, str | int | float | Decimal | date):
        return _fit_text(value, type)
    if type.name == "bool" and isinstance(value, int) and value > 0:
        return True  # https://www.ultipa.com/docs/uql/insert
    if type.name == "bool" and isinstance(value, int | str):
        truth = {"1": True, "true": True, "0": False, "false": False}.get(str(value).lower())
        if truth is not None:
            return truth
    if type.name == "blob" and isinstance(value, bytes | str):
        return value.encode() if isinstance(value, str) else value
    raise _misfit(value, type)


def fit_leniently(value: object, type: PropertyType, zone: tzinfo) -> object:
    """As `fit`, but a fraction is cut to a whole number, and another misfit is the default."""
    if type.item is not None and isinstance(value, list | tuple):
        return [fit_leniently(item, type.item, zone) for item in value]
    try:
        return fit(value, type, zone)
    except OutOfRangeError:
        raise
    except MisfitError:
        is_fraction = type.name in INTEGERS and _NUMBER.fullmatch(str(value))
        return int(Decimal(str(value))) if is_fraction else _default_of(type)


def _default_of(type: PropertyType) -> object:
    if type.name in TEMPORAL:
        return fit(_EPOCH, type, UTC)
    return [] if type.item else fit("" if type.name in (*STRINGS, "blob") else 0, type, UTC)


def infer_type(values: Iterable[object]) -> PropertyType | None:
    """The type that an open graph gives to these values; None while they are all null."""
    present = [value for value in values if value is not None]
    if not present:
        return None
    if all(isinstance(value, list) for value in present):
        item = infer_type(item for value in present if isinstance(value, list) for item in value)
        if item is None or item.item is None:
            return PropertyType("list", item or PropertyType("text"))
    names = {
        next((name for python, name in _PYTHON_TYPES if isinstance(value, python)), None)
        for value in present
    }
    name = "double" if names == {"int64", "double"} else next(iter(names))
    if name is None:
        raise UnsupportedError(f"a property value such as {brief(present[0])}")
    if len(names) > 1 and names != {"int64", "double"}:
        raise UnsupportedError(f"a property that mixes types, as in {brief(present)},")
    return PropertyType(name)


def parse_datetime(text: str) -> datetime:
    """Read a date, or a date and time, in any of Ultipa's spellings."""
    match = _DATETIME.fullmatch(text)
    if match is None:
        raise MisfitError(f"{brief(text)} is not a date or a time")
    *digits, fraction, offset = match.groups()
    parts = [int(part) for part in digits if part is not None]
    if match[1] is not None and len(match[1]) == 2:
        parts[0] += 1900 if parts[0] >= 70 else 2000
    year, month, day, hour, minute, second = (*parts, 0, 0, 0)[:6]
    microsecond = int((fraction or "").ljust(6, "0")[:6])
    try:
        return datetime(year, month, day, hour, minute, second, microsecond, _zone_of(offset))
    except ValueError as error:
        raise MisfitError(f"{brief(text)} is not a date or a time: {error}") from None


def _zone_of(offset: str | None) -> tzinfo | None:
    if offset is None:
        return None
    if offset == "Z":
        return UTC
    shift = timedelta(hours=int(offset[1:3]), minutes=int(offset[-2:]))
    return timezone(-shift if offset[0] == "-" else shift)


def _misfit(value: object, type: PropertyType) -> MisfitError:
    return MisfitError(f"{brief(value)} is not of type {type}")


def _out_of_range(value: object, type: PropertyType) -> OutOfRangeError:
    return OutOfRangeError(f"{brief(value)} is out of range for {type}")


def _fit_number(value: int | float | Decimal | str, type: PropertyType) -> object:
    if isinstance(value, str) and not _NUMBER.fullmatch(value):
        raise _misfit(value, type)
    number = Decimal(value.strip()) if isinstance(value, str) else value
    if type.name in INTEGERS:
        low, high = RANGES[type.name]
        if not low <= number <= high:
            raise _out_of_range(value, type)
        if number != int(number):
            raise _misfit(value, type)
        return int(number)
    if type.name == "decimal":
        return _fit_decimal(number, type)
    if isinstance(number, float) and not math.isfinite(number):
        return number
    largest = MAX_FLOAT if type.name == "float" else sys.float_info.max
    if not -largest <= number <= largest:
        raise _out_of_range(value, type)
    return float(number)


def _fit_decimal(number: int | float | Decimal, type: PropertyType) -> Decimal:
    exact = Decimal(repr(number)) if isinstance(number, float) else Decimal(number)
    digits = Context(prec=type.precision, rounding=ROUND_HALF_UP)
    try:
        if exact.is_finite():
            return exact.quantize(Decimal(1).scaleb(-type.scale), context=digits)
    except InvalidOperation:
        pass
    raise _out_of_range(number, type)


def _fit_text(value: object, type: PropertyType) -> str:
    text = str(value).lower() if isinstance(value, bool) else str(value)
    if type.name == "string" and len(text) * 4 > STRING_BYTES < len(text.encode()):
        raise OutOfRangeError(f"a string holds at most {STRING_BYTES:,} bytes; use the type text")
    return text


def _fit_temporal(value: date | str | int, type: PropertyType, zone: tzinfo) -> object:
    try:
        if isinstance(value, int):
            if type.name != "timestamp" or isinstance(value, bool):
                raise _misfit(value, type)
            when = _EPOCH + timedelta(seconds=value)
        elif isinstance(value, str):
            when = parse_datetime(value)
        else:
            when = value if isinstance(value, datetime) else datetime(*value.timetuple()[:3])
        if type.name == "timestamp":
            when = when.replace(tzinfo=when.tzinfo or zone, microsecond=0).astimezone(UTC)
            if not 0 <= when.timestamp() <= RANGES["uint32"][1]:
                raise _out_of_range(value, type)
            return when
        if when.tzinfo is not None:
            when = when.astimezone(zone).replace(tzinfo=None)
    except OverflowError:
        raise _out_of_range(value, type) from None
    return when.date() if type.name == "date" else when
