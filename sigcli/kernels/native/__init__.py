"""Turns plain Python functions into cached machine code.

Importing Numba and loading its own cache takes longer than a whole small job. So Numba runs only
to compile, and later runs load the object code with llvmlite alone. That rests on private parts of
both; where it fails, Numba's public `njit` runs the same kernels.

    calling    the `kernel` decorator; a kernel's first call asks `loading` for code
    helpers    the `helper` decorator, for functions that kernels call
    loading    links object code from `store`, or from `compiling` if there is none
    store      the cache on disk, under a `fingerprint` of the sources and the processor
    compiling  runs Numba, and refuses code that would need Numba at run time
    vectors    teaches Numba the operations of `kernels.simd`
    unrolled   code for one small shape, which `emitting` writes and `loading` links
    fallback   runs the kernels through `njit`, with `plain_vectors` for those operations
    settings   keeps the user's settings for Numba away from both
"""

from sigcli.kernels.native.calling import kernel
from sigcli.kernels.native.helpers import helper

__all__ = ["helper", "kernel"]
