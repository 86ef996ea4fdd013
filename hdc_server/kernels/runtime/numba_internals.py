"""Every use of numba's private interfaces, each with a slower way to go if it has changed.

pyproject.toml caps numba at the newest release that these were tested with.
"""

from __future__ import annotations

import inspect
import operator
import threading
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from itertools import chain, repeat
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from llvmlite import binding, ir
from numba import types
from numba.extending import NativeValue

from hdc_server.kernels.runtime.code_cache import CodeCache
from hdc_server.kernels.runtime.fingerprint import UnknownValueError, Wrapper, fingerprint

#: Passes for array expressions, comprehensions and inner functions, which few kernels have.
_RARE_PASSES = ("nopython_rewrites", "inline_closure_likes")

_SET_UP_LOCK = threading.Lock()


def options(*, allocates: bool, inlined: bool) -> dict[str, object]:
    """The options for `numba.njit`. Private ones only save time, so unknown ones are dropped."""
    with _SET_UP_LOCK:
        _import_without_scipy()
        compiler = _compiler()
    private = {"_nrt": allocates, "no_cfunc_wrapper": True, "no_cpython_wrapper": inlined}
    known = _private("numba.core.cpu", "CPUTargetOptions")
    public: dict[str, object] = {"nogil": True, "error_model": "numpy", "forceinline": inlined}
    if compiler:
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
    return _add_bytes(builder, array.data, offset)


def _add_bytes(builder: Any, pointer: Any, offset: Any) -> Any:
    first_byte = builder.bitcast(pointer, ir.IntType(8).as_pointer())
    return builder.bitcast(builder.gep(first_byte, [offset]), pointer.type)


@cache
def _compiler() -> type | None:
    """numba's compiler, less the work that a kernel does not need. It changes no result."""
    compiler = _private("numba.core.compiler", "Compiler", "compile_extra", "define_pipelines")
    libraries, lowering = _libraries(), _lowering_pass()
    if not (compiler and libraries and lowering):
        return None
    kernel_library, inline_library = libraries

    class KernelCompiler(compiler):  # type: ignore[misc, valid-type]
        def compile_extra(self, function: FunctionType) -> Any:
            state = self.state
            library = inline_library if state.flags.forceinline else kernel_library
            state.library = library(state.targetctx.codegen(), function.__qualname__)
            state.library.enable_object_caching()
            state.typingctx = _typing(state.typingctx)
            return super().compile_extra(function)

        def define_pipelines(self) -> Any:
            (pipeline,) = super().define_pipelines()
            constants = self.state.func_id.code.co_consts
            needs_all = self.state.flags.nrt or any(map(inspect.iscode, constants))
            pipeline.passes = [
                (lowering if step is lowering.__base__ else step, description)
                for step, description in pipeline.passes
                if needs_all or step.name() not in _RARE_PASSES
            ]
            pipeline.finalize()
            return [pipeline]

    return KernelCompiler


def _libraries() -> tuple[type, type] | None:
    """What takes LLVM code to machine code: for a kernel, and for a function that is inlined.

    numba would optimise each function alone, then as a module, make machine code of it, and do that
    again in each caller. Only the kernel's is ever run.
    """
    used = "_optimize_functions", "add_linking_library", "_finalize_final_module"
    library = _private("numba.core.codegen", "JITCodeLibrary", "_get_module_for_linking", *used)
    codegen = _private("numba.core.codegen", "CPUCodegen", "_pass_builder")
    if not (library and codegen and hasattr(binding.ModulePassManager, "add_sroa_pass")):
        return None

    class KernelLibrary(library):  # type: ignore[misc, valid-type]
        def add_ir_module(self, module: Any) -> None:
            """The wrapper that Python calls is long, has no loop, and is not worth optimising."""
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
        def finalize(self) -> None:
            """Keep the code for the kernel. Load only the global through which `print` works."""
            self.callees, self._finalized = self._linking_libraries, True
            variables = self._get_module_for_linking().global_variables
            common = (str(each) for each in variables if each.linkage is binding.Linkage.common)
            self._final_module = binding.parse_assembly("\n".join(common))
            self._finalize_final_module()

    return KernelLibrary, InlineLibrary


class _Typing:
    """A typing context that is quicker with operators, and with `min`, `max` and `int`.

    numba tries every overload of an operator at each use, in each round of inference. It compiles
    those three built-ins as functions of their own, for each type.
    """

    def __init__(self, context: Any) -> None:
        self._context = context
        self._resolve_operator = cache(partial(context.resolve_function_type, kws={}))
        self.resolve_setitem = cache(context.resolve_setitem)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, kws: Any) -> Any:
        called = getattr(function, "typing_key", function)
        if getattr(called, "__module__", None) == operator.add.__module__:
            return self._resolve_operator(function, tuple(args))
        if _is_simple_call(called, args) and not kws:
            plain = [types.unliteral(each) for each in args]
            truncates = called is int and isinstance(plain[0], types.Float)
            result = types.intp if truncates else self._context.unify_types(*plain)
            return result(*plain)  # A signature.
        return self._context.resolve_function_type(function, args, kws)


_typing = cache(_Typing)


def _is_simple_call(function: object, args: Sequence[Any]) -> bool:
    """Whether it is `int` of one number, or `min` or `max` of two."""
    are_numbers = all(isinstance(each, types.Integer | types.Float) for each in args)
    return are_numbers and (function, len(args)) in ((int, 1), (min, 2), (max, 2))


def _is_simple_element(array: Any, index: Any) -> bool:
    """Whether `array[index]` is a number in a one-dimensional array, and needs no bounds check."""
    is_vector = isinstance(array, types.Array) and array.ndim == 1 and array.aligned
    has_numbers = is_vector and isinstance(array.dtype, types.Number | types.Boolean)
    return has_numbers and isinstance(index, types.Integer) and not numba.config.BOUNDSCHECK


def _lowering_pass() -> Any:
    """The pass from numba's code to LLVM's, made to emit less for LLVM to clear away."""
    changed = "lower_getitem", "lower_setitem", "lower_call", "lower_binop", "delvar"
    used = "_find_singly_assigned_variable", "_cast_var", "fold_call_args"
    lower = _private("numba.core.lowering", "Lower", *changed, *used)
    native = _private("numba.core.typed_passes", "NativeLowering", "lowering_class")
    register = _private("numba.core.compiler_machinery", "register_pass")
    numba_ir = _private("numba.core", "ir", "Assign", "UNDEFINED")
    if not (lower and native and register and numba_ir):
        return None
    python_api = _python_api()

    class Lower(lower):  # type: ignore[misc, valid-type]
        def _find_singly_assigned_variable(self) -> None:
            """Those set only in the first block, as arguments are, need no stack slot either."""
            super()._find_singly_assigned_variable()
            if self.context.enable_nrt:  # The slot then tells whether a reference is still held.
                return
            names = {
                label: [each.target.name for each in block.find_insts(numba_ir.Assign)]
                for label, block in self.blocks.items()
            }
            counts = Counter(chain(*names.values()))
            self._singly_assigned_vars |= {n for n in names[self.firstblk] if counts[n] == 1}

        def create_cpython_wrapper(self, release_gil: bool = False) -> None:
            if python_api and not self.context.enable_nrt:
                self.context.get_python_api = partial(python_api, self.context)
            super().create_cpython_wrapper(release_gil)

        def delvar(self, name: str) -> None:
            if self.context.enable_nrt:  # Or there is no reference to release.
                super().delvar(name)

        def lower_call(self, result: Any, call: Any) -> Any:
            signature = self.fndesc.calltypes[call]
            callee = self.typeof(call.func.name)
            function = getattr(callee, "typing_key", None)
            if call.kws or not _is_simple_call(function, signature.args):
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
                expr.static_lhs = expr.static_rhs = numba_ir.UNDEFINED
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
            """numba would first copy the array's whole descriptor to the stack."""
            builder, (array_type, index_type) = self.builder, signature.args[:2]
            model = self.context.data_model_manager[array_type]
            field = partial(model.get, builder, self.loadvar(array.name))
            position = self._cast_var(index, index_type)
            if index_type.signed:  # A negative index counts from the end.
                from_end = builder.add(position, builder.extract_value(field("shape"), 0))
                is_negative = builder.icmp_signed("<", position, position.type(0))
                position = builder.select(is_negative, from_end, position)
            data = field("data")
            if array_type.is_contig:
                return builder.gep(data, [position])
            offset = builder.mul(position, builder.extract_value(field("strides"), 0))
            return _add_bytes(builder, data, offset)

    @register(mutates_CFG=True, analysis_only=False)
    class Lowering(native):  # type: ignore[misc, valid-type]
        _name, lowering_class = "hdc_lowering", Lower

    return Lowering


def _python_api() -> Any:
    """What a wrapper reads its arguments with. Ours has no branch for each array.

    numba checks each array's item size, although it chose the kernel by the types of these arrays.
    """
    used = "to_native_value", "numba_array_adaptor", "tuple_getitem"
    api = _private("numba.core.pythonapi", "PythonAPI", *used)
    alloca = _private("numba.core.cgutils", "alloca_once")
    if not (api and alloca):
        return None

    class PythonApi(api):  # type: ignore[misc, valid-type]
        def to_native_value(self, kind: Any, source: Any) -> Any:
            if not _has_only_arrays(kind):
                return super().to_native_value(kind, source)
            slot = alloca(self.builder, self.context.get_value_type(kind))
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

    return PythonApi


def _has_only_arrays(kind: Any) -> bool:
    """Whether a type is an array, or a tuple of such types."""
    if isinstance(kind, types.BaseTuple):
        return all(map(_has_only_arrays, kind))
    return isinstance(kind, types.Array)


@cache
def _import_without_scipy() -> None:
    """numba would import scipy.linalg, which is slow, only to see whether it is there."""
    if find_spec("scipy") and (ensure_blas := _private("numba.np.linalg", "ensure_blas")):
        linalg: Any = import_module("numba.np.linalg")
        linalg.ensure_blas = lambda: None
        try:
            _private("numba.np.arraymath", "_check_blas")
        finally:
            linalg.ensure_blas = ensure_blas


def _runtime_source() -> list[bytes]:
    """The two files that shape every kernel's code without being referred to by any."""
    return [Path(__file__).with_name(name).read_bytes() for name in ("jit.py", Path(__file__).name)]


def _private(module: str, name: str, *members: str) -> Any:
    """Something from inside numba, or None if it or one of its `members` is no longer there."""
    try:
        found = getattr(import_module(module), name, None)
    except ImportError:
        return None
    return found if all(hasattr(found, each) for each in members) else None
