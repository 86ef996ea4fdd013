"""Type inference that is quicker with operators, and with `min`, `max` and `int`.

numba tries every overload of an operator at each use, in each round of inference. It compiles
those three built-ins as functions of their own, for each type.
"""

from __future__ import annotations

import operator
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

from numba import types


class _QuickTyping:
    def __init__(self, context: Any) -> None:
        self._context = context
        self._resolve_operator = cache(partial(context.resolve_function_type, kws={}))
        self.resolve_setitem = cache(context.resolve_setitem)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, kws: Any) -> Any:
        called = getattr(function, "typing_key", function)
        if getattr(called, "__module__", None) == operator.add.__module__:
            return self._resolve_operator(function, tuple(args))
        if is_simple_call(called, args) and not kws:
            plain = [types.unliteral(each) for each in args]
            truncates = called is int and isinstance(plain[0], types.Float)
            result = types.intp if truncates else self._context.unify_types(*plain)
            return result(*plain)  # A signature.
        return self._context.resolve_function_type(function, args, kws)


@cache
def quick_typing(context: Any) -> Any:
    """A stand-in for one of numba's typing contexts, which remembers its answers."""
    return _QuickTyping(context)


def is_simple_call(function: object, args: Sequence[Any]) -> bool:
    """Whether it is `int` of one number, or `min` or `max` of two."""
    are_numbers = all(isinstance(each, types.Integer | types.Float) for each in args)
    return are_numbers and (function, len(args)) in ((int, 1), (min, 2), (max, 2))
