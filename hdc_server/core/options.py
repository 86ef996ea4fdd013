"""The one checker of named options: unknown names, legal values and defaults.

>>> declared = [Option("limit", integer(0), default=10), Option("order", one_of("asc", "desc"))]
>>> check("sort()", declared, {"order": "DESC"})
{'limit': 10, 'order': 'desc'}
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hdc_server.core.enums import PropertyRef
from hdc_server.core.errors import InvalidArgumentError, brief, nearest

_MAX_UUID = 2**64 - 1
#: More than any count, and yet with room in 64 bits for sums.
_MAX_INTEGER = 2**62


@dataclass(frozen=True)
class Domain:
    """A set of legal values. `read` converts one, or returns None for any other value.

    `choices` lists them as a user would write them, where they are few.
    """

    description: str
    read: Callable[[object], object]
    choices: tuple[object, ...] = ()


@dataclass(frozen=True)
class Option:
    """One named option. `default` is as a user would write it; `aliases` are other names."""

    name: str
    domain: Domain
    description: str = ""
    default: object = None
    required: bool = False
    aliases: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name, *self.aliases)


def check(
    owner: str | None, options: Sequence[Option], given: object, noun: str = "option"
) -> dict[str, Any]:
    """Read the map that a user gave into values by option name, defaults included.

    A null is the same as leaving the option out, and what is unset is None. Messages call
    the options by `noun`, and name their `owner`, such as "write()", if there is one.
    """
    if not isinstance(given, Mapping):
        raise InvalidArgumentError(f"{owner or 'this'} takes a map, not {brief(given)}")
    check_names(owner, [name for option in options for name in option.names], given, noun)
    return {option.name: _read(owner, option, given, noun) for option in options}


def check_names(
    owner: str | None, known: Collection[str], given: Iterable[str], noun: str = "option"
) -> None:
    """Refuse the first name that is not known, with the nearest one or else all of them."""
    for name in given:
        if name not in known:
            problem = f"{owner} has no {noun}" if owner else f"unknown {noun}"
            listing = f"; the {noun}s are {', '.join(known)}" if known else "; it takes none"
            hint = nearest(str(name), known) or listing
            raise InvalidArgumentError(f"{problem} {brief(name)}{hint}")


def _read(owner: str | None, option: Option, given: Mapping[str, object], noun: str) -> object:
    names = [name for name in option.names if given.get(name) is not None]
    subject, expected = owner or "this", option.domain.description
    if len(names) > 1:
        raise InvalidArgumentError(f"{subject} takes {' or '.join(map(repr, names))}, not both")
    if not names:
        if option.required:
            raise InvalidArgumentError(f"{subject} needs {option.name!r}: {expected}")
        return None if option.default is None else option.domain.read(option.default)
    written = given[names[0]]
    value = option.domain.read(written)
    if value is None:
        place = f"{noun} {names[0]!r}" + (f" of {owner}" if owner else "")
        raise InvalidArgumentError(f"{place} must be {expected}, not {brief(written)}")
    return value


def one_of(*choices: str) -> Domain:
    """A word in any case. It reads as the choice itself, so members of a `StrEnum` stay such."""
    by_word = {choice.lower(): choice for choice in choices}
    *others, last = (f"'{choice}'" for choice in choices)
    return Domain(
        f"{', '.join(others)} or {last}" if others else last,
        lambda value: by_word.get(value.lower()) if isinstance(value, str) else None,
        choices,
    )


def integer(minimum: int, maximum: int | None = None) -> Domain:
    """A whole number within inclusive bounds."""

    def read(value: object) -> int | None:
        whole = _whole_number(value)
        if whole is None or whole < minimum or (maximum is not None and whole > maximum):
            return None
        return min(whole, _MAX_INTEGER)

    bounds = f"of at least {minimum}" if maximum is None else f"from {minimum} to {maximum}"
    return Domain(f"an integer {bounds}", read)


def number(description: str, accepts: Callable[[float], bool]) -> Domain:
    """A finite number that passes a test, as in `number("a number below 1", lambda x: x < 1)`."""

    def read(value: object) -> float | None:
        if isinstance(value, bool) or not isinstance(value, int | float):
            return None
        if not -math.inf < value < math.inf:
            return None
        real = float(max(-1e308, min(value, 1e308)))
        return real if accepts(real) else None

    return Domain(description, read)


def single(item: Domain) -> Domain:
    """One value, bare or as a list of one."""

    def read(value: object) -> object:
        items = _as_list(value)
        return item.read(items[0]) if len(items) == 1 else None

    return Domain(f"{item.description}, bare or as a list of one", read)


def several(item: Domain) -> Domain:
    """One value or a list of them, read as a tuple."""

    def read(value: object) -> tuple[object, ...] | None:
        items = tuple(item.read(each) for each in _as_list(value))
        return None if None in items else items

    return Domain(f"{item.description}, or a list of them", read, item.choices)


def _as_list(value: object) -> Sequence[object]:
    return value if isinstance(value, list | tuple) else [value]


def _whole_number(value: object) -> int | None:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value if isinstance(value, int) and not isinstance(value, bool) else None


def _read_flag(value: object) -> bool | None:
    return bool(value) if isinstance(value, int | float) and value in (0, 1) else None


def _read_id(value: object) -> str | None:
    if isinstance(value, str):
        return value
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else None


def _read_uuid(value: object) -> int | None:
    is_digits = isinstance(value, str) and value.isdecimal() and len(value) <= 20
    whole = int(str(value)) if is_digits else _whole_number(value)
    return whole if whole is not None and 0 <= whole <= _MAX_UUID else None


def _read_property(value: object) -> PropertyRef | None:
    if not isinstance(value, str) or not value:
        return None
    if not value.startswith("@") or "." not in value:
        return PropertyRef(None, value)
    schema, _, name = value[1:].partition(".")
    return PropertyRef(None if schema == "*" else schema.strip("`"), name.strip("`"))


#: Both take 0, 1, true and false; they differ only in how messages describe them.
FLAG = Domain("0 or 1", _read_flag, (0, 1))
BOOLEAN = Domain("true or false", _read_flag, (False, True))
TEXT = Domain("text in quotes", lambda value: value if isinstance(value, str) else None)
MAP = Domain("a map", lambda value: value if isinstance(value, Mapping) else None)
POSITIVE_NUMBER = number("a number above 0", lambda value: value > 0)
NON_NEGATIVE_NUMBER = number("a number of at least 0", lambda value: value >= 0)
NODE_ID = Domain("a node's _id", _read_id)
NODE_UUID = Domain("a node's _uuid", _read_uuid)
PROPERTY = Domain("a property as 'name' or '@schema.name'", _read_property)
