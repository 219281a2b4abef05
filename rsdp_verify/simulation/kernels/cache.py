"""Machine code on disk. A cache that is damaged, read-only or shared by concurrent runs costs only time.

numba's own cache needs source files, does not notice edits to helpers and fails on a truncated entry.
Here an entry is named by a hash of all that decides it, carries a checksum and appears atomically.
"""

from __future__ import annotations

import hashlib
import os
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from rsdp_verify.errors import InputError
from rsdp_verify.files import atomic_output
from rsdp_verify.simulation.kernels.layout import SOLVER_SYMBOL, Program

_LOADING = threading.Lock()


def kernel_address(kind: str, program: Program | None = None, paths: int = 1) -> int:
    """The address of a kernel, compiled if no earlier run has done that. It stays valid for good."""
    with _LOADING:
        return _loaded(kind, program, paths)[0]


@cache
def _loaded(kind: str, program: Program | None, paths: int) -> tuple[int, Any]:
    """The address, and the engine that owns the memory behind it."""
    if program is not None and not program.is_explicit:
        llvm.add_symbol(SOLVER_SYMBOL, _loaded("solver", None, 1)[0])
    name = hashlib.sha256(f"{_environment()} {kind} {paths} {program}".encode()).hexdigest()
    folder = _folder()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    entry = _read(folder / f"{name}.kernel") if folder else None
    if entry is None:
        entry = _compile(kind, program, paths)
        if folder:
            _write(folder / f"{name}.kernel", entry)
    symbols, _, code = entry.partition(b"\n")
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine.get_function_address(symbols.decode().split()[0]), engine


def _compile(kind: str, program: Program | None, paths: int) -> bytes:
    """An entry: a line with the kernel's symbol and those that it needs, then the object file."""
    from numba import config

    # NUMBA_DISABLE_JIT is for debugging other code: a kernel reads raw memory, and cannot be interpreted.
    was_disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
    try:
        from rsdp_verify.simulation.kernels.build import build

        text, symbol = build(kind, program, paths)
    finally:
        config.DISABLE_JIT = was_disabled
    module = llvm.parse_assembly(text)
    needed = [f.name for f in module.functions if f.is_declaration and not f.name.startswith("llvm.")]
    return " ".join([symbol, *needed]).encode() + b"\n" + bytes(_machine().emit_object(module))


def _folder() -> Path | None:
    """Where entries go; None if there is no such place, or if others could plant code there."""
    try:
        base = os.environ.get("XDG_CACHE_HOME")
        chosen = os.environ.get("RSDP_VERIFY_CACHE")
        folder = Path(chosen) if chosen else Path(base or Path.home() / ".cache") / "rsdp_verify"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except (OSError, RuntimeError):
        return None
    if hasattr(os, "getuid") and (status.st_uid not in (0, os.getuid()) or status.st_mode & 0o002):
        return None
    return folder


def _checksum(path: Path, entry: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + entry).digest()


def _read(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, entry = content[:32], content[32:]
    if checksum != _checksum(path, entry):
        return None
    # Some symbols exist only once numba has started, and LLVM aborts on one that it cannot find.
    needed = entry.partition(b"\n")[0].decode().split()[1:]
    return entry if all(llvm.address_of_symbol(symbol) for symbol in needed) else None


def _write(path: Path, entry: bytes) -> None:
    with suppress(InputError), atomic_output(path) as stream:
        stream.write(_checksum(path, entry) + entry)


@cache
def _processor() -> tuple[str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return "generic", ""


def _machine() -> Any:
    name, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=name, features=features, opt=3, jit=True)


@cache
def _environment() -> str:
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    digest = hashlib.sha256(sources).hexdigest()
    return f"{digest} {llvmlite.__version__} {llvm.get_process_triple()} {_processor()}"
