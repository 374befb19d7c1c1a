"""Opens a place to write, so that a file appears whole or not at all."""

import contextlib
import errno
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from sigcli import system
from sigcli.leftovers import temporary_file, uninterrupted
from sigcli.streams import waiting_writer

STANDARD_OUTPUT = Path("-")
_BUFFER_BYTES = 1 << 18


@contextlib.contextmanager
def open_target(path: Path, durable: bool = False) -> Iterator[IO[bytes]]:
    """Writes beside a regular file and renames at the end. `durable` also survives a power cut."""
    try:
        if is_stream(path):
            descriptor = _descriptor(path)
            stream = path if descriptor is None else os.dup(descriptor)
            with _closing(waiting_writer(stream, _BUFFER_BYTES)) as file:
                yield file
        else:
            with _replacing(Path(os.path.realpath(path)), durable) as file:
                yield file
    except OSError as fault:
        if fault.errno and (fault.filename is None or str(fault.filename).endswith(".part")):
            fault.filename = "standard output" if path == STANDARD_OUTPUT else str(path)
            fault.strerror = os.strerror(fault.errno)  # Arrow wraps it in words of its own.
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
    if not os.access(path if path.exists() else folder, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES), str(path))


def is_stream(path: Path) -> bool:
    """Standard output, devices, FIFOs and open descriptors cannot be replaced by renaming."""
    return _descriptor(path) is not None or (path.exists() and not path.is_file())


def _descriptor(path: Path) -> int | None:
    if path.parent in (Path("/dev/fd"), Path("/proc/self/fd")) and path.name.isdigit():
        return int(path.name)
    return {"-": 1, "/dev/stdout": 1, "/dev/stderr": 2}.get(str(path))


@contextlib.contextmanager
def _replacing(final: Path, durable: bool) -> Iterator[IO[bytes]]:
    """A file that cannot be replaced, or would lose its group, is overwritten at the end."""
    is_beside = os.access(final.parent, os.W_OK) or not final.exists()
    place = final if is_beside else Path(tempfile.gettempdir(), final.name)
    with temporary_file(place, 0o600 if final.exists() else 0o666) as (temporary, file):
        can_rename = is_beside and (
            not final.exists() or system.adopt_permissions(file.fileno(), final.stat())
        )
        yield file
        file.flush()
        if durable:
            os.fsync(file.fileno())
        file.close()
        if not (can_rename and _renamed(temporary, final)):
            _overwrite(final, temporary)
    if durable:
        system.sync_directory(final.parent)


def _renamed(temporary: Path, final: Path) -> bool:
    try:
        temporary.replace(final)
    except OSError as fault:
        # A bind mount, or another user's file in a folder like /tmp.
        if fault.errno not in (errno.EBUSY, errno.EXDEV, errno.EPERM):
            raise
        return False
    return True


def _overwrite(final: Path, content: Path) -> None:
    """What lies beyond the old end goes first, so that a full disk leaves the old bytes."""
    with uninterrupted, content.open("rb") as new, final.open("r+b", buffering=0) as old:

        def copy(start: int, stop: int) -> None:
            while start < stop:
                old.seek(new.seek(start))
                start += old.write(new.read(min(stop - start, _BUFFER_BYTES)))

        old_size, new_size = (file.seek(0, os.SEEK_END) for file in (old, new))
        try:
            copy(old_size, new_size)
        except OSError:
            old.truncate(old_size)
            raise
        copy(0, min(old_size, new_size))
        old.truncate(new_size)
        os.fsync(old.fileno())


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
