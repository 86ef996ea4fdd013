"""What a scalar function is."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from hdc_server.core.errors import InvalidArgumentError
from hdc_server.query.expressions.types import Type
from hdc_server.query.expressions.values import Value

#: Checks and converts one argument, given the function's name for the message.
Taker = Callable[[Value, str], Value]


@dataclass(frozen=True)
class Function:
    """The last `optional` arguments may be left out; if `variadic`, the last may be repeated."""

    takes: tuple[Taker, ...]
    build: Callable[..., Value]
    optional: int = 0
    variadic: bool = False

    def call(self, name: str, arguments: Sequence[Value]) -> Value:
        least, most = len(self.takes) - self.optional, len(self.takes)
        if len(arguments) < least or (len(arguments) > most and not self.variadic):
            wanted = f"{least} or more" if self.variadic else f"{least} to {most}"
            wanted = str(least) if wanted == f"{least} to {least}" else wanted
            noun = "argument" if wanted == "1" else "arguments"
            raise InvalidArgumentError(f"{name}() takes {wanted} {noun}, not {len(arguments)}")
        takers = (self.takes[min(place, most - 1)] for place in range(len(arguments)))
        return self.build(
            *(take(a, f"{name}()") for take, a in zip(takers, arguments, strict=True))
        )


#: By name in lower case. Several names for one function are separated by spaces.
Functions = Mapping[str, Function]


def template(sql: str, returns: Type, *takes: Taker, optional: int = 0) -> Function:
    """`{0}`, `{1}`... are the arguments, and `{all}` is all that were given."""

    def build(*arguments: Value) -> Value:
        texts = [argument.sql for argument in arguments]
        return Value(f"({sql.format(*texts, all=', '.join(texts))})::{returns.sql}", returns)

    return Function(takes, build, optional)


def anything(value: Value, _: str) -> Value:
    return value
