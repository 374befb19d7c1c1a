"""The decorator that marks a kernel, and the call from Python into machine code.

A kernel takes integers, floats, C-contiguous arrays and named tuples of these, and returns an
integer or nothing. The arguments travel packed into one array of 64-bit integers: a scalar takes
one, and an array is its address followed by its shape.
"""

import ctypes
import functools
import struct
import threading
from collections.abc import Callable, Hashable
from typing import Any, cast

import numpy as np

from sigcli.kernels.native.helpers import Function

_Entry = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_char_p)  # A ctypes call releases the GIL.
_loading = threading.Lock()


def kernel(function: Function) -> Function:
    """Runs `function` as machine code, compiled once for each combination of argument types."""
    entries: dict[Hashable, Callable[[bytes], int]] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> int:
        packed: list[int] = []
        types = _flatten(arguments, packed)
        if types not in entries:
            with _loading:
                from sigcli.kernels.native.loading import entry_address

                if types not in entries:
                    entries[types] = _Entry(entry_address(function, arguments, repr(types)))
        return entries[types](struct.pack(f"{len(packed)}q", *packed))

    return cast(Function, call)


def _flatten(value: Any, packed: list[int]) -> Hashable:
    """Appends `value` to `packed` as 64-bit integers, and returns a key for its type."""
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError("Kernels take C-contiguous arrays.")
        packed += (value.ctypes.data, *value.shape)
        return value.dtype.str, value.ndim
    if isinstance(value, tuple):
        return tuple([_flatten(item, packed) for item in value])
    if isinstance(value, float):
        packed += struct.unpack("q", struct.pack("d", value))
        return "float"
    packed.append(value)
    return "int"
