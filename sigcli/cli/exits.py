"""The one place where faults and signals become exit codes."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import NoReturn

import typer

from sigcli import system
from sigcli.cli.console import print_message, restore_terminal
from sigcli.errors import SigcliError, UsageError, printable
from sigcli.leftovers import remove_all_for_good
from sigcli.streams import prepare_standard_streams

_BAD_DATA, _BAD_USAGE, _SIGNALLED, _PIPE_CLOSED = 1, 2, 128, 141


def run_to_exit(command: Callable[[], object]) -> NoReturn:
    """Runs a command, prints any fault, and ends the process with its exit code."""
    prepare_standard_streams()
    _watch_signals()
    try:
        result = command()
        code = result if isinstance(result, int) else 0
        sys.stdout.flush()
    except SystemExit as leaving:  # Typer and Rich leave after a completion, or when a pipe closes.
        if isinstance(leaving.__context__, OSError):
            code = _report(leaving.__context__)
        else:
            code = _BAD_DATA if leaving.code else 0
    except Exception as fault:
        code = _report(fault)
    if "distributed" in sys.modules:
        sys.exit(code)  # Dask's own exit handlers have work to do.
    _leave(code)


def _report(fault: Exception) -> int:
    if system.is_broken_pipe(fault):
        return _PIPE_CLOSED
    if "--debug" in sys.argv:
        sys.excepthook(type(fault), fault, fault.__traceback__)
    code = _BAD_DATA
    if isinstance(fault, SigcliError):
        text, code = str(fault), _BAD_USAGE if isinstance(fault, UsageError) else _BAD_DATA
    elif isinstance(fault, typer.TyperException):
        text, code = f"{printable(fault.format_message())}\n--help lists the options.", _BAD_USAGE
    elif isinstance(fault, MemoryError):
        text = "Out of memory. Lower --memory, --depth or --threads."
    elif isinstance(fault, OSError) and fault.errno:
        text = printable(
            f"{fault.filename}: {fault.strerror}." if fault.filename else f"{fault.strerror}."
        )
    else:
        text = (
            f"Unexpected {type(fault).__name__}: "
            f"{printable(str(fault))}\nThis is a bug in sigcli. --debug shows where."
        )
    print_message("error", text)
    return code


def _watch_signals() -> None:
    """Python runs no handler while native code has its main thread, so another thread waits."""
    receive = system.signal_receiver()
    for number in system.STOP_SIGNALS:
        # nohup ignores SIGHUP, and a shell's background job SIGINT.
        if number == signal.SIGTERM or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: None)

    def wait() -> None:
        while (number := receive()) not in system.STOP_SIGNALS:
            continue
        _leave(_SIGNALLED + number)

    threading.Thread(target=wait, name="sigcli-signals", daemon=True).start()


def _leave(code: int) -> NoReturn:
    """Skips the interpreter's shutdown, which is slow and may wait for a silent pipe."""
    remove_all_for_good()
    with contextlib.suppress(OSError):
        restore_terminal()
    os._exit(code)
