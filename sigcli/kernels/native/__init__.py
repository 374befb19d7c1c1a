"""Turns plain Python functions into cached machine code.

Importing Numba and loading its own cache takes longer than a whole small job. So Numba runs only
to compile, and later runs load the object code with llvmlite alone.

    calling    the `kernel` decorator; a kernel's first call asks `loading` for code
    helpers    the `helper` decorator, for functions that kernels call
    loading    links object code from `store`, or from `compiling` if there is none
    store      the cache on disk
    compiling  runs Numba, and refuses code that would need Numba at run time
    vectors    teaches Numba the operations of `kernels.simd`
"""

from sigcli.kernels.native.calling import kernel
from sigcli.kernels.native.helpers import helper

__all__ = ["helper", "kernel"]
