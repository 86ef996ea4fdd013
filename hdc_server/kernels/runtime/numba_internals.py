"""Every use of numba's private interfaces, each with a slower way to go if it has changed.

pyproject.toml caps numba at the newest release that these were tested with.
"""

from __future__ import annotations

from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from llvmlite import ir

from hdc_server.kernels.runtime.code_cache import CodeCache
from hdc_server.kernels.runtime.fingerprint import UnknownValueError, Wrapper, fingerprint


def options(*, allocates: bool, inlined: bool) -> dict[str, object]:
    """The options for `numba.njit`. Private ones only save time, so unknown ones are dropped."""
    private = {"_nrt": allocates, "no_cfunc_wrapper": True, "no_cpython_wrapper": inlined}
    known = _private("numba.core.cpu", "CPUTargetOptions")
    public: dict[str, object] = {"nogil": True, "error_model": "numpy", "forceinline": inlined}
    if inlined and (compiler := _inline_compiler()):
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
            digest = fingerprint(source, options, _runtime_source())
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
def _inline_compiler() -> type | None:
    """A compiler for functions that are only ever inlined.

    numba would optimise each as a module and make machine code of it, and again in each caller up
    to the kernel. Only the kernel's is ever run.
    """
    compiler = _private("numba.core.compiler", "Compiler")
    library = _private("numba.core.codegen", "JITCodeLibrary")
    used = "_optimize_final_module", "_finalize_final_module", "_get_module_for_linking"
    if not hasattr(compiler, "compile_extra") or not all(hasattr(library, name) for name in used):
        return None

    class InlineLibrary(library):  # type: ignore[misc, valid-type]
        def _optimize_final_module(self) -> None:
            """Left to the kernel, whose module will hold this one."""

        def _finalize_final_module(self) -> None:
            self._finalized = True
            self._get_module_for_linking()  # Keeps a copy for the callers.
            for function in self._final_module.functions:
                if not function.is_declaration:
                    function.linkage = "available_externally"  # LLVM emits no code for these.
            super()._finalize_final_module()

    class InlineCompiler(compiler):  # type: ignore[misc, valid-type]
        def compile_extra(self, function: FunctionType) -> Any:
            codegen = self.state.targetctx.codegen()
            self.state.library = InlineLibrary(codegen, function.__qualname__)
            return super().compile_extra(function)

    return InlineCompiler


def _runtime_source() -> list[bytes]:
    """The two files that shape every kernel's code without being referred to by any."""
    return [Path(__file__).with_name(name).read_bytes() for name in ("jit.py", Path(__file__).name)]


def _private(module: str, name: str) -> Any:
    """Something from inside numba, or None if it is no longer there."""
    try:
        return getattr(import_module(module), name, None)
    except ImportError:
        return None
