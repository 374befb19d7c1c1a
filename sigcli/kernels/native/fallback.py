"""Runs the kernels through Numba's public interface alone."""

import contextlib
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from sigcli.kernels import simd
from sigcli.kernels.native import fingerprint, plain_vectors, store
from sigcli.kernels.native.helpers import HELPERS
from sigcli.kernels.native.settings import kernel_settings


def jitted(kernel: Callable[..., Any], example: tuple[Any, ...]) -> Callable[..., int]:
    """The kernel for arguments like these, cached where `store` would keep it."""
    compiled = None
    if fingerprint.are_sources_unchanged() and (folder := next(store.writable_folders(), None)):
        # Numba stumbles over a damaged cache, with whatever fault unpickling gives.
        with contextlib.suppress(Exception), kernel_settings(CACHE_DIR=str(folder)):
            compiled = _compiled(kernel, example, is_cached=True)
    if compiled is None:
        with kernel_settings():
            compiled = _compiled(kernel, example, is_cached=False)
    return lambda *arguments: int(compiled(*map(_plain, arguments)) or 0)


def _compiled(kernel: Callable[..., Any], example: tuple[Any, ...], is_cached: bool) -> Any:
    signature = tuple(numba.typeof(_plain(argument)) for argument in example)
    return numba.njit(signature, cache=is_cached, nogil=True, error_model="numpy")(_linked(kernel))


def _linked(function: Any) -> FunctionType:
    """A copy that calls compiled helpers and vector operations, in place of the plain ones."""
    names = dict(function.__globals__)
    for name in names.keys() & function.__code__.co_names:
        if any(names[name] is helper for helper in HELPERS):
            names[name] = _helper(names[name])
        elif getattr(names[name], "__module__", None) == simd.__name__:
            names[name] = _helper(getattr(plain_vectors, name))
    copy = FunctionType(function.__code__, names)
    # Numba's cache goes by this name, and would not notice a change in a helper's file.
    copy.__qualname__ = f"{function.__name__}_{fingerprint.SOURCES[:20]}"
    return copy


@cache
def _helper(function: Callable[..., Any]) -> Any:
    contracts = {"contract"} if function is plain_vectors.fma else False
    return register_jitable(fastmath=contracts, error_model="numpy")(_linked(function))


def _plain(argument: Any) -> Any:
    """One type for what `calling` takes as one: any integer, and arrays whatever their flags."""
    if isinstance(argument, np.ndarray):
        return argument if argument.flags.writeable else np.asarray(_Unlocked(argument))
    if isinstance(argument, tuple):
        return type(argument)(*map(_plain, argument))
    return float(argument) if isinstance(argument, float) else np.int64(argument)


class _Unlocked:
    """An array's memory without its read-only flag. Kernels write only to their outputs."""

    def __init__(self, array: np.ndarray) -> None:
        self._array = array
        self.__array_interface__ = array.__array_interface__ | {"data": (array.ctypes.data, False)}
