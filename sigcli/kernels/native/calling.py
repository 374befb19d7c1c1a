"""The decorator that marks a kernel, and the call from Python into machine code.

A kernel takes integers, floats, C-contiguous arrays and named tuples of these, and returns an
integer or nothing. The arguments travel packed into one array of 64-bit integers: a scalar takes
one, and an array is its address followed by its shape.
"""

import ctypes
import functools
import logging
import os
import struct
import threading
from collections.abc import Callable, Hashable
from typing import Any, cast

import numpy as np

from sigcli.errors import SigcliError
from sigcli.kernels.native import fingerprint  # noqa: F401 (hashes the sources as they are now)
from sigcli.kernels.native.helpers import Function

_Entry = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_char_p)  # A ctypes call releases the GIL.
_Runner = Callable[[tuple[Any, ...], list[int]], int]  # takes the arguments, and the same packed
loading_lock = threading.Lock()

# Why the kernels run through `fallback`; None while they do not.
fallback_reason = (
    "SIGCLI_NJIT is set" if os.environ.get("SIGCLI_NJIT", "") not in ("", "0") else None
)


def kernel(function: Function) -> Function:
    """Runs `function` as machine code, compiled once for each combination of argument types."""
    runners: dict[Hashable, _Runner] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> int:
        packed: list[int] = []
        types = _flatten(arguments, packed)
        if types not in runners:
            with loading_lock:
                if types not in runners:
                    runners[types] = _runner(function, arguments, types)
        return runners[types](arguments, packed)

    return cast(Function, call)


def _runner(function: Callable[..., Any], example: tuple[Any, ...], types: Hashable) -> _Runner:
    global fallback_reason
    if fallback_reason is None:
        try:
            from sigcli.kernels.native.loading import entry_address

            entry = _Entry(entry_address(function, example, repr(types)))
            return lambda _, packed: entry(struct.pack(f"{len(packed)}q", *packed))
        except (SigcliError, MemoryError):
            raise
        except Exception as fault:  # A new Numba or llvmlite may fail in any way.
            first_line = str(fault).strip().partition("\n")[0][:100]
            fallback_reason = f"their own loader failed ({type(fault).__name__}: {first_line})"
    from sigcli.kernels.native.fallback import jitted

    _announce_fallback(fallback_reason)
    run = jitted(function, example)
    return lambda arguments, _: run(*arguments)


@functools.cache
def _announce_fallback(reason: str) -> None:
    logging.getLogger("sigcli").warning(
        "The kernels run through Numba's njit, which is slower, because %s.", reason
    )


def _flatten(value: Any, packed: list[int]) -> Hashable:
    """Appends `value` to `packed` as 64-bit integers, and returns a key for its type."""
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError("Kernels take C-contiguous arrays.")
        packed += (value.ctypes.data, *value.shape)
        return value.dtype, value.ndim
    if isinstance(value, tuple):
        return tuple([_flatten(item, packed) for item in value])
    if isinstance(value, float):
        packed += struct.unpack("q", struct.pack("d", value))
        return "float"
    packed.append(value)
    return "int"
