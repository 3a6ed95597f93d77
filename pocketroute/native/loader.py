"""Finds a library's machine code in the cache, compiling it on first use, and loads it."""

import ctypes
import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from extmem.kernel import symbol_of
from pocketroute.native.libraries import Library, fingerprint, host_cpu, library_of

Symbols = Callable[[str], int]  # an entry point's name -> its address

_loaded: dict[Library, Symbols] = {}
_lock = threading.Lock()


def cache_folder() -> Path:
    """Where compiled kernels are kept between runs."""
    if chosen := os.environ.get("POCKETROUTE_KERNEL_CACHE"):
        return Path(chosen)
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(base, "pocketroute")


def cached_stem(library: Library) -> Path:
    """The path of a library's files, without the suffix."""
    return cache_folder() / f"{library.name.replace('.', '-')}-{fingerprint(library, host_cpu())}"


def compiled_file(stem: Path) -> Path | None:
    """The shared library, or the bare object file where there was no linker."""
    return next(filter(Path.is_file, (stem.with_suffix(".so"), stem.with_suffix(".o"))), None)


def load(*libraries: Library) -> None:
    """Make libraries ready to call. Those not yet compiled are compiled side by side."""
    with _lock:
        stems = {library: cached_stem(library) for library in libraries if library not in _loaded}
        files = {library: compiled_file(stem) for library, stem in stems.items()}
        if missing := {library: stems[library] for library in stems if files[library] is None}:
            from pocketroute.native.build import build_libraries

            files.update(build_libraries(missing))
        for library, file in files.items():
            assert file is not None
            _loaded[library] = _open_shared(file) if file.suffix == ".so" else _open_object(file)


def locate(function: Callable[..., Any]) -> int:
    """The address of a kernel's entry point."""
    library = library_of(function.__module__)
    load(library)
    return _loaded[library](symbol_of(function))


def _open_shared(file: Path) -> Symbols:
    shared = ctypes.CDLL(str(file.absolute()))
    return lambda name: ctypes.cast(shared[name], ctypes.c_void_p).value or 0


def _open_object(file: Path) -> Symbols:
    """LLVM links the object in memory. That costs its import, but still not numba's."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(str(file))
    engine.finalize_object()
    return lambda name: int(engine.get_function_address(name))
