"""Links a kernel's object code into this process, compiling it if the cache has none."""

import hashlib
from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from sigcli.errors import DataError
from sigcli.kernels.native import fingerprint, store


def entry_address(function: Callable[..., Any], arguments: tuple[Any, ...], types: str) -> int:
    """The address of `function`, compiled for arguments like these."""

    def compiled(symbol: str, machine: Any) -> bytes:
        store.announce_compilation()
        from sigcli.kernels.native.compiling import object_code
        from sigcli.kernels.native.settings import kernel_settings

        with kernel_settings():
            return object_code(function, arguments, symbol, machine)

    return linked(function.__name__, f"{function.__module__} {types}", compiled)


def linked(name: str, identity: str, compiled: Callable[[str, Any], bytes]) -> int:
    """The address of the code with this identity. `compiled(symbol, target machine)` makes it."""
    linker = _linker()
    symbol = f"{name}_{hashlib.sha256(f'{_build()} {identity}'.encode()).hexdigest()[:20]}"
    code = store.read(symbol)
    if code is None:
        code = compiled(symbol, _target_machine())
        if fingerprint.are_sources_unchanged():
            store.write(symbol, code)
    linker.add_object_file(llvm.ObjectFileRef.from_data(code))
    linker.finalize_object()
    if not (address := int(linker.get_function_address(symbol))):
        raise LookupError(f"{symbol} was not linked.")
    return address


@cache
def _build() -> str:
    processor = (llvm.get_process_triple(), llvm.get_host_cpu_name(), fingerprint.cpu_features())
    return f"{fingerprint.SOURCES} {llvmlite.__version__} {processor}"


def _target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=llvm.get_host_cpu_name(), features=fingerprint.cpu_features(), opt=3, jit=True
    )


@cache
def _linker() -> Any:
    try:
        llvm.check_jit_execution()  # The linker would not notice, and the first call would crash.
    except OSError:
        raise DataError(
            "The system forbids executable memory, which the compiled kernels need. Under systemd, "
            "turn MemoryDenyWriteExecute off; under SELinux, allow execmem."
        ) from None
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
