"""Vector instructions over one cache line of an array: 16 uint32s, or 8 doubles or int64s.

numba leaves a loop this short unrolled but scalar. LLVM splits these vectors into whatever the
processor has. They are intrinsics, as in `intrinsics.py`; an index is that of a line's first cell.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdc_server.kernels.runtime.jit import intrinsic

LINE_BYTES = 64


def empty_lines(count: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    """A flat array of `count` lines, which starts where a cache line does."""
    raw = np.empty((count + 1) * LINE_BYTES, np.uint8)
    return raw[-raw.ctypes.data % LINE_BYTES :][: count * LINE_BYTES].view(dtype)


class _Lines:
    """Emits the code for the lines of an intrinsic's arrays, which are all of one type."""

    def __init__(self, context: Any, builder: Any, signature: Any) -> None:
        from llvmlite import ir

        self._call, self._builder = (context, builder, signature), builder
        dtype = signature.args[0].dtype
        self._cell_bytes = dtype.bitwidth // 8
        self.type = ir.VectorType(context.get_data_type(dtype), LINE_BYTES // self._cell_bytes)

    def load(self, array: Any, index: Any) -> Any:
        return self._builder.load(self._address(array, index), align=self._cell_bytes)

    def store(self, array: Any, index: Any, line: Any) -> None:
        self._builder.store(line, self._address(array, index), align=self._cell_bytes)

    def repeated(self, value: Any) -> Any:
        from llvmlite import ir

        word = ir.IntType(32)
        first = self._builder.insert_element(self.type(ir.Undefined), value, word(0))
        return self._builder.shuffle_vector(
            first, first, ir.VectorType(word, self.type.count)(None)
        )

    def _address(self, array: Any, index: Any) -> Any:
        from hdc_server.kernels.runtime.numba_internals import element_pointer

        cell = element_pointer(*self._call, (array, index), checked=True)
        return self._builder.bitcast(cell, self.type.as_pointer())


@intrinsic
def fill_line(_typing: Any, array: Any, _index: Any, _value: Any) -> Any:
    """Set every cell of a line to one value."""
    from numba import types

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lines = _Lines(context, builder, signature)
        lines.store(*arguments[:2], lines.repeated(arguments[2]))

    return types.void(array, types.uint64, array.dtype), emit


@intrinsic
def min_plus_line(_typing: Any, array: Any, _to: Any, _from: Any, _amount: Any) -> Any:
    """Lower each cell of one line to that of another plus an amount. Integer sums saturate."""
    from numba import types

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lines = _Lines(context, builder, signature)
        old, other = lines.load(*arguments[:2]), lines.load(arguments[0], arguments[2])
        amount = lines.repeated(arguments[3])
        if isinstance(array.dtype, types.Float):
            new = builder.fadd(other, amount)
            is_less = builder.fcmp_ordered("<", new, old)
        else:
            room = builder.xor(amount, lines.repeated(lines.type.element(-1)))
            capped = builder.select(builder.icmp_unsigned("<", other, room), other, room)
            new = builder.add(capped, amount)
            is_less = builder.icmp_unsigned("<", new, old)
        lines.store(*arguments[:2], builder.select(is_less, new, old))

    return types.void(array, types.uint64, types.uint64, array.dtype), emit


@intrinsic
def or_line(_typing: Any, array: Any, _to: Any, _other: Any, _from: Any) -> Any:
    """Set, in a line of one array, the bits of a line of another."""
    from numba import types

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lines = _Lines(context, builder, signature)
        both = builder.or_(lines.load(*arguments[:2]), lines.load(*arguments[2:]))
        lines.store(*arguments[:2], both)

    return types.void(array, types.uint64, array, types.uint64), emit
