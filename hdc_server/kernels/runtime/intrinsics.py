"""Machine instructions that numba does not offer: prefetches, atomics and bit scans.

Each function here is a numba intrinsic. It is given the types of its arguments, after a typing
context, and returns a signature and a function that emits LLVM code. Arrays are one-dimensional.
"""

from __future__ import annotations

from typing import Any

from hdc_server.kernels.runtime.jit import intrinsic


def _address(context: Any, builder: Any, signature: Any, values: Any, checked: bool = True) -> Any:
    """The address of `array[index]`, from the first two arguments."""
    from numba import types

    from hdc_server.kernels.runtime.numba_internals import element_pointer

    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return element_pointer(context, builder, signature.args[0], values[0], index, checked=checked)


def _prefetch(array: Any, index: Any, *, to_write: bool) -> Any:
    from llvmlite import ir
    from numba import types

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        word, pointer = ir.IntType(32), ir.IntType(8).as_pointer()
        shape = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        instruction = builder.module.declare_intrinsic("llvm.prefetch", [pointer], shape)
        element = _address(context, builder, signature, arguments, checked=False)
        address = builder.bitcast(element, pointer)
        keep_close, as_data = word(3), word(1)
        builder.call(instruction, [address, word(int(to_write)), keep_close, as_data])

    return types.void(array, index), emit


@intrinsic
def prefetch(_typing: Any, array: Any, index: Any) -> Any:
    """Start to bring `array[index]` into the cache. An index out of range is harmless."""
    return _prefetch(array, index, to_write=False)


@intrinsic
def prefetch_to_write(_typing: Any, array: Any, index: Any) -> Any:
    """`prefetch`, and take the cache line from other cores as well."""
    return _prefetch(array, index, to_write=True)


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


@intrinsic
def compare_and_swap(_typing: Any, array: Any, index: Any, _expected: Any, _value: Any) -> Any:
    """Store an integer if the expected one is still there, and say whether it was."""
    from numba import types

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        outcome = builder.cmpxchg(address, arguments[2], arguments[3], "acq_rel", "acquire")
        return builder.extract_value(outcome, 1)

    return types.boolean(array, index, array.dtype, array.dtype), emit


@intrinsic
def atomic_min(_typing: Any, array: Any, index: Any, _value: Any) -> Any:
    """Store a number if it is below the one there, and say whether it was.

    Neither may be negative: doubles then order as their bits do.
    """
    from llvmlite import ir
    from numba import types

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = ir.IntType(array.dtype.bitwidth)
        address = _address(context, builder, signature, arguments)
        value = builder.bitcast(arguments[2], bits)
        pointer = builder.bitcast(address, bits.as_pointer())
        before = builder.atomic_rmw("umin", pointer, value, "monotonic")
        return builder.icmp_unsigned("<", value, before)

    return types.boolean(array, index, array.dtype), emit


@intrinsic
def lowest_bit(_typing: Any, _word: Any) -> Any:
    """The position of the lowest bit that is set in a word other than 0."""
    from numba import types

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, True))

    return types.int64(types.int64), emit


@intrinsic
def highest_bit(_typing: Any, _word: Any) -> Any:
    """The position of the highest bit that is set in a word other than 0."""
    from numba import types

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        zeros = builder.ctlz(arguments[0], context.get_constant(types.boolean, True))
        return builder.sub(zeros.type(63), zeros)

    return types.int64(types.int64), emit


@intrinsic
def yield_core(_typing: Any) -> Any:
    """Let another thread run on this core, if one is waiting."""
    from llvmlite import ir
    from numba import types

    def emit(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> None:
        shape = ir.FunctionType(ir.IntType(32), [])
        declared = builder.module.globals.get("sched_yield")
        builder.call(declared or ir.Function(builder.module, shape, "sched_yield"), [])

    return types.void(), emit
