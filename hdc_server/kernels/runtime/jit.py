"""Decorators that hand functions to numba on first use, so that importing a kernel is free.

Compiled code calls another `kernel`, `step` or `intrinsic` by its bare name. It cannot allocate:
without reference counts an array costs nothing to pass, and Python owns all the memory.
"""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """An entry point from Python. It releases the GIL, and its machine code is kept on disk."""
    return cast(F, _Kernel(function))


def inline(function: F) -> F:
    """A part of a kernel, inlined into each caller. Python cannot call it."""
    return cast(F, _Inline(function))


def intrinsic(typer: Callable[..., Any]) -> Callable[..., Any]:
    """`numba.extending.intrinsic`, put off until a kernel needs it."""
    return _Intrinsic(typer)


class _Deferred:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = cast(FunctionType, function)
        self._lock = threading.Lock()
        self._built: Any = None

    def __call__(self, *arguments: object) -> Any:
        raise TypeError(f"only compiled code can call {self._function.__name__}")

    def built(self) -> Any:
        """What numba makes of the function."""
        with self._lock:
            if self._built is None:
                self._built = self._build()
            return self._built

    @cached_property
    def fingerprint(self) -> str:
        """Changes with this function's file, its constants, and those of all that it calls."""
        digest = hashlib.sha256(Path(self._function.__code__.co_filename).read_bytes())
        digest.update(repr(_OPTIONS).encode())
        for value in self._globals_used().values():
            if isinstance(value, _Deferred):
                digest.update(value.fingerprint.encode())
            elif isinstance(value, int | float):
                digest.update(repr(value).encode())
        return digest.hexdigest()

    def _build(self) -> Any:
        raise NotImplementedError

    def _globals_used(self) -> dict[str, object]:
        scope = self._function.__globals__
        used = {name: scope[name] for name in self._function.__code__.co_names if name in scope}
        return {name: value for name, value in used.items() if value is not self}

    def _linked(self) -> FunctionType:
        """A copy of the function that sees numba's objects in place of ours."""
        function = self._function
        scope = dict(function.__globals__)
        for name, value in self._globals_used().items():
            if isinstance(value, _Deferred):
                scope[name] = value.built()
        return FunctionType(function.__code__, scope, function.__name__, function.__defaults__)


class _Kernel(_Deferred):
    def __call__(self, *arguments: object) -> Any:
        return (self._built or self.built())(*arguments)

    def _build(self) -> Any:
        import numba

        from hdc_server.kernels.runtime.disk_cache import keep_on_disk

        dispatcher = numba.njit(**_OPTIONS)(self._linked())
        keep_on_disk(dispatcher, self.fingerprint)
        return dispatcher


class _Inline(_Deferred):
    def _build(self) -> Any:
        import numba

        return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(self._linked())


class _Intrinsic(_Deferred):
    def _build(self) -> Any:
        from numba import extending

        return extending.intrinsic(self._function)
