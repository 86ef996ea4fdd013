"""A digest of a function and of everything that it refers to, to name its machine code by.

numba freezes whatever a function reads from outside into the code: constants, arrays, the field
order of named tuples, and the functions that it calls. So the digest follows all of them, by
value. A value of a kind that we cannot follow is an error, never left out.
"""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Callable
from enum import Enum
from types import CodeType, FunctionType, ModuleType
from typing import Any, cast

import numpy as np

#: Their functions and classes are known by name, because the cache is also named by their versions.
_LIBRARIES = frozenset({"llvmlite", "numba", "numpy", *sys.stdlib_module_names})

_SCALARS = (type(None), type(...), int, float, complex, str, bytes, slice, range)


class UnknownValueError(TypeError):
    """We cannot tell when this value changes, so code that depends on it must not be cached."""


class Wrapper:
    """A decorated function. Its digest is that of `function` and of the wrapper's class."""

    #: Whether numba compiles the function, rather than running it while it compiles another.
    is_compiled = True

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = cast(FunctionType, function)


def fingerprint(*values: object) -> str:
    """A digest that is the same in every process, and changes whenever one of the values does."""
    return hashlib.sha256(repr(_Describer(True, {}).describe(values)).encode()).hexdigest()


def names_used(code: CodeType) -> list[str]:
    """The global and attribute names in some code, and in the functions nested in it."""
    nested = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return sorted({*code.co_names, *(name for inner in nested for name in names_used(inner))})


class _Describer:
    """Turns values into nested lists of scalars. A function met again is given by its number."""

    def __init__(self, is_compiled: bool, functions: dict[FunctionType, int]) -> None:
        self._is_compiled = is_compiled
        self._functions = functions

    def describe(self, value: Any) -> object:
        match value:
            case Enum():
                return [self.describe(type(value)), value.name]
            case np.ndarray() | np.generic() if not value.dtype.hasobject:
                return [repr(value.dtype), value.shape, value.strides, value.tobytes()]
            case _ if isinstance(value, (*_SCALARS, np.dtype)):
                return [type(value).__name__, repr(value)]
            case tuple() | list():
                return [self.describe(type(value)), *map(self.describe, value)]
            case frozenset():
                return sorted(repr(self.describe(item)) for item in value)
            case dict():
                return self.describe(list(value.items()))
            case CodeType():
                return self._code(value)
            case Wrapper():
                inner = _Describer(value.is_compiled, self._functions)
                return [type(value).__name__, inner._function(value.function)]
            # Compiled code can call a plain function only through an overload, which we cannot see.
            case FunctionType() if not (self._is_compiled or _is_from_library(value)):
                return self._function(value)
            case type() if issubclass(value, Enum):
                members = {name: member.value for name, member in value.__members__.items()}
                return [_name(value), issubclass(value, int), self.describe(members)]
            case type() if issubclass(value, tuple) and hasattr(value, "_fields"):
                return [_name(value), value._fields]
            # A class that an intrinsic emits its code with.
            case type() if not self._is_compiled and _has_only_methods(value):
                return [_name(value), self.describe(_members(value))]
        return self._library_object(value)

    def _library_object(self, value: Any) -> object:
        import numba

        if isinstance(value, numba.types.Type):
            # Its name omits the fields of a named tuple, but its key has the class.
            return [_name(type(value)), str(value), self.describe(value.key)]
        # What a library's decorator returns, such as `numba.njit`'s, holds code of someone else's.
        inner = getattr(value, "__wrapped__", value)
        if hasattr(value, "__name__") and _is_from_library(inner):
            return _name(value)
        raise UnknownValueError(f"cannot fingerprint {value!r}")

    def _function(self, function: FunctionType) -> object:
        if function in self._functions:
            return self._functions[function]
        self._functions[function] = len(self._functions)
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        names = names_used(function.__code__)
        return [
            _name(function),
            self.describe([function.__code__, function.__defaults__, function.__kwdefaults__]),
            self.describe(cells),
            self._scope(function.__globals__, names, ()),
        ]

    def _code(self, code: CodeType) -> object:
        """Without line numbers, so that a new comment compiles nothing again."""
        counts = code.co_argcount, code.co_kwonlyargcount, code.co_flags
        names = code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars
        return [counts, names, code.co_code, code.co_exceptiontable, self.describe(code.co_consts)]

    def _scope(self, scope: dict[str, Any], names: list[str], path: tuple[str, ...]) -> object:
        """The values of those `names` that are in `scope`, or in a module reached through it."""
        described = []
        for name in filter(scope.__contains__, names):
            value = scope[name]
            if not isinstance(value, ModuleType):
                described.append([name, self.describe(value)])
            elif _is_from_library(value) or value.__name__ in path:
                described.append([name, value.__name__])
            else:
                described.append([name, self._scope(vars(value), names, (*path, value.__name__))])
        return described


def _members(kind: type) -> dict[str, object]:
    """What a class defines, without the entries that Python adds."""
    return {
        name: member
        for name, member in vars(kind).items()
        if isinstance(member, FunctionType) or not name.startswith("__")
    }


def _has_only_methods(kind: type) -> bool:
    is_plain = kind.__bases__ == (object,) and not _is_from_library(kind)
    return is_plain and all(isinstance(each, FunctionType) for each in _members(kind).values())


def _is_from_library(value: object) -> bool:
    module = getattr(value, "__name__" if isinstance(value, ModuleType) else "__module__", None)
    return str(module or type(value).__module__).partition(".")[0] in _LIBRARIES


def _name(value: Any) -> str:
    return f"{getattr(value, '__module__', '')}.{getattr(value, '__qualname__', value.__name__)}"
