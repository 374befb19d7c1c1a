"""Turns plain Python functions into cached machine code.

Importing Numba and loading its own cache takes longer than a whole small job. So Numba runs only
to compile, and later runs load the object code with llvmlite alone.
"""

from sigcli.kernels.native.calling import helper, kernel

__all__ = ["helper", "kernel"]
