"""The way to numba's private interfaces, each with a slower way to go if it has changed.

pyproject.toml caps numba at the newest release that these were tested with.
"""

from __future__ import annotations

import threading
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from types import FunctionType
from typing import Any, cast

import numba
from llvmlite import ir

from hdc_server.kernels.runtime.code_cache import CodeCache
from hdc_server.kernels.runtime.fingerprint import UnknownValueError, Wrapper, fingerprint

_SHORT_CUTS_RELEASE = (0, 68)
_SET_UP_LOCK = threading.Lock()


def options(*, allocates: bool, inlined: bool) -> dict[str, object]:
    """The options for `numba.njit`. Private ones only save time, so unknown ones are dropped."""
    private = {"_nrt": allocates, "no_cfunc_wrapper": True, "no_cpython_wrapper": inlined}
    known = _private("numba.core.cpu", "CPUTargetOptions")
    public: dict[str, object] = {"nogil": True, "error_model": "numpy", "forceinline": inlined}
    with _SET_UP_LOCK:
        if compiler := _compiler():
            public["pipeline_class"] = compiler
    return public | {name: value for name, value in private.items() if hasattr(known, name)}


def cached_dispatcher(function: FunctionType, options: dict[str, object], source: Wrapper) -> Any:
    """`numba.njit(function)`, with its machine code kept on disk under the name of `source`.

    If that cannot be done, or there is nowhere to write, each process compiles afresh. We never
    fall back on numba's own cache, which can run stale code.
    """
    with suppress(AttributeError, OSError, RuntimeError, UnknownValueError):
        dispatcher = numba.njit(cache=True, **options)(function)
        dumps = _private("numba.core.serialize", "dumps")
        if dumps and hasattr(dispatcher._cache, "_cache_file"):
            settings = {name: repr(value) for name, value in options.items()}
            digest = fingerprint(source, settings, _runtime_source())
            directory = Path(dispatcher.stats.cache_path)
            dispatcher._cache._cache_file = CodeCache(directory, function.__name__, digest, dumps)
            return dispatcher
    return numba.njit(**options)(function)


def element_pointer(
    context: Any, builder: Any, array_type: Any, value: Any, index: Any, *, checked: bool
) -> Any:
    """Emit the address of an element of the array `value`. The index has 64 bits.

    If `checked`, it is tested whenever numba's bounds checks are on.
    """
    array = context.make_array(array_type)(context, builder, value)
    if item_pointer := _private("numba.core.cgutils", "get_item_pointer"):
        is_checked = checked and bool(numba.config.BOUNDSCHECK)
        return item_pointer(context, builder, array_type, array, [index], boundscheck=is_checked)
    offset = builder.mul(index, builder.extract_value(array.strides, 0))
    address = builder.add(builder.ptrtoint(array.data, ir.IntType(64)), offset)
    return builder.inttoptr(address, array.data.type)


@cache
def _compiler() -> type | None:
    """The compiler in `compiler/`, if this is the release of numba that it was written for."""
    if numba.version_info.short != _SHORT_CUTS_RELEASE:
        return None
    try:
        pipeline = import_module("hdc_server.kernels.runtime.compiler.pipeline")
    except ImportError:
        return None
    pipeline.import_array_functions()
    return cast(type, pipeline.KernelCompiler)


@cache
def _runtime_source() -> list[bytes]:
    """The files that shape every kernel's code without being referred to by any."""
    this = Path(__file__)
    paths = this.with_name("jit.py"), this, *sorted(this.with_name("compiler").glob("*.py"))
    return [path.read_bytes() for path in paths]


def _private(module: str, name: str) -> Any:
    """Something from inside numba, or None if it is no longer there."""
    try:
        return getattr(import_module(module), name, None)
    except ImportError:
        return None
