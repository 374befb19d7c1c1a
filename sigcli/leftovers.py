"""Temporary files that have names, and so must be removed on a signal too."""

import contextlib
import os
import shutil
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import IO

_BUFFER_BYTES = 1 << 18

_paths: set[Path] = set()
_files: set[IO[bytes]] = set()
uninterrupted = threading.RLock()  # While this is held, a signal waits to end the process.


@contextlib.contextmanager
def temporary_path(beside: Path) -> Iterator[Path]:
    """A free hidden name in the same directory. Whatever has that name at the end is removed."""
    path = beside.with_name(f".{beside.name[:50]}.{os.urandom(6).hex()}.part")
    with uninterrupted:
        _paths.add(path)
    try:
        yield path
    finally:
        _remove(path)
        with uninterrupted:
            _paths.discard(path)


@contextlib.contextmanager
def temporary_file(beside: Path, mode: int = 0o666) -> Iterator[tuple[Path, IO[bytes]]]:
    """A `temporary_path`, and a new file there. To keep it, close and rename it."""

    def create(path: str, flags: int) -> int:
        return os.open(path, flags, mode)

    with temporary_path(beside) as path:
        with uninterrupted:
            _files.add(file := open(path, "xb", _BUFFER_BYTES, opener=create))  # noqa: SIM115
        try:
            yield path, file
        finally:
            with contextlib.suppress(OSError):
                file.close()
            with uninterrupted:
                _files.discard(file)


def remove_all_for_good() -> None:
    """For a process that is about to end: from now on, other threads get no temporary path."""
    uninterrupted.acquire()
    for file in _files:  # Windows removes no open file, and closing one would wait for its writer.
        with contextlib.suppress(OSError, ValueError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), file.fileno())
    for path in _paths:
        _remove(path)


def _remove(path: Path) -> None:
    if os.path.isdir(path):
        with contextlib.suppress(OSError):  # Under a new name, no straggler can add to it.
            path = path.rename(path.with_suffix(".gone"))
        shutil.rmtree(path, ignore_errors=True)
    else:
        with contextlib.suppress(OSError):
            path.unlink()
