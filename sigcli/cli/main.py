"""The `sigcli` command: sets the process up for a quick start, and then runs the application."""

import gc
import os
import sys

from sigcli import system


def main() -> None:
    # No kernel uses BLAS, and starting its threads takes time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, and the rest makes few objects.
    gc.set_threshold(200_000)
    # A thread that comes back from a kernel or from Arrow would wait 5 ms for the GIL.
    sys.setswitchinterval(0.0005)
    # Once it has freed so large a block, glibc reuses smaller ones and spares their page faults.
    bytes(16 << 20)
    if system.has_glibc():  # NumPy then reuses what Arrow has freed.
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    from sigcli.cli.app import make_app
    from sigcli.cli.exits import run_to_exit

    # On Windows, Typer would expand patterns in the values of options too.
    manner = {"prog_name": "sigcli", "standalone_mode": False, "windows_expand_args": False}
    run_to_exit(lambda: make_app(*sys.argv[1:2])(**manner))
