"""Operations on vectors of eight floats, one path in each lane.

The NumPy bodies define them, and let the tests run kernels uncompiled, with bounds checks. In a
kernel each is a few vector instructions: see `native/vectors.py`. Vectors also add, subtract and
multiply. A position counts floats from the start of an array, whatever its shape.
"""

import ctypes
import threading

import numpy as np

from sigcli.arrays import Floats, Ints

LANES = 8
Vector = Floats
_adding = threading.Lock()


def splat(value: float) -> Vector:
    return np.full(LANES, value)


def fma(x: Vector, y: Vector, z: Vector) -> Vector:
    """x * y + z, in one instruction where the CPU has it."""
    return x * y + z


def minimum(x: Vector, y: Vector) -> Vector:
    return np.where(x < y, x, y)


def maximum(x: Vector, y: Vector) -> Vector:
    return np.where(x > y, x, y)


def where_positive(test: Vector, values: Vector) -> Vector:
    """Zero in the other lanes."""
    return np.where(test > 0, values, 0.0)


def reciprocal(vector: Vector) -> Vector:
    with np.errstate(divide="ignore"):
        return 1 / vector


def root(value: float) -> float:
    """The square root. `math.sqrt` would call a library, which kernels may not."""
    return float(np.sqrt(value))


def square_root(vector: Vector) -> Vector:
    return np.sqrt(vector)


def total(vector: Vector) -> float:
    return float(vector.sum())


def load(array: Floats, row: int) -> Vector:
    """Row `row` of an array of shape (rows, LANES)."""
    return np.array(array[row])


def store(array: Floats, row: int, vector: Vector) -> None:
    array[row] = vector


def float_at(array: Floats, position: int) -> float:
    return float(array.flat[position])


def load_at(array: Floats, position: int) -> Vector:
    return load_some(array, position, LANES)


def load_some(array: Floats, position: int, count: int) -> Vector:
    """Up to `count` floats, padded with zeros. It touches no memory beyond them."""
    return np.array([array.flat[position + i] if i < count else 0.0 for i in range(LANES)])


def store_some(array: Floats, position: int, count: int, vector: Vector) -> None:
    for i in range(min(count, LANES)):
        array.flat[position + i] = vector[i]


def transpose(square: tuple[Vector, ...]) -> tuple[Vector, ...]:
    return tuple(np.array(square).T)


def prefetch(array: Floats, position: int) -> None:
    """Asks for a cache line that will be read soon. The position may lie outside the array."""


def fetch_and_add(counter: Ints, amount: int) -> int:
    """Adds to `counter[0]` and returns what it was, in one step that no thread can come between."""
    with _adding:
        counter[0] += amount
        return int(counter[0]) - amount


def run_unrolled(
    address: int, tile: Floats, increments: Floats, length: int, ahead: Floats, upcoming: Ints
) -> None:
    """Runs code from `native/unrolled.py` on `tile`. A program takes no notice of the rest.

    A walk follows `length` increments, and prefetches `ahead` from each lane's `upcoming` position.
    """
    arguments = (tile.ctypes, increments.ctypes, int(length), ahead.ctypes, upcoming.ctypes)
    ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(arguments))(address)(*arguments)


def keep_rolled() -> None:
    """Stops LLVM from unrolling the loop around it, which makes a short loop slower."""
