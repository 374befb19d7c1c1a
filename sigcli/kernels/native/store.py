"""Keeps object code on disk. A missing, damaged or unwritable cache only costs time."""

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def read(name: str) -> bytes | None:
    for folder in _folders():
        with contextlib.suppress(OSError):
            if _is_trusted(folder):
                content = (folder / name).read_bytes()
                checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if checksum == hashlib.sha256(code).digest():
                    return code
    return None


def write(name: str, code: bytes) -> None:
    """Runs that race write the same file; a reader that catches it half done compiles anew."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            folder.mkdir(0o755, parents=True, exist_ok=True)
            if _is_trusted(folder):
                descriptor = os.open(folder / name, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o644)
                with open(descriptor, "wb") as file:
                    file.write(hashlib.sha256(code).digest() + code)
                return


def _folders() -> Iterator[Path]:
    """The cache folder, then a stand-in for users who have no home, as under cron."""
    if chosen := os.environ.get("SIGCLI_CACHE_DIR"):
        yield Path(chosen)
    elif caches := os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME"):
        yield Path(caches, "sigcli")
    elif home := os.environ.get("HOME"):
        yield Path(home, ".cache", "sigcli")
    with contextlib.suppress(FileNotFoundError):
        yield Path(tempfile.gettempdir(), f"sigcli-kernels-{os.getuid()}")


def _is_trusted(folder: Path) -> bool:
    """The files are code that will run, so no other user may be able to plant one."""
    link, target = folder.lstat(), folder.stat()
    return {link.st_uid, target.st_uid} <= {0, os.getuid()} and not target.st_mode & 0o002
