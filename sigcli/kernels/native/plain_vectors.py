"""The operations of `simd.py` for `fallback`, where a vector is a tuple of eight floats."""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

from sigcli.arrays import Floats, Ints
from sigcli.kernels.native.helpers import helper
from sigcli.kernels.simd import LANES


class Lanes(NamedTuple):
    a: float
    b: float
    c: float
    d: float
    e: float
    f: float
    g: float
    h: float


def _define_operator(apply: Callable[[float, float], float]) -> None:
    def by_lane(x, y):  # type: ignore[no-untyped-def]
        return Lanes(
            apply(x.a, y.a), apply(x.b, y.b), apply(x.c, y.c), apply(x.d, y.d),
            apply(x.e, y.e), apply(x.f, y.f), apply(x.g, y.g), apply(x.h, y.h),
        )  # fmt: skip

    # Numba compares the two functions' parameters, with their annotations.
    def choose(x, y):  # type: ignore[no-untyped-def]
        return by_lane if getattr(x, "instance_class", None) is Lanes else None

    overload(apply)(choose)


for _operator in (operator.add, operator.sub, operator.mul):
    _define_operator(_operator)


def splat(value: float) -> Lanes:
    x = float(value)
    return Lanes(x, x, x, x, x, x, x, x)


def fma(x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    return Lanes(
        x.a * y.a + z.a, x.b * y.b + z.b, x.c * y.c + z.c, x.d * y.d + z.d,
        x.e * y.e + z.e, x.f * y.f + z.f, x.g * y.g + z.g, x.h * y.h + z.h,
    )  # fmt: skip


@helper
def _pick(is_first: bool, first: float, second: float) -> float:
    return first if is_first else second


@helper
def _where_less(p: Lanes, q: Lanes, x: Lanes, y: Lanes) -> Lanes:
    return Lanes(
        _pick(p.a < q.a, x.a, y.a), _pick(p.b < q.b, x.b, y.b),
        _pick(p.c < q.c, x.c, y.c), _pick(p.d < q.d, x.d, y.d),
        _pick(p.e < q.e, x.e, y.e), _pick(p.f < q.f, x.f, y.f),
        _pick(p.g < q.g, x.g, y.g), _pick(p.h < q.h, x.h, y.h),
    )  # fmt: skip


def minimum(x: Lanes, y: Lanes) -> Lanes:
    return _where_less(x, y, x, y)


def maximum(x: Lanes, y: Lanes) -> Lanes:
    return _where_less(y, x, x, y)


def where_positive(test: Lanes, values: Lanes) -> Lanes:
    zero = Lanes(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    return _where_less(zero, test, values, zero)


def reciprocal(x: Lanes) -> Lanes:
    return Lanes(1 / x.a, 1 / x.b, 1 / x.c, 1 / x.d, 1 / x.e, 1 / x.f, 1 / x.g, 1 / x.h)


@helper
def root(value: float) -> float:
    return math.sqrt(value)


def square_root(x: Lanes) -> Lanes:
    return Lanes(
        root(x.a), root(x.b), root(x.c), root(x.d), root(x.e), root(x.f), root(x.g), root(x.h)
    )


def total(x: Lanes) -> float:
    return x.a + x.b + x.c + x.d + x.e + x.f + x.g + x.h


def load(array: Floats, row: int) -> Lanes:
    return load_at(array, np.int64(row) * LANES)


def store(array: Floats, row: int, vector: Lanes) -> None:
    store_some(array, np.int64(row) * LANES, LANES, vector)


def float_at(array: Floats, position: int) -> float:
    return float(array.flat[position])


@helper
def load_at(array: Floats, position: Any) -> Lanes:
    at, i = array.flat, position
    return Lanes(at[i], at[i + 1], at[i + 2], at[i + 3], at[i + 4], at[i + 5], at[i + 6], at[i + 7])


@helper
def _if_among(array: Floats, position: int, count: int, lane: int) -> float:
    return float(array.flat[position + lane]) if lane < count else 0.0


def load_some(array: Floats, position: int, count: int) -> Lanes:
    return Lanes(
        _if_among(array, position, count, 0), _if_among(array, position, count, 1),
        _if_among(array, position, count, 2), _if_among(array, position, count, 3),
        _if_among(array, position, count, 4), _if_among(array, position, count, 5),
        _if_among(array, position, count, 6), _if_among(array, position, count, 7),
    )  # fmt: skip


@helper
def store_some(array: Floats, position: Any, count: int, vector: Lanes) -> None:
    for lane in range(min(count, LANES)):
        array.flat[position + lane] = vector[lane]


@helper
def _across(s: Any, lane: int) -> Lanes:
    return Lanes(
        s[0][lane], s[1][lane], s[2][lane], s[3][lane],
        s[4][lane], s[5][lane], s[6][lane], s[7][lane],
    )  # fmt: skip


def transpose(square: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
    return (
        _across(square, 0), _across(square, 1), _across(square, 2), _across(square, 3),
        _across(square, 4), _across(square, 5), _across(square, 6), _across(square, 7),
    )  # fmt: skip


def prefetch(array: Floats, position: int) -> None:
    """Only a hint."""


def _type_atomic_add(_: Any, address: Any, amount: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        counter = builder.inttoptr(values[0], values[1].type.as_pointer())
        return builder.atomic_rmw("add", counter, values[1], "monotonic")

    return amount(address, amount), emit


_add_atomically: Any = intrinsic(_type_atomic_add)


def fetch_and_add(counter: Ints, amount: int) -> Any:
    return _add_atomically(counter.ctypes.data, np.int64(amount))


def _type_call(_: Any, address: Any, arguments: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = [builder.extract_value(values[1], place) for place in range(len(arguments))]
        function_type = ir.FunctionType(ir.VoidType(), [value.type for value in given])
        builder.call(builder.inttoptr(values[0], function_type.as_pointer()), given)
        return context.get_dummy_value()

    return types.void(address, arguments), emit


_call: Any = intrinsic(_type_call)


def run_unrolled(
    address: int, tile: Floats, increments: Floats, length: int, ahead: Floats, upcoming: Ints
) -> None:
    """A route may have been unrolled before the loader failed."""
    first, second = tile.ctypes.data, increments.ctypes.data
    _call(address, (first, second, np.int64(length), ahead.ctypes.data, upcoming.ctypes.data))


def keep_rolled() -> None:
    """Only a hint."""
