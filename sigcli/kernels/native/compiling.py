"""Compiles a kernel with Numba into object code that runs without Numba."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import count
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin
from numba.np.arrayobj import populate_array

from sigcli.kernels.native import vectors  # noqa: F401 (teaches Numba the SIMD operations)
from sigcli.kernels.native.helpers import HELPERS

# Without reference counts and exceptions, the code needs nothing of Numba's run-time library.
_FLAGS = {"_nrt": False, "error_model": "numpy", "boundscheck": False}
# Each wrapper would hold another copy of the code for LLVM to optimize.
_INLINED = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_FLAGS}
_libraries: dict[str, Any] = {}  # of the functions that compiled code calls, by symbol


def object_code(
    function: Callable[..., Any], arguments: tuple[Any, ...], symbol: str, machine: Any
) -> bytes:
    """Returns an object file that defines `int64 symbol(int64 *packed)` and nothing else."""
    for helper in HELPERS:
        _register(helper)
    entry = _entry(function, _type_of(arguments))
    module = llvm.parse_assembly(entry.inspect_llvm())
    _link_callees(module)
    for defined in (*module.functions, *module.global_variables):
        if defined.name == entry.native_name:
            defined.name = symbol
        elif not defined.is_declaration:
            defined.linkage = "internal"
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(3))
    builder.getModulePassManager().run(module, builder)
    needed = [f.name for f in module.functions if f.is_declaration]
    if foreign := [name for name in needed if not name.startswith("llvm.")]:
        raise TypeError(f"{function.__name__} can raise or allocate: it calls {foreign}.")
    return bytes(machine.emit_object(module))


@cache
def _register(function: Callable[..., Any]) -> None:
    """Lets compiled code call `function`, which stays in a module of its own for now.

    Numba would copy it into each caller, and optimize it again at every level of the calls.
    """
    dispatcher = numba.njit(**_INLINED)(function)

    def compiled(given: tuple[Any, ...]) -> Any:
        dispatcher.compile(given := tuple(map(types.unliteral, given)))
        return dispatcher.overloads[given]

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = compiled(signature.args)
        _libraries[result.fndesc.mangled_name] = result.library
        return context.call_internal(builder, result.fndesc, result.signature, values)

    def typer(_: Any, given: tuple[Any, ...], keywords: Any) -> Any:
        return compiled(given).signature

    members = {"key": staticmethod(function), "generic": typer}
    infer_global(function)(type(function.__name__, (AbstractTemplate,), members))
    lower_builtin(function, types.VarArg(types.Any))(lower)


def _link_callees(module: Any) -> None:
    """Adds the helpers that the module calls, and those that they call."""
    while names := [f.name for f in module.functions if f.is_declaration and f.name in _libraries]:
        for name in names:
            if module.get_function(name).is_declaration:
                module.link_in(llvm.parse_assembly(_libraries[name].get_llvm_str()))


def _entry(function: Callable[..., Any], argument_types: Any) -> Any:
    """Wraps `function` in a C function that takes a pointer to the packed arguments."""
    body = numba.njit(**_INLINED)(function)

    def unpack_arguments(_: Any, pointer: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            at = (context.get_constant(types.intp, index) for index in count())
            packed = (builder.load(builder.gep(values[0], [index])) for index in at)
            return _unpack(context, builder, argument_types, packed)

        return argument_types(pointer), emit

    unpack: Any = intrinsic(unpack_arguments)

    def with_result(pointer: Any) -> Any:
        return body(*unpack(pointer))

    def without_result(pointer: Any) -> int:
        body(*unpack(pointer))
        return 0

    entry = with_result if function.__annotations__["return"] is int else without_result
    return numba.cfunc(types.int64(types.CPointer(types.int64)), **_FLAGS)(entry)


def _type_of(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return types.Array(numba.from_dtype(value.dtype), value.ndim, "C")
    if isinstance(value, tuple):
        return types.BaseTuple.from_types([_type_of(item) for item in value], type(value))
    return types.float64 if isinstance(value, float) else types.int64


def _unpack(context: Any, builder: Any, numba_type: Any, packed: Iterator[Any]) -> Any:
    """Emits the code that rebuilds a packed value; the inverse of `calling._flatten`."""
    if isinstance(numba_type, types.BaseTuple):
        items = [_unpack(context, builder, item, packed) for item in numba_type]
        return context.make_tuple(builder, numba_type, items)
    if not isinstance(numba_type, types.Array):
        return builder.bitcast(next(packed), context.get_value_type(numba_type))
    array = context.make_array(numba_type)(context, builder)
    data = builder.inttoptr(next(packed), array.data.type)
    shape = [next(packed) for _ in range(numba_type.ndim)]
    item_size = context.get_constant(types.intp, context.get_abi_sizeof(data.type.pointee))
    strides = [item_size]
    for extent in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], extent))
    populate_array(array, data, shape, strides, item_size, meminfo=None)
    return array._getvalue()
