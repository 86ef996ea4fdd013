"""How a kernel's wrapper reads arrays from Python, with no branch for each.

numba checks each array's item size, although it chose the kernel by the types of these arrays.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import alloca_once
from numba.core.pythonapi import PythonAPI
from numba.extending import NativeValue


class ArgumentReader(PythonAPI):  # type: ignore[misc]
    """For kernels that count no references, so that nothing need be released after a failure."""

    def to_native_value(self, kind: Any, source: Any) -> Any:
        if not _has_only_arrays(kind):
            return super().to_native_value(kind, source)
        slot = alloca_once(self.builder, self.context.get_value_type(kind))
        status = self._read(kind, source, slot)
        failed = self.builder.icmp_signed("!=", status, status.type(0))
        return NativeValue(self.builder.load(slot), failed)

    def _read(self, kind: Any, source: Any, slot: Any) -> Any:
        builder, field = self.builder, ir.IntType(32)
        if isinstance(kind, types.Array):
            return self.numba_array_adaptor(source, builder.bitcast(slot, self.voidptr))
        status = field(0)
        for index, each in enumerate(kind):
            part = builder.gep(slot, [field(0), field(index)])
            item = self.tuple_getitem(source, index)
            status = builder.or_(status, self._read(each, item, part))
        return status


def _has_only_arrays(kind: Any) -> bool:
    """Whether a type is an array, or a tuple of such types."""
    if isinstance(kind, types.BaseTuple):
        return all(map(_has_only_arrays, kind))
    return isinstance(kind, types.Array)
