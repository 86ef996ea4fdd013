"""The values of string and number tokens."""

from __future__ import annotations

import math
import re
import sys
from decimal import Decimal, InvalidOperation

from hdc_server.core.errors import InvalidArgumentError, brief

_SMALLEST_INTEGER = -(1 << 63)
_LARGEST_INTEGER = (1 << 64) - 1
_MOST_DIGITS = 80  # Spares `int` a text that it would refuse, or take long over.

_ESCAPE = r"\\(?:x[0-9a-fA-F]{2}|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|.)"
_CHARACTERS = dict(zip("nrtbfva0\\'\"`", "\n\r\t\b\f\v\a\0\\'\"`", strict=True))


def unquote(token: str) -> str:
    """The text of a string in any kind of quotes, or of a name in backticks."""
    quote = token[-1]
    body = token[1:-1]
    if token[0] == "@":
        return body[1:].replace("''", "'")
    if quote == "`":
        return body.replace("``", "`")
    if "\\" not in body and quote not in body:
        return body
    if len(token) > 6 and token[:3] == token[-3:] == quote * 3 and token[3] != quote:
        return _whole_characters(re.sub(_ESCAPE, _unescape, token[3:-3]))
    return _whole_characters(re.sub(f"{_ESCAPE}|{quote}{quote}", _unescape, body))


def _unescape(match: re.Match[str]) -> str:
    escape = match[0]
    if escape[0] != "\\":
        return escape[0]
    if len(escape) == 2:
        # An unknown escape stays as it is: the manual writes "\." in regular expressions.
        return _CHARACTERS.get(escape[1], escape)
    if (code := int(escape[2:], 16)) > 0x10FFFF:
        raise InvalidArgumentError(f"the escape {escape} names no character")
    return chr(code)


def _whole_characters(text: str) -> str:
    """Join the surrogate pairs that JSON writers escape one half at a time."""
    try:
        return text.encode("utf-16", "surrogatepass").decode("utf-16")
    except UnicodeDecodeError:
        raise InvalidArgumentError(f"the text {brief(text)} holds a lone surrogate") from None


def read_integer(token: str) -> int:
    if len(token) > _MOST_DIGITS:
        raise _out_of_range(token)
    try:
        return checked_integer(int(token, 0 if token[1:2].isalpha() else 10))
    except ValueError:
        raise InvalidArgumentError(f"{brief(token)} is not a number") from None


def checked_integer(value: int) -> int:
    if not _SMALLEST_INTEGER <= value <= _LARGEST_INTEGER:
        raise _out_of_range(str(value) if value.bit_length() < 1000 else hex(value))
    return value


class _LongFraction(float):
    """A double whose `repr` keeps all the digits written, for a decimal property to store."""

    def __init__(self, digits: str) -> None:
        self._digits = digits

    def __repr__(self) -> str:
        return self._digits


def read_float(token: str) -> float:
    if math.isinf(value := float(token)):
        raise InvalidArgumentError(f"the number {brief(token, 40)} is out of range for a double")
    is_exact = len(token) <= sys.float_info.dig or token == repr(value)
    return value if is_exact else _LongFraction(token)


def negated_float(value: float) -> float:
    digits = repr(value)
    return type(value)(digits[1:] if digits.startswith("-") else f"-{digits}")


def decimal_places(number: str) -> int:
    try:
        return max(-int(Decimal(number).as_tuple().exponent), 0)
    except (InvalidOperation, ValueError):
        raise InvalidArgumentError(f"{brief(number)} is not a decimal") from None


def _out_of_range(digits: str) -> InvalidArgumentError:
    return InvalidArgumentError(f"the integer {brief(digits, 40)} is out of range for 64 bits")
