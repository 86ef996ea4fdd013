"""What a scalar function is."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from hdc_server.core.errors import InvalidArgumentError
from hdc_server.query.expressions.typed_sql import NULL, Value
from hdc_server.query.expressions.types import Type

#: Checks and converts one argument, given the function's name for the message.
ArgumentCheck = Callable[[Value, str], Value]


@dataclass(frozen=True)
class Function:
    """A scalar function: a check for each argument, and what builds its SQL.

    The last `optional` arguments may be left out; if `variadic`, the last may be repeated. One
    that `is_volatile` gives another value at each call.
    """

    takes: tuple[ArgumentCheck, ...]
    build: Callable[..., Value]
    optional: int = 0
    variadic: bool = False
    is_volatile: bool = False

    def call(self, name: str, arguments: Sequence[Value]) -> Value:
        minimum, maximum = len(self.takes) - self.optional, len(self.takes)
        if len(arguments) < minimum or (len(arguments) > maximum and not self.variadic):
            wanted = f"{minimum} or more" if self.variadic else f"{minimum} to {maximum}"
            wanted = str(minimum) if wanted == f"{minimum} to {minimum}" else wanted
            noun = "argument" if wanted == "1" else "arguments"
            raise InvalidArgumentError(f"{name}() takes {wanted} {noun}, not {len(arguments)}")
        checks = (self.takes[min(place, maximum - 1)] for place in range(len(arguments)))
        checked = []
        for take, argument in zip(checks, arguments, strict=True):
            try:
                checked.append(take(argument, f"{name}()"))
            except InvalidArgumentError:
                if argument.type == NULL.type:  # Such as the path of a search that never ran.
                    return NULL
                raise
        return self.build(*checked)


#: By name in lower case. Several names for one function are separated by spaces.
Functions = Mapping[str, Function]


def template(sql: str, returns: Type, *takes: ArgumentCheck, optional: int = 0) -> Function:
    """A function from its SQL, in which `{0}`, `{1}`... are the arguments, and `{all}` all."""

    def build(*arguments: Value) -> Value:
        texts = [argument.sql for argument in arguments]
        return Value(f"({sql.format(*texts, all=', '.join(texts))})::{returns.sql}", returns)

    return Function(takes, build, optional)


def anything(value: Value, _: str) -> Value:
    return value
