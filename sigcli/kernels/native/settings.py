"""Numba's settings are global, and may be meant for the user's own code."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numba

_FOR_KERNELS = {
    "DISABLE_JIT": 0,
    "BOUNDSCHECK": None,
    "DEBUGINFO_DEFAULT": 0,
    "JIT_COVERAGE": 0,
    "DEBUG_JIT": 0,
    "LOOP_VECTORIZE": 1,
}


@contextlib.contextmanager
def kernel_settings(**more: Any) -> Iterator[None]:
    """Undoes variables like NUMBA_DISABLE_JIT for a while."""
    config = numba.config
    wanted = _FOR_KERNELS | {"OPT": type(config.OPT)(3)} | more
    before = {name: getattr(config, name) for name in wanted if hasattr(config, name)}
    vars(config).update({name: wanted[name] for name in before})
    try:
        yield
    finally:
        vars(config).update(before)
