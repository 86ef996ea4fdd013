"""The pass from numba's code to LLVM's, made to emit less for LLVM to clear away."""

from __future__ import annotations

import operator
from collections import Counter
from functools import partial
from itertools import chain, repeat
from typing import Any

import numba
from numba import types
from numba.core import ir
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

from hdc_server.kernels.runtime.compiler.arguments import ArgumentReader
from hdc_server.kernels.runtime.compiler.typing_context import is_simple_call


class _Lower(Lower):  # type: ignore[misc]
    def _find_singly_assigned_variable(self) -> None:
        """Find the variables that need no stack slot: also those set only in the first block."""
        super()._find_singly_assigned_variable()
        if self.context.enable_nrt:  # The slot then tells whether a reference is still held.
            return
        names = {
            label: [each.target.name for each in block.find_insts(ir.Assign)]
            for label, block in self.blocks.items()
        }
        counts = Counter(chain(*names.values()))
        self._singly_assigned_vars |= {n for n in names[self.firstblk] if counts[n] == 1}

    def create_cpython_wrapper(self, release_gil: bool = False) -> None:
        if not self.context.enable_nrt:
            self.context.get_python_api = partial(ArgumentReader, self.context)
        super().create_cpython_wrapper(release_gil)

    def delvar(self, name: str) -> None:
        if self.context.enable_nrt:  # Or there is no reference to release.
            super().delvar(name)

    def lower_call(self, result: Any, call: Any) -> Any:
        signature = self.fndesc.calltypes[call]
        callee = self.typeof(call.func.name)
        function = getattr(callee, "typing_key", None)
        if call.kws or not is_simple_call(function, signature.args):
            return super().lower_call(result, call)
        common, cast = signature.return_type, partial(self.context.cast, self.builder)
        given = self.fold_call_args(callee, signature, call.args, call.vararg, call.kws)
        value, *others = map(cast, given, signature.args, repeat(common))
        for other in others:  # As in Python, the first wins a tie or a comparison with NaN.
            comparison = operator.lt if function is min else operator.gt
            wins = self.context.get_function(comparison, types.boolean(common, common))
            value = self.builder.select(wins(self.builder, (other, value)), other, value)
        return cast(value, common, result)

    def lower_binop(self, result: Any, expr: Any, op: Any) -> Any:
        if op not in (operator.pow, operator.ipow):  # No other has a version for constants.
            expr.static_lhs = expr.static_rhs = ir.UNDEFINED
        return super().lower_binop(result, expr, op)

    def lower_getitem(self, result: Any, expr: Any, array: Any, index: Any, sig: Any) -> Any:
        if not _is_simple_element(*sig.args):
            return super().lower_getitem(result, expr, array, index, sig)
        dtype = sig.args[0].dtype
        value = self.context.unpack_value(self.builder, dtype, self._address(array, index, sig))
        return self.context.cast(self.builder, value, dtype, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, sig: Any) -> None:
        if not _is_simple_element(*sig.args[:2]):
            super().lower_setitem(array, index, value, sig)
            return
        dtype, given = sig.args[0].dtype, sig.args[2]
        stored = self.context.cast(self.builder, self._cast_var(value, given), given, dtype)
        self.context.pack_value(self.builder, dtype, stored, self._address(array, index, sig))

    def _address(self, array: Any, index: Any, signature: Any) -> Any:
        """An element's address. numba would first copy the array's descriptor to the stack."""
        builder, (array_type, index_type) = self.builder, signature.args[:2]
        model = self.context.data_model_manager[array_type]
        field = partial(model.get, builder, self.loadvar(array.name))
        position = self._cast_var(index, index_type)
        if index_type.signed:  # A negative index counts from the end.
            from_end = builder.add(position, builder.extract_value(field("shape"), 0))
            is_negative = builder.icmp_signed("<", position, position.type(0))
            position = builder.select(is_negative, from_end, position)
        return builder.gep(field("data"), [position])


@register_pass(mutates_CFG=True, analysis_only=False)
class KernelLowering(NativeLowering):  # type: ignore[misc]
    """numba's lowering pass, with our short cuts."""

    _name, lowering_class = "hdc_lowering", _Lower


def _is_simple_element(array: Any, index: Any) -> bool:
    """Whether `array[index]` is a number in a contiguous vector, and needs no bounds check."""
    is_vector = isinstance(array, types.Array) and array.ndim == 1
    is_plain = is_vector and array.aligned and array.is_contig
    has_numbers = is_plain and isinstance(array.dtype, types.Number | types.Boolean)
    return has_numbers and isinstance(index, types.Integer) and not numba.config.BOUNDSCHECK
