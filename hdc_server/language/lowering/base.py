"""What the rules of one parse share, and the rules for names and constants."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

from hdc_server.core.enums import Dialect, Kind
from hdc_server.core.errors import InvalidArgumentError, ParseError, brief, nearest
from hdc_server.core.limits import Limits
from hdc_server.language.expressions import Literal
from hdc_server.language.literals import read_integer, unquote
from hdc_server.language.statement_limits import check_parameter
from hdc_server.language.tokens import syntax_error

T = TypeVar("T")
NamedValue = tuple[str, Any]

_LARGEST_COUNT = (1 << 63) - 1


class AliasScope(NamedTuple):
    """The aliases that each linear query of a (sub)query starts with, and those outside it."""

    imported: frozenset[str]
    outer: frozenset[str]


class Lowering:
    """The base of the rules. The parser sets `start` and `end` to the span of the current one."""

    def __init__(self, text: str, parameters: Mapping[str, object], limits: Limits) -> None:
        self.start = 0
        self.end = 0
        self.dialect_hints: set[Dialect] = set()
        #: Whether the text, though valid, makes more sense in the other language.
        self.is_doubtful = False
        self._text = text
        self._parameters = parameters
        self._limits = limits
        #: The aliases in scope, as far as the text has been read.
        self._aliases: set[str] = set()
        self._returned: frozenset[str] = frozenset()  # By the latest `return`.
        self._invented = 0
        self._scopes = [AliasScope(frozenset(), frozenset())]

    def _source(self) -> str:
        return self._text[self.start : self.end]

    def _syntax_error(self, problem: str) -> ParseError:
        return syntax_error(self._text, self.start, problem)

    def _new_alias(self) -> str:
        invented = f"~{self._invented}"
        self._invented += 1
        self._aliases.add(invented)
        return invented

    # Rules that only pass on what they matched

    def same(self, value: T) -> T:
        return value

    def several(self, *values: T) -> tuple[T, ...]:
        return values

    def present(self) -> bool:
        return True

    def absent(self) -> bool:
        return False

    def every(self) -> None:
        """`*`, and the like, name nothing in particular."""

    def ignored(self, *_: object) -> None:
        """For a rule whose text has no effect, or is read by an enclosing rule."""

    def options(self, *options: NamedValue) -> dict[str, Any]:
        return self._distinct(options, "option")

    def _distinct(self, pairs: tuple[tuple[str, T], ...], what: str) -> dict[str, T]:
        found: dict[str, T] = {}
        for name, value in pairs:
            if name in found:
                raise self._syntax_error(f"the {what} {brief(name)} is given twice")
            found[name] = value
        return found

    # Names and constants

    def unquoted(self, token: str) -> str:
        return unquote(token)

    def alias(self, name: str) -> str:
        if not name or name.startswith("~"):
            raise self._syntax_error("expected an alias that is not empty and has no leading '~'")
        self._aliases.add(name)
        return name

    def schema_name(self, name: str) -> str | None:
        """The drivers write every schema as `*` in backticks."""
        return None if name == "*" else name

    def identifier(self, text: str) -> str | None:
        return None if text == "*" else text

    def kinds(self, word: str) -> Kind:
        return Kind(word[:4].lower())

    def type(self, *_: object) -> str:
        return self._source()

    def parameter(self, token: str) -> Literal:
        name = unquote(token[1:]) if token[1] == "`" else token[1:]
        if name not in self._parameters:
            hint = nearest(name, self._parameters)
            raise InvalidArgumentError(f"no value was given for the parameter ${name[:80]}{hint}")
        check_parameter(name, self._parameters[name], self._limits)
        return Literal(self._parameters[name])

    def text_parameter(self, parameter: Literal) -> str:
        if not isinstance(parameter.value, str):
            raise self._wrong_parameter(parameter, "text")
        return parameter.value

    def whole_number(self, written: str | Literal) -> int:
        value = read_integer(written) if isinstance(written, str) else written.value
        if isinstance(value, bool) or not isinstance(value, int) or value < 0:
            raise self._wrong_parameter(Literal(value), "a whole number that is not negative")
        if value > _LARGEST_COUNT:
            raise InvalidArgumentError(f"the count {value} is out of range")
        return value

    def _wrong_parameter(self, parameter: Literal, wanted: str) -> InvalidArgumentError:
        return InvalidArgumentError(
            f"the parameter {self._source()} must be {wanted}, not {brief(parameter.value)}"
        )
