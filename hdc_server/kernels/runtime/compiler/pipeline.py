"""numba's compiler, with our typing, lowering and libraries in place of its own."""

from __future__ import annotations

import inspect
from importlib import import_module
from importlib.util import find_spec
from types import FunctionType
from typing import Any

from numba.core.compiler import Compiler
from numba.core.typed_passes import NativeLowering
from numba.np import linalg

from hdc_server.kernels.runtime.compiler.libraries import InlineLibrary, KernelLibrary
from hdc_server.kernels.runtime.compiler.lowering import KernelLowering
from hdc_server.kernels.runtime.compiler.typing_context import quick_typing

#: Passes for array expressions, comprehensions and inner functions, which few kernels have.
_RARE_PASSES = ("nopython_rewrites", "inline_closure_likes")


class KernelCompiler(Compiler):  # type: ignore[misc]
    """The `pipeline_class` of kernels and their parts."""

    def compile_extra(self, function: FunctionType) -> Any:
        state = self.state
        library = InlineLibrary if state.flags.forceinline else KernelLibrary
        state.library = library(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        state.typingctx = quick_typing(state.typingctx)
        return super().compile_extra(function)

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        constants = self.state.func_id.code.co_consts
        needs_all = self.state.flags.nrt or any(map(inspect.iscode, constants))
        pipeline.passes = [
            (KernelLowering if step is NativeLowering else step, description)
            for step, description in pipeline.passes
            if needs_all or step.name() not in _RARE_PASSES
        ]
        pipeline.finalize()
        return [pipeline]


def import_array_functions() -> None:
    """Import numba's array functions, without the slow import of scipy.linalg that it would make.

    numba makes that only to see whether scipy is installed.
    """
    if not find_spec("scipy"):
        return
    ensure_blas, linalg.ensure_blas = linalg.ensure_blas, lambda: None
    try:
        import_module("numba.np.arraymath")
    finally:
        linalg.ensure_blas = ensure_blas
