"""Runs the compiler and the linker, and puts the result into the cache in one step."""

import atexit
import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

from extmem.errors import Cancelled, Error, StorageError
from extmem.packages import need
from extmem.syncing import sync_or_warn
from extmem.threads import thread_pool
from pocketroute.native.libraries import (
    COMPILER,
    EMBEDDED,
    LIBRARIES,
    ON_DEVICES,
    Library,
    checks_everything,
    sources_of,
)
from pocketroute.native.targets import PLATFORMS, host_target

LINKERS = ("cc", "ld", "ld.lld")
OUT_OF_MEMORY = re.compile(r"MemoryError|bad_alloc|out of memory|llocat\w+ .*fail|failed to map")
POLL_SECONDS = 0.05
MOST_TRANSLATORS = 2  # each is a process with numba's memory

A = TypeVar("A")
R = TypeVar("R")


class Batch(threading.local):
    """What a thread knows of the `side_by_side` that it works for."""

    is_abandoned: Callable[[], bool] = staticmethod(lambda: False)


BATCH = Batch()


def side_by_side(threads: int, work: Callable[[A], R], items: Iterable[A]) -> list[R]:
    """Return `work(item)` for each item. After an error or an interrupt, the compilers that `work`
    has started are ended and not waited for."""
    is_over = False

    def run(item: A) -> R:
        BATCH.is_abandoned = lambda: is_over
        return work(item)

    with thread_pool(threads) as pool:
        try:
            return pool.map(run, items)
        finally:
            is_over = True


def build_libraries(stems: dict[Library, str], cache: Path) -> dict[Library, Path]:
    """Compile and link libraries, and return the files to load: in the cache, each under its stem
    with a suffix, unless that folder cannot be written."""
    platform = host_target().platform
    has_wheel = platform in PLATFORMS and set(stems) <= set(ON_DEVICES)
    wheel = f", or install the device wheel for {platform}" if has_wheel else ""
    need("numba", "nothing here is compiled for these sources and this processor; that", wheel)
    if sys.stderr is not None:
        print("pocketroute: compiling kernels for this machine (once) ...", file=sys.stderr)
    folder = writable(cache)
    with tempfile.TemporaryDirectory(dir=folder, prefix="compiling-") as scratch:
        translations = translate(list(stems), Path(scratch), checks_everything())

        def build(library: Library) -> Path:
            built = Path(scratch, f"{stems[library]}.o")
            optimize(library, translations, built, host_target().cpu)
            built = link(built) or built
            with built.open("rb+") as file:
                sync_or_warn(file.fileno())
            # Two processes may get here at once. Both bring the same code; the rename is atomic.
            return built.replace(folder / built.name)

        # The largest go first, so that the processors finish together.
        libraries = sorted(stems, key=source_size, reverse=True)
        files = side_by_side(os.cpu_count() or 1, build, libraries)
    return dict(zip(libraries, files, strict=True))


def writable(folder: Path) -> Path:
    """Return the cache folder, or one that lasts as long as this process if it cannot be
    written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        print(
            f"pocketroute: cannot keep compiled kernels in {folder} ({error.strerror}); "
            "set POCKETROUTE_KERNEL_CACHE to a writable folder",
            file=sys.stderr,
        )
        folder = Path(tempfile.mkdtemp(prefix="pocketroute-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def source_size(library: Library) -> int:
    return sum(map(len, sources_of(library).values()))


def translate(libraries: Sequence[Library], folder: Path, check_all: bool) -> list[Path]:
    """Translate each kernel of some libraries once, and return the files with the IR."""
    is_large = any(library in (*LIBRARIES, EMBEDDED) for library in libraries)
    shares = min(os.cpu_count() or 1, MOST_TRANSLATORS) if is_large else 1
    modules = [module for library in libraries for module in library.modules]

    def translate_share(share: int) -> Path:
        output = folder / f"translations-{share}"
        options = ["--share", share, "--shares", shares, *["--check-all"] * check_all]
        run_compiler(libraries, "translate", output, *modules, *options)
        return output

    return side_by_side(shares, translate_share, range(shares))


def optimize(
    library: Library,
    translations: list[Path],
    output: Path,
    cpu: str,
    triple: str = "",
    hidden: bool = False,
) -> None:
    """Make a library's object file from what `translate` gave. An empty `triple` means this
    machine's. If `hidden`, a shared library with this object does not export its entry points."""
    options = [
        "--cpu",
        cpu,
        "--triple",
        triple,
        *["--hidden"] * hidden,
        "--translations",
        *translations,
    ]
    run_compiler([library], "optimize", output, *library.modules, *options)


def run_compiler(libraries: Sequence[Library], *arguments: object) -> None:
    """Run one step of compiling some libraries, in a process of its own."""
    command = [sys.executable, "-P", "-m", COMPILER, *map(str, arguments)]
    # The compiler must see the modules that this process sees, and none of the user's settings
    # for numba, which would not show in the library's fingerprint.
    environment = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
    environment["PYTHONPATH"] = os.pathsep.join(path or os.getcwd() for path in sys.path)
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as compiler:
        try:
            messages = output_of(compiler).strip()
        finally:
            compiler.kill()
    if compiler.returncode:
        raise compiler_error(libraries, compiler.returncode, messages)


def compiler_error(libraries: Sequence[Library], status: int, messages: str) -> Exception:
    """Return the error for a compiler that failed: one line if the machine is the cause."""
    names = ", ".join(library.name for library in libraries)
    what, last_line = f"compiling the {names} kernels", messages.rpartition("\n")[2]
    if status == -signal.SIGKILL or OUT_OF_MEMORY.search(messages):
        return MemoryError(f"{what}; run once with more, or install a device wheel")
    if last_line.startswith("OSError"):
        return StorageError(f"{what} failed: {last_line.removeprefix('OSError: ')}")
    return Error(f"{what} failed:\n{messages}")


def output_of(process: "subprocess.Popen[str]") -> str:
    """Wait for a process and return its output, unless this thread's batch is abandoned first."""
    while not BATCH.is_abandoned():
        with contextlib.suppress(subprocess.TimeoutExpired):
            return process.communicate(timeout=POLL_SECONDS)[0]
    raise Cancelled("cancelled while compiling")


def link(object_file: Path) -> Path | None:
    """Link an object file into a shared library; None if no linker on this machine can."""
    shared = object_file.with_suffix(".so")
    for linker in filter(None, map(shutil.which, LINKERS)):
        command = [linker, "-shared", "-o", str(shared), str(object_file)]
        if subprocess.run(command, capture_output=True, check=False).returncode == 0:
            return shared
    return None
