"""Decorators that hand functions to numba on first use, so that importing a kernel is free.

    @kernel
    def degrees(csr: Csr) -> NDArray[np.uint32]:
        return csr.offsets[1:] - csr.offsets[:-1]

Compiled code can call any `kernel`, `inline` or `intrinsic` function. It does not check indices,
unless the environment has NUMBA_BOUNDSCHECK=1.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any, TypeVar, cast, overload

from hdc_server.kernels.runtime.fingerprint import Wrapper, names_used

F = TypeVar("F", bound=Callable[..., Any])


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(*, allocates: bool) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, *, allocates: bool = True) -> Any:
    """Make a compiled function that Python can call. It releases the GIL, and is cached on disk.

    With `allocates=False`, it and all that it calls can neither create nor return an array. In
    exchange numba counts no references, which takes atomic instructions out of loops that slice
    arrays or pass them on.
    """
    if function is None:
        return lambda decorated: _Kernel(decorated, allocates)
    return _Kernel(function, allocates)


def inline(function: F) -> F:
    """Make a part of a kernel, which is inlined into each caller. Python cannot call it."""
    return cast(F, _Inline(function))


def intrinsic(typer: Callable[..., Any]) -> Callable[..., Any]:
    """`numba.extending.intrinsic`, put off until a kernel needs it."""
    return _Intrinsic(typer)


class _Deferred(Wrapper):
    """A function that numba has not seen until `built_for` is called."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._lock = threading.Lock()
        self._built: dict[bool, Any] = {}

    def __call__(self, *arguments: object) -> Any:
        raise TypeError(f"only compiled code can call {self.function.__name__}")

    def built_for(self, allocates: bool) -> Any:
        """numba's object for the function. Callers and callees must agree on reference counts."""
        with self._lock:
            if allocates not in self._built:
                self._built[allocates] = self._build(allocates)
            return self._built[allocates]

    def _build(self, allocates: bool) -> Any:
        raise NotImplementedError

    def _linked(self, allocates: bool) -> FunctionType:
        """A copy of the function that sees numba's objects in place of ours."""
        function = self.function
        names = names_used(function.__code__)

        def linked(scope: dict[str, Any]) -> dict[str, Any]:
            used = {name: scope[name] for name in names if name in scope}
            return {
                name: value.built_for(allocates)
                for name, value in used.items()
                if isinstance(value, _Deferred) and value is not self
            }

        scope = function.__globals__ | linked(function.__globals__)
        for name in names:
            module = scope.get(name)
            if isinstance(module, ModuleType) and (callees := linked(vars(module))):
                scope[name] = ModuleType(module.__name__)
                vars(scope[name]).update(vars(module) | callees)
        return FunctionType(
            function.__code__, scope, function.__name__, function.__defaults__, function.__closure__
        )


class _Kernel(_Deferred):
    def __init__(self, function: Callable[..., Any], allocates: bool) -> None:
        super().__init__(function)
        self._allocates = allocates

    def __call__(self, *arguments: object) -> Any:
        return (self._built.get(self._allocates) or self.built())(*arguments)

    def built(self) -> Any:
        """numba's dispatcher for calls from Python."""
        return self.built_for(self._allocates)

    def _build(self, allocates: bool) -> Any:
        from hdc_server.kernels.runtime import numba_internals

        options = numba_internals.options(allocates=allocates, inlined=False)
        return numba_internals.cached_dispatcher(self._linked(allocates), options, self)


class _Inline(_Deferred):
    def _build(self, allocates: bool) -> Any:
        import numba

        from hdc_server.kernels.runtime import numba_internals

        options = numba_internals.options(allocates=allocates, inlined=True)
        return numba.njit(**options)(self._linked(allocates))


class _Intrinsic(_Deferred):
    is_compiled = False

    def _build(self, allocates: bool) -> Any:
        from numba import extending

        return extending.intrinsic(self.function)
