"""Links a kernel's object code into this process, compiling it if the cache has none."""

import hashlib
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from sigcli.kernels.native import store


def entry_address(function: Callable[..., Any], arguments: tuple[Any, ...], types: str) -> int:
    """The address of `function`, compiled for arguments like these."""
    identity = f"{_build()} {function.__module__} {types}"
    symbol = f"{function.__name__}_{hashlib.sha256(identity.encode()).hexdigest()[:20]}"
    code = store.read(symbol)
    if code is None:
        _announce_compilation()
        from sigcli.kernels.native.compiling import object_code

        code = object_code(function, arguments, symbol, _target_machine())
        store.write(symbol, code)
    linker = _linker()
    linker.add_object_file(llvm.ObjectFileRef.from_data(code))
    linker.finalize_object()
    return int(linker.get_function_address(symbol))


@cache
def cpu_features() -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot list them on every platform.
        return ""


@cache
def _build() -> str:
    """All that decides the machine code. A kernel inlines helpers from any file of the package."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    platform = (llvm.get_process_triple(), llvm.get_host_cpu_name(), cpu_features())
    return f"{digest.hexdigest()} {llvmlite.__version__} {platform}"


def _target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=llvm.get_host_cpu_name(), features=cpu_features(), opt=3, jit=True
    )


@cache
def _linker() -> Any:
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())


@cache
def _announce_compilation() -> None:
    logging.getLogger("sigcli").info("Compiling kernels for this machine; later runs reuse them.")
