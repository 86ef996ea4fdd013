"""Declared parameters, from which come the checks, `show().algo()` and the reference page."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hdc_server.core.enums import PropertyRef
from hdc_server.core.errors import InvalidArgumentError, brief, nearest

#: Checked values by parameter name, defaults included. What is unset is None.
Arguments = Mapping[str, Any]

_LARGEST_UUID = 2**64 - 1
#: More than any count, and yet with room in 64 bits for sums.
_LARGEST_INTEGER = 2**62


@dataclass(frozen=True)
class Values:
    """A set of legal values. `read` converts one, or returns None for any other value."""

    description: str
    read: Callable[[object], object]


@dataclass(frozen=True)
class Parameter:
    """`default` is written as a user would write it. `aliases` are other accepted names."""

    name: str
    values: Values
    description: str
    default: object = None
    required: bool = False
    aliases: tuple[str, ...] = ()


def check(
    algorithm: str, parameters: Sequence[Parameter], given: Mapping[str, object]
) -> Arguments:
    """Read what the user gave. A null is the same as leaving the parameter out."""
    known = [name for parameter in parameters for name in (parameter.name, *parameter.aliases)]
    for name in given:
        if name not in known:
            hint = nearest(name, known) or f"; it takes {', '.join(known)}"
            raise InvalidArgumentError(f"{algorithm} has no parameter {brief(name)}{hint}")
    return {parameter.name: _read(algorithm, parameter, given) for parameter in parameters}


def _read(algorithm: str, parameter: Parameter, given: Mapping[str, object]) -> object:
    names = [name for name in (parameter.name, *parameter.aliases) if given.get(name) is not None]
    expected = parameter.values.description
    if len(names) > 1:
        raise InvalidArgumentError(f"{algorithm} takes {' or '.join(map(repr, names))}, not both")
    if not names:
        if parameter.required:
            raise InvalidArgumentError(f"{algorithm} needs {parameter.name!r}: {expected}")
        return None if parameter.default is None else parameter.values.read(parameter.default)
    written = given[names[0]]
    value = parameter.values.read(written)
    if value is None:
        raise InvalidArgumentError(
            f"parameter {names[0]!r} of {algorithm} must be {expected}, not {brief(written)}"
        )
    return value


def one_of(*choices: str) -> Values:
    """A word in any case. It reads as the choice itself, so members of a `StrEnum` stay such."""
    by_word = {choice.lower(): choice for choice in choices}
    *others, last = (f"'{choice}'" for choice in choices)
    return Values(
        f"{', '.join(others)} or {last}" if others else last,
        lambda value: by_word.get(value.lower()) if isinstance(value, str) else None,
    )


def integer(least: int) -> Values:
    def read(value: object) -> int | None:
        whole = _whole_number(value)
        return min(whole, _LARGEST_INTEGER) if whole is not None and whole >= least else None

    return Values(f"an integer of at least {least}", read)


def single(item: Values) -> Values:
    """One value, bare or as a list of one."""

    def read(value: object) -> object:
        items = _as_list(value)
        return item.read(items[0]) if len(items) == 1 else None

    return Values(f"{item.description}, bare or as a list of one", read)


def several(item: Values) -> Values:
    """One value or a list of them, read as a tuple."""

    def read(value: object) -> tuple[object, ...] | None:
        items = tuple(item.read(each) for each in _as_list(value))
        return None if None in items else items

    return Values(f"{item.description}, or a list of them", read)


def _as_list(value: object) -> Sequence[object]:
    return value if isinstance(value, list | tuple) else [value]


def _whole_number(value: object) -> int | None:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value if isinstance(value, int) and not isinstance(value, bool) else None


def _read_flag(value: object) -> bool | None:
    return bool(value) if isinstance(value, int | float) and value in (0, 1) else None


def _read_positive(value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return float(min(value, 1e308)) if 0 < value < math.inf else None


def _read_id(value: object) -> str | None:
    if isinstance(value, str):
        return value
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else None


def _read_uuid(value: object) -> int | None:
    is_digits = isinstance(value, str) and value.isdecimal() and len(value) <= 20
    whole = int(str(value)) if is_digits else _whole_number(value)
    return whole if whole is not None and 0 <= whole <= _LARGEST_UUID else None


def _read_property(value: object) -> PropertyRef | None:
    if not isinstance(value, str) or not value:
        return None
    if not value.startswith("@") or "." not in value:
        return PropertyRef(None, value)
    schema, _, name = value[1:].partition(".")
    return PropertyRef(None if schema == "*" else schema.strip("`"), name.strip("`"))


FLAG = Values("0 or 1", _read_flag)
POSITIVE_NUMBER = Values("a number above 0", _read_positive)
NODE_ID = Values("a node's _id", _read_id)
NODE_UUID = Values("a node's _uuid", _read_uuid)
PROPERTY = Values("a property as 'name' or '@schema.name'", _read_property)
