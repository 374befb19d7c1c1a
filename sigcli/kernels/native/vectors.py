"""The operations of `simd.py` as LLVM vector instructions, which LLVM fits to any CPU."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from sigcli.kernels import simd
from sigcli.kernels.simd import LANES

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_SUFFIX = f"v{LANES}f64"
_ALIGNMENT = 8  # Callers' arrays are aligned to a float only.
Emitter = Callable[..., Any]


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("Vector")


class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


register_model(_VectorType)(_VectorModel)
_vector = _VectorType()
_square = types.UniTuple(_vector, LANES)
_int = types.int64
_array = types.Array


def _defines(function: Any, result: Any, *parameters: Any) -> Callable[[Emitter], Emitter]:
    """Compiles calls of `function` with `emit(builder, *arguments)`; arrays come as pointers."""

    def define(emit: Emitter) -> Emitter:
        def typer(_: Any, given: tuple[Any, ...], keywords: Any) -> Any:
            if any(want is _vector != have for want, have in zip(parameters, given, strict=True)):
                return None
            pairs = zip(parameters, given, strict=True)
            return result(*(have if want is _array else want for want, have in pairs))

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            arguments = [
                context.make_array(numba_type)(context, builder, value).data
                if isinstance(numba_type, _array)
                else value
                for numba_type, value in zip(signature.args, values, strict=True)
            ]
            return emit(builder, *arguments) or context.get_dummy_value()

        members = {"key": staticmethod(function), "generic": typer}
        infer_global(function)(type(function.__name__, (AbstractTemplate,), members))
        lower_builtin(function, *parameters)(lower)
        return emit

    return define


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    function_type = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, function_type, name), arguments
    )


def _indices(element_type: Any, values: Any) -> Any:
    return ir.Constant(ir.VectorType(element_type, LANES), list(values))


def _at(builder: Any, data: Any, position: Any) -> Any:
    return builder.bitcast(builder.gep(data, [position]), _VECTOR.as_pointer())


def _row(builder: Any, data: Any, row: Any) -> Any:
    return _at(builder, data, builder.mul(row, _I64(LANES)))


def _first(builder: Any, count: Any) -> Any:
    """A mask of the first `count` lanes."""
    return builder.icmp_signed("<", _indices(_I64, range(LANES)), _splat(builder, count))


_defines(operator.add, _vector, _vector, _vector)(ir.IRBuilder.fadd)
_defines(operator.sub, _vector, _vector, _vector)(ir.IRBuilder.fsub)
_defines(operator.mul, _vector, _vector, _vector)(ir.IRBuilder.fmul)


@_defines(simd.splat, _vector, types.float64)
def _splat(builder: Any, value: Any) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, LANES)(None), value, _I32(0))
    return builder.shuffle_vector(one, one, _indices(_I32, [0] * LANES))


@_defines(simd.fma, _vector, _vector, _vector, _vector)
def _fma(builder: Any, *factors: Any) -> Any:
    return _call(builder, f"llvm.fmuladd.{_SUFFIX}", _VECTOR, *factors)


@_defines(simd.minimum, _vector, _vector, _vector)
def _minimum(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", x, y), x, y)


@_defines(simd.maximum, _vector, _vector, _vector)
def _maximum(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", x, y), x, y)


@_defines(simd.where_positive, _vector, _vector, _vector)
def _where_positive(builder: Any, test: Any, values: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", test, _VECTOR(None)), values, _VECTOR(None))


@_defines(simd.reciprocal, _vector, _vector)
def _reciprocal(builder: Any, vector: Any) -> Any:
    return builder.fdiv(_VECTOR([1.0] * LANES), vector)


@_defines(simd.root, types.float64, types.float64)
def _root(builder: Any, value: Any) -> Any:
    return _call(builder, "llvm.sqrt.f64", value.type, value)


@_defines(simd.square_root, _vector, _vector)
def _square_root(builder: Any, vector: Any) -> Any:
    return _call(builder, f"llvm.sqrt.{_SUFFIX}", _VECTOR, vector)


@_defines(simd.total, types.float64, _vector)
def _total(builder: Any, vector: Any) -> Any:
    double = ir.DoubleType()
    return _call(builder, f"llvm.vector.reduce.fadd.{_SUFFIX}", double, double(0), vector)


@_defines(simd.load, _vector, _array, _int)
def _load(builder: Any, data: Any, row: Any) -> Any:
    return builder.load(_row(builder, data, row), align=_ALIGNMENT)


@_defines(simd.store, types.void, _array, _int, _vector)
def _store(builder: Any, data: Any, row: Any, vector: Any) -> None:
    builder.store(vector, _row(builder, data, row), align=_ALIGNMENT)


@_defines(simd.float_at, types.float64, _array, _int)
def _float_at(builder: Any, data: Any, position: Any) -> Any:
    return builder.load(builder.gep(data, [position]))


@_defines(simd.load_at, _vector, _array, _int)
def _load_at(builder: Any, data: Any, position: Any) -> Any:
    return builder.load(_at(builder, data, position), align=_ALIGNMENT)


@_defines(simd.load_some, _vector, _array, _int, _int)
def _load_some(builder: Any, data: Any, position: Any, count: Any) -> Any:
    arguments = (_at(builder, data, position), _I32(_ALIGNMENT), _first(builder, count))
    return _call(builder, f"llvm.masked.load.{_SUFFIX}", _VECTOR, *arguments, _VECTOR(None))


@_defines(simd.store_some, types.void, _array, _int, _int, _vector)
def _store_some(builder: Any, data: Any, position: Any, count: Any, vector: Any) -> None:
    address = _at(builder, data, position)
    with builder.if_else(builder.icmp_signed(">=", count, _I64(LANES))) as (whole, partial):
        with whole:  # A masked store is slow on AMD processors without AVX-512.
            builder.store(vector, address, align=_ALIGNMENT)
        with partial:
            arguments = (vector, address, _I32(_ALIGNMENT), _first(builder, count))
            _call(builder, f"llvm.masked.store.{_SUFFIX}", ir.VoidType(), *arguments)


@_defines(simd.transpose, _square, _square)
def _transpose(builder: Any, square: Any) -> Any:
    """Swaps the off-diagonal squares of size 1, then 2, then 4."""
    rows = cgutils.unpack_tuple(builder, square)
    for size in (1 << power for power in range(LANES.bit_length() - 1)):
        upper = _indices(_I32, (LANES + i - size if i & size else i for i in range(LANES)))
        lower = _indices(_I32, (LANES + i if i & size else i + size for i in range(LANES)))
        rows = [
            builder.shuffle_vector(rows[i & ~size], rows[i | size], lower if i & size else upper)
            for i in range(LANES)
        ]
    return cgutils.pack_array(builder, rows)


@_defines(simd.prefetch, types.void, _array, _int)
def _prefetch(builder: Any, data: Any, position: Any) -> None:
    address = builder.bitcast(builder.gep(data, [position]), cgutils.voidptr_t)
    for_reading, into_level_2, of_data = _I32(0), _I32(2), _I32(1)
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, for_reading, into_level_2, of_data)


@_defines(simd.fetch_and_add, _int, _array, _int)
def _fetch_and_add(builder: Any, counter: Any, amount: Any) -> Any:
    return builder.atomic_rmw("add", counter, amount, "monotonic")


@_defines(simd.run_unrolled, types.void, _int, _array, _array, _int, _array, _array)
def _run_unrolled(builder: Any, address: Any, *arguments: Any) -> None:
    function_type = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    builder.call(builder.inttoptr(address, function_type.as_pointer()), arguments)


@_defines(simd.keep_rolled, types.void)
def _keep_rolled(builder: Any) -> None:
    """LLVM gives no remainder loop, and so no unrolling, to a loop with a convergent operation."""
    builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], True).attributes.add("convergent")
