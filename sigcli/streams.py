"""Standard streams and pipes, in whatever state the parent process left them."""

import io
import os
import sys
from typing import IO, Any

from sigcli import system


def waiting_writer(file: int | os.PathLike[str], buffer_bytes: int = 1 << 13) -> IO[bytes]:
    """Opens a path, or takes over a descriptor. Writes wait even if that is non-blocking."""
    return io.BufferedWriter(_WaitingFile(file, "wb"), buffer_bytes)


def prepare_standard_streams() -> None:
    """Makes text on standard output and error arrive whole, and as UTF-8 on Windows."""
    _occupy_closed_descriptors()
    for name, descriptor in (("stdout", 1), ("stderr", 2)):
        old = getattr(sys, name)
        if old is not None and os.isatty(descriptor) and system.IS_WINDOWS:
            continue  # The console has a class of its own.
        new = io.TextIOWrapper(
            io.BufferedWriter(_WaitingFile(descriptor, "wb", closefd=False)),
            "utf-8" if old is None or system.IS_WINDOWS else old.encoding,
            "backslashreplace" if old is None else old.errors,
            newline="\n",
            line_buffering=descriptor == 2 or os.isatty(descriptor),
        )
        setattr(sys, name, new)


def _occupy_closed_descriptors() -> None:
    """Otherwise the next file to be opened would be taken for a standard stream.

    Input and output are opened the wrong way round, so that to use them is still an error.
    """
    for descriptor, access in enumerate((os.O_WRONLY, os.O_RDONLY, os.O_WRONLY)):
        try:
            os.fstat(descriptor)
        except OSError:
            os.dup2(os.open(os.devnull, access), descriptor)


class _WaitingFile(io.FileIO):
    def write(self, data: Any) -> int:
        while (written := super().write(data)) is None:
            system.wait_until_writable(self.fileno())
        return written
