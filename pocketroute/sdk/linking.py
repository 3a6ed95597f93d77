"""Linking the shim with the kernels, where this machine has the tools."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from extmem.errors import Error
from pocketroute.sdk.targets import SdkTarget

COMMON_OPTIONS = ("-std=c11", "-O2", "-fvisibility=hidden", "-Wall", "-Iinclude")
SHIM = ("src/pocketroute.c", "src/folder.c")
SHARED_OPTIONS = (
    *("-shared", "-pthread", "-s", "-Wl,--no-undefined,-z,noexecstack,-z,max-page-size=65536"),
    "-Wl,-soname,libpocketroute.so",
)
WASM_OPTIONS = (
    *("--target=wasm32-wasi", "-mexec-model=reactor", "-s"),
    "-Wl,--export-dynamic,--stack-first,-z,stack-size=1048576",
)
PACKAGES = {  # of Debian
    "x86_64": "gcc, or on another processor gcc-x86-64-linux-gnu",
    "aarch64": "gcc-aarch64-linux-gnu",
    "wasm32": "clang, lld, wasi-libc and libclang-rt-dev-wasm32",
}


def run(folder: Path, *command: object) -> subprocess.CompletedProcess[str]:
    words, in_english = list(map(str, command)), os.environ | {"LC_ALL": "C"}
    return subprocess.run(words, cwd=folder, env=in_english, capture_output=True, text=True)


def run_or_fail(folder: Path, *command: object) -> None:
    if (done := run(folder, *command)).returncode:
        raise Error(f"{command[0]} failed:\n{done.stderr.strip()}")


def processor_of(target: SdkTarget) -> str:
    return target.triple.partition("-")[0]


def can_link(compiler: str, target: SdkTarget, scratch: Path) -> bool:
    """Tell whether a compiler is there, and makes programs for a target."""
    if not shutil.which(compiler):
        return False
    if processor_of(target) == "wasm32":
        (scratch / "empty.c").write_text("#include <stdlib.h>\n")
        return run(scratch, compiler, *WASM_OPTIONS, "empty.c").returncode == 0
    machine = run(scratch, compiler, "-dumpmachine").stdout.strip()
    return machine.startswith(processor_of(target)) and machine.endswith(("linux-gnu", "linux"))


def link_for_linux(compiler: str, folder: Path, scratch: Path) -> None:
    objects = [scratch / f"{Path(source).stem}.o" for source in SHIM]
    for source, built in zip(SHIM, objects, strict=True):
        run_or_fail(folder, compiler, *COMMON_OPTIONS, "-fPIC", "-c", source, "-o", built)
    objects.append(Path("lib/kernels.o"))
    run_or_fail(folder, compiler, *SHARED_OPTIONS, *objects, "-o", "lib/libpocketroute.so")
    archiver = run(folder, compiler, "-print-prog-name=ar").stdout.strip()
    run_or_fail(folder, archiver, "rcs", "lib/libpocketroute.a", *objects)


def link_for_the_web(compiler: str, folder: Path) -> None:
    sources = "src/pocketroute.c", "src/wasm.c", "lib/kernels.o"
    run_or_fail(
        folder, compiler, *COMMON_OPTIONS, *WASM_OPTIONS, *sources, "-o", "lib/pocketroute.wasm"
    )


def link(target: SdkTarget, folder: Path) -> str | None:
    """Add the linked library to an SDK's folder, or return what would have to be installed."""
    with tempfile.TemporaryDirectory() as scratch:
        compiler = next((x for x in target.compilers if can_link(x, target, Path(scratch))), None)
        if compiler is None:
            return PACKAGES[processor_of(target)]
        if processor_of(target) == "wasm32":
            link_for_the_web(compiler, folder)
        else:
            link_for_linux(compiler, folder, Path(scratch))
    return None
