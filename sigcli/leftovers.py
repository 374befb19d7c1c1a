"""Temporary files that have names, and so must be removed on a signal too."""

import contextlib
import os
import shutil
import threading
from collections.abc import Iterator
from pathlib import Path

_paths: set[Path] = set()
_lock = threading.Lock()


@contextlib.contextmanager
def temporary_path(beside: Path) -> Iterator[Path]:
    """A free hidden name in the same directory. Whatever has that name at the end is removed."""
    path = beside.with_name(f".{beside.name[:50]}.{os.urandom(6).hex()}.part")
    with _lock:
        _paths.add(path)
    try:
        yield path
    finally:
        _remove(path)
        with _lock:
            _paths.discard(path)


def remove_all_for_good() -> None:
    """For a process that is about to end: from now on, asking for a temporary path blocks."""
    _lock.acquire()
    for path in _paths:
        _remove(path)


def _remove(path: Path) -> None:
    if path.is_dir():
        with contextlib.suppress(OSError):  # Under a new name, no straggler can add to it.
            path = path.rename(path.with_suffix(".gone"))
        shutil.rmtree(path, ignore_errors=True)
    else:
        with contextlib.suppress(OSError):
            path.unlink()
