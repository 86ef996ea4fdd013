"""Single instructions that numba does not offer. None of them checks its index."""

from __future__ import annotations

from typing import Any

from hdc_server.kernels.jit import intrinsic


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The address of `array[index]`, from the first two arguments. The array is contiguous."""
    from numba import types

    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(array.data, [index])


@intrinsic
def prefetch(_typing: Any, array: Any, index: Any) -> Any:
    """Start to bring `array[index]` into the cache. An index out of range is harmless."""
    from llvmlite import ir
    from numba import types

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        word, pointer = ir.IntType(32), ir.IntType(8).as_pointer()
        shape = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        instruction = builder.module.declare_intrinsic("llvm.prefetch", [pointer], shape)
        address = builder.bitcast(_address(context, builder, signature, arguments), pointer)
        for_reading, keep_close, as_data = word(0), word(3), word(1)
        builder.call(instruction, [address, for_reading, keep_close, as_data])

    return types.void(array, index), emit


@intrinsic
def atomic_load(_typing: Any, array: Any, index: Any) -> Any:
    """Read an integer that another thread writes. A plain read could be hoisted out of a loop."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.load_atomic(address, "acquire", array.dtype.bitwidth // 8)

    return array.dtype(array, index), emit


@intrinsic
def atomic_add(_typing: Any, array: Any, index: Any, _amount: Any) -> Any:
    """Add to an integer and return what it was. Earlier writes become visible with it."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.atomic_rmw("add", address, arguments[2], "acq_rel")

    return array.dtype(array, index, array.dtype), emit
