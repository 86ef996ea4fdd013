"""numba's code libraries, which take LLVM's code to machine code, made to optimise it only once.

numba would optimise each function alone, then as a module, make machine code of it, and do all that
again in each caller. Only the kernel's machine code is ever run.
"""

from __future__ import annotations

from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary


class KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """The code of a kernel, with the parts that it inlines."""

    def add_ir_module(self, module: Any) -> None:
        # The wrapper that Python calls is long, has no loop, and is not worth optimising.
        for function in module.functions:
            if module.name == "wrapper" and not function.is_declaration:
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """Only shrink the code, which is optimised once it is all in one module."""
        module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def add_linking_library(self, callee: Any) -> None:
        """Link each after its last caller: LLVM leaves out what nothing refers to yet."""
        for each in (callee, *getattr(callee, "callees", ())):
            if each in self._linking_libraries:
                self._linking_libraries.remove(each)
            super().add_linking_library(each)


class InlineLibrary(KernelLibrary):
    """The code of an `inline` part, which becomes machine code only within a kernel."""

    def finalize(self) -> None:
        """Keep the code for the kernel. Load only the global through which `print` works."""
        self.callees, self._finalized = self._linking_libraries, True
        variables = self._get_module_for_linking().global_variables
        common = (str(each) for each in variables if each.linkage is binding.Linkage.common)
        self._final_module = binding.parse_assembly("\n".join(common))
        self._finalize_final_module()
