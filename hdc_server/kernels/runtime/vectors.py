"""Vector instructions, above all over a *line*: the 16 uint32s or 8 doubles of one cache line.

numba leaves loops this short unrolled but scalar. LLVM splits these vectors into whatever the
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


class Vectors:
    """Emits an intrinsic's code for vectors of `lanes` cells, or of a line of its first array.

    An array is named by its place among the intrinsic's arguments. Integers are unsigned.
    """

    def __init__(
        self, context: Any, builder: Any, signature: Any, arguments: Any, lanes: int = 0
    ) -> None:
        from llvmlite import ir

        self._ir, self._context, self._builder = ir, context, builder
        self._types, self._arguments = signature.args, arguments
        self._lanes = lanes or 8 * LINE_BYTES // self._types[0].dtype.bitwidth

    def type_of(self, array: int) -> Any:
        cell = self._context.get_data_type(self._types[array].dtype)
        return self._ir.VectorType(cell, self._lanes)

    def load(self, array: int, index: Any) -> Any:
        """From a contiguous array."""
        return self._builder.load(self._pointer(array, index, self.type_of(array)), align=4)

    def store(self, array: int, index: Any, vector: Any) -> None:
        """To a contiguous array."""
        self._builder.store(vector, self._pointer(array, index, vector.type), align=4)

    def load_pairs(self, first: int, second: int, index: Any) -> tuple[Any, Any]:
        """From two arrays with any strides, but in one load if they are interleaved."""
        builder = self._builder
        if self.type_of(first) != self.type_of(second):
            return self._gather(first, index), self._gather(second, index)
        with builder.if_else(self._are_interleaved(first, second), likely=True) as (
            then,
            otherwise,
        ):
            with then:
                wide = self._ir.VectorType(self.type_of(first).element, 2 * self._lanes)
                both = builder.load(self._pointer(first, index, wide), align=4)
                split = [self._shuffled(both, range(at, wide.count, 2)) for at in (0, 1)]
                split_block = builder.block
            with otherwise:
                gathered = [self._gather(array, index) for array in (first, second)]
                gathered_block = builder.block
        results = builder.phi(split[0].type), builder.phi(split[1].type)
        for result, fast, slow in zip(results, split, gathered, strict=True):
            result.add_incoming(fast, split_block)
            result.add_incoming(slow, gathered_block)
        return results

    def repeated(self, value: Any) -> Any:
        empty = self._ir.VectorType(value.type, self._lanes)(None)
        first = self._builder.insert_element(empty, value, self._ir.IntType(32)(0))
        return self._shuffled(first, [0] * self._lanes)

    def less(self, left: Any, right: Any) -> Any:
        if isinstance(left.type.element, self._ir.IntType):
            return self._builder.icmp_unsigned("<", left, right)
        return self._builder.fcmp_ordered("<", left, right)

    def minimum(self, left: Any, right: Any) -> Any:
        return self._builder.select(self.less(left, right), left, right)

    def add(self, left: Any, right: Any) -> Any:
        """Integer sums stop at the largest value."""
        if not isinstance(left.type.element, self._ir.IntType):
            return self._builder.fadd(left, right)
        room = self._builder.xor(right, self.repeated(right.type.element(-1)))
        return self._builder.add(self.minimum(left, room), right)

    def first_true(self, flags: Any) -> Any:
        """The first lane that is set, or the number of lanes."""
        builder, word = self._builder, self._ir.IntType(64)
        bits = builder.zext(builder.bitcast(flags, self._ir.IntType(self._lanes)), word)
        return builder.cttz(builder.or_(bits, word(1 << self._lanes)), self._ir.IntType(1)(1))

    def _cell(self, array: int, index: Any) -> Any:
        from hdc_server.kernels.runtime.numba_internals import element_pointer

        place = self._types[array], self._arguments[array], index
        return element_pointer(self._context, self._builder, *place, checked=True)

    def _pointer(self, array: int, index: Any, vector_type: Any) -> Any:
        self._cell(array, self._builder.add(index, index.type(self._lanes - 1)))  # For its check.
        return self._builder.bitcast(self._cell(array, index), vector_type.as_pointer())

    def _gather(self, array: int, index: Any) -> Any:
        builder, vector = self._builder, self.type_of(array)(None)
        for lane in range(self._lanes):
            cell = builder.load(self._cell(array, builder.add(index, index.type(lane))), align=4)
            vector = builder.insert_element(vector, cell, self._ir.IntType(32)(lane))
        return vector

    def _are_interleaved(self, first: int, second: int) -> Any:
        builder, word = self._builder, self._ir.IntType(64)
        size = self._types[first].dtype.bitwidth // 8
        left, right = (
            self._context.make_array(self._types[at])(self._context, builder, self._arguments[at])
            for at in (first, second)
        )
        gap = builder.sub(builder.ptrtoint(right.data, word), builder.ptrtoint(left.data, word))
        holds = builder.icmp_signed("==", gap, word(size))
        for array in (left, right):
            stride = builder.extract_value(array.strides, 0)
            holds = builder.and_(holds, builder.icmp_signed("==", stride, word(2 * size)))
        return holds

    def _shuffled(self, vector: Any, order: Any) -> Any:
        mask = self._ir.VectorType(self._ir.IntType(32), self._lanes)(list(order))
        return self._builder.shuffle_vector(vector, vector, mask)


@intrinsic
def fill_line(_typing: Any, array: Any, _index: Any, _value: Any) -> Any:
    """Set every cell of a line to one value."""
    from numba import types

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lines = Vectors(context, builder, signature, arguments)
        lines.store(0, arguments[1], lines.repeated(arguments[2]))

    return types.void(array, types.int64, array.dtype), emit


@intrinsic
def min_plus_line(_typing: Any, array: Any, _to: Any, _from: Any, _amount: Any) -> Any:
    """Lower each cell of one line to that of another plus an amount. Integer sums saturate."""
    from numba import types

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lines = Vectors(context, builder, signature, arguments)
        sums = lines.add(lines.load(0, arguments[2]), lines.repeated(arguments[3]))
        lines.store(0, arguments[1], lines.minimum(sums, lines.load(0, arguments[1])))

    return types.void(array, types.int64, types.int64, array.dtype), emit


@intrinsic
def or_line(_typing: Any, array: Any, _to: Any, _other: Any, _from: Any) -> Any:
    """Set, in a line of one array, the bits of a line of another."""
    from numba import types

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lines = Vectors(context, builder, signature, arguments)
        both = builder.or_(lines.load(0, arguments[1]), lines.load(2, arguments[3]))
        lines.store(0, arguments[1], both)

    return types.void(array, types.int64, array, types.int64), emit
