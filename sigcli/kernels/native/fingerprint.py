"""What decides a kernel's machine code: the sources and the processor."""

import hashlib
from functools import cache
from pathlib import Path


def _hash_sources() -> str:
    """A kernel inlines helpers from any file of the package."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()


SOURCES = _hash_sources()  # now, before any kernel is defined


def are_sources_unchanged() -> bool:
    """After an upgrade under a live process, its modules may be a mix of old and new."""
    try:
        return _hash_sources() == SOURCES
    except OSError:
        return False


@cache
def cpu_features() -> str:
    """As LLVM lists them, like `+avx2,-avx512f`; empty where it cannot."""
    try:
        import llvmlite.binding as llvm

        return str(llvm.get_host_cpu_features().flatten())
    except (AttributeError, ImportError, OSError, RuntimeError):
        return ""
