"""The one place where faults and signals become exit codes."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import NoReturn

import typer

from sigcli.cli.console import print_message, restore_terminal
from sigcli.errors import SigcliError, UsageError, printable
from sigcli.leftovers import remove_all_for_good

_BAD_DATA, _BAD_USAGE, _SIGNALLED = 1, 2, 128
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def run_to_exit(command: Callable[[], object]) -> NoReturn:
    """Runs a command, prints any fault, and ends the process with its exit code."""
    _watch_signals()
    try:
        result = command()
        code = result if isinstance(result, int) else 0
        sys.stdout.flush()
    except SystemExit as leaving:  # Typer and Rich leave by themselves when a pipe closes.
        code = (
            _report(leaving.__context__) if isinstance(leaving.__context__, OSError) else _BAD_DATA
        )
    except Exception as fault:
        code = _report(fault)
    if "distributed" in sys.modules:
        sys.exit(code)  # Dask's own exit handlers have work to do.
    _leave(code)


def _report(fault: Exception) -> int:
    if isinstance(fault, BrokenPipeError):
        return _SIGNALLED + signal.SIGPIPE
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
    receiving, sending = os.pipe()
    os.set_blocking(sending, False)
    signal.set_wakeup_fd(sending)
    for number in _STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda *_: None)

    def wait() -> None:
        while (number := os.read(receiving, 1)[0]) not in _STOP_SIGNALS:
            continue
        _leave(_SIGNALLED + number)

    threading.Thread(target=wait, name="sigcli-signals", daemon=True).start()


def _leave(code: int) -> NoReturn:
    """Skips the interpreter's shutdown, which is slow and may wait for a silent pipe."""
    remove_all_for_good()
    with contextlib.suppress(OSError):
        restore_terminal()
    os._exit(code)
