"""Opens a place to write, so that a file appears whole or not at all."""

import contextlib
import errno
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from sigcli.leftovers import temporary_path

STANDARD_OUTPUT = Path("-")
_BUFFER_BYTES = 1 << 18


@contextlib.contextmanager
def open_target(path: Path, durable: bool = False) -> Iterator[IO[bytes]]:
    """Writes beside a regular file and renames at the end. `durable` also survives a power cut."""
    try:
        if is_stream(path):
            with _open_stream(path) as stream:
                yield stream
            return
        final = Path(os.path.realpath(path))
        with temporary_path(final) as temporary:
            with _closing(temporary.open("xb", _BUFFER_BYTES)) as file:
                if final.exists():
                    os.fchmod(file.fileno(), stat.S_IMODE(final.stat().st_mode))
                yield file
                file.flush()
                if durable:
                    os.fsync(file.fileno())
            temporary.replace(final)
        if durable:
            _sync_directory(final.parent)
    except OSError as fault:
        if fault.errno and (fault.filename is None or str(fault.filename).endswith(".part")):
            fault.filename = "standard output" if path == STANDARD_OUTPUT else str(path)
        raise


def check_writable(path: Path) -> None:
    """Fails now, and not after the work, where that can be foreseen."""
    if path.is_dir():
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    if is_stream(path):
        return
    folder = Path(os.path.realpath(path)).parent
    if not folder.is_dir():
        raise OSError(errno.ENOENT, "Its directory does not exist", str(path))
    if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES), str(path))


def is_stream(path: Path) -> bool:
    """Standard output, devices, FIFOs and open descriptors cannot be replaced by renaming."""
    return _descriptor(path) is not None or (path.exists() and not path.is_file())


def _descriptor(path: Path) -> int | None:
    if path.parent in (Path("/dev/fd"), Path("/proc/self/fd")) and path.name.isdigit():
        return int(path.name)
    return {"-": 1, "/dev/stdout": 1, "/dev/stderr": 2}.get(str(path))


def _open_stream(path: Path) -> contextlib.AbstractContextManager[IO[bytes]]:
    descriptor = _descriptor(path)
    return _closing(open(path if descriptor is None else os.dup(descriptor), "wb", _BUFFER_BYTES))


@contextlib.contextmanager
def _closing(file: IO[bytes]) -> Iterator[IO[bytes]]:
    """Closes before a fault travels on, so that no writer adds a footer to half a table."""
    try:
        yield file
    except BaseException:
        with contextlib.suppress(OSError):
            file.close()
        raise
    file.close()


def _sync_directory(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
