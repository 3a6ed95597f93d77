"""`pocketroute doctor`."""

import argparse
import importlib.metadata
import json
import mmap
import os
import platform
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pocketroute as pr
from extmem.lang.arena import reserve
from extmem.packages import has, install_command
from extmem.sectors import PAGE
from extmem.syncing import write_through
from pocketroute.cli.console import readable_size
from pocketroute.native.build import LINKERS
from pocketroute.native.libraries import BUNDLED, ON_DEVICES, Library
from pocketroute.native.loader import cache_folder, compiled_file, open_compiled, stem_of
from pocketroute.native.targets import cpu_flags, host_target

PACKAGES = {
    "numpy": "everything",
    "zstandard": "street maps and packs",
    "charset_normalizer": "text files that are not ASCII",
    "numba": "compiling kernels",
    "osmium": "reading OpenStreetMap files",
    "bitarray": "building street maps",
    "lmdb": "the LMDB store",
    "waitress": "the server",
    "tzdata": "named time zones, where the system has none, as in Termux",
    "rasterio": "elevation from GeoTIFF files",
    "pyvrp": "trips",
    "urllib3": "maps on a web server",
    "redis": "maps in Redis",
    "distributed": "clusters",
}
NOTABLE_FLAGS = ("sse4_2", "avx2", "bmi2", "neon", "asimd")


def describe(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", default=".", metavar="DIR", help="whose storage to try"
    )
    parser.add_argument("--json", action="store_true", help="for programs")


def machine() -> dict[str, str]:
    """Return the report's facts about Python and the processor."""
    target, flags = host_target(), cpu_flags()
    return {
        "pocketroute": pr.__version__,
        "python": platform.python_version(),
        "platform": target.platform,
        "instruction set": target.cpu,
        "features": " ".join(flag for flag in NOTABLE_FLAGS if flag in flags) or "none listed",
        "cores": str(os.cpu_count()),
        "page size": readable_size(mmap.PAGESIZE),
    }


def kernel_state(library: Library) -> str:
    """Return a line that says whether a library is compiled and loads."""
    file = compiled_file(stem_of(library))
    if file is None and has("numba"):
        return "not compiled yet; that happens on first use"
    if file is None:
        return "missing: install the device wheel for this platform, or numba"
    try:
        open_compiled(file)
    except OSError as error:
        return f"cannot be loaded: {error}"
    how = "from the device wheel" if file.parent == BUNDLED else "compiled here"
    return f"ready, {how}{'' if file.suffix == '.so' else ', loaded by llvmlite'}: {file}"


def kernels() -> dict[str, str]:
    """Return the report's facts about the compiled libraries."""
    linker = next(filter(None, map(shutil.which, LINKERS)), "none; without one, start-up is slower")
    states = {library.name: kernel_state(library) for library in ON_DEVICES}
    return states | {"linker": linker, "cache": str(cache_folder())}


def package_state(name: str) -> str:
    try:
        return importlib.metadata.version(name)
    except importlib.metadata.PackageNotFoundError:
        missing = f"missing; needed for {PACKAGES[name]}: {install_command(name)}"
        return "present" if has(name) else missing


def read_directly(file: Path) -> None:
    descriptor = os.open(file, os.O_RDONLY | os.O_DIRECT)
    try:
        os.preadv(descriptor, [reserve(PAGE).data], 0)
    finally:
        os.close(descriptor)


def map_into_memory(file: Path) -> None:
    with file.open("rb") as content:
        mmap.mmap(content.fileno(), 0, access=mmap.ACCESS_READ).close()


def lock(file: Path) -> None:
    import fcntl

    with file.open("rb") as content:
        fcntl.flock(content, fcntl.LOCK_SH | fcntl.LOCK_NB)


def sync(file: Path) -> None:
    with file.open("ab") as content:
        write_through(content.fileno())


def link(file: Path) -> None:
    os.link(file, file.with_name(f"link-{time.monotonic_ns()}"))


ABILITIES: dict[str, tuple[Callable[[Path], None], str]] = {
    "direct reads": (read_directly, "--device direct falls back to buffered reads"),
    "memory mapping": (map_into_memory, "--device mmap falls back, and LMDB cannot be used"),
    "sync": (sync, "a power cut may lose the last change"),
    "file locks": (lock, "writers use a lock file instead"),
    "hard links": (link, "not needed"),
}


def storage(folder: Path) -> dict[str, str]:
    """Return the report's facts about a folder's storage, by trying each ability on a file."""
    found = {
        "folder": str(folder.absolute()),
        "free": readable_size(shutil.disk_usage(folder).free),
    }
    try:
        with tempfile.TemporaryDirectory(prefix=".doctor-", dir=folder) as scratch:
            (file := Path(scratch, "probe")).write_bytes(bytes(PAGE))
            found["writable"] = "yes"
            for ability, (probe, otherwise) in ABILITIES.items():
                try:
                    probe(file)
                    found[ability] = "yes"
                except (OSError, AttributeError, ImportError):
                    found[ability] = f"no; {otherwise}"
    except OSError as error:
        found["writable"] = f"no ({error.strerror}); maps here can be routed on, but not customized"
    return found


def run(options: argparse.Namespace) -> None:
    if not os.path.isdir(options.folder):
        raise pr.InputError(f"{options.folder} is not a folder")
    report = {
        "machine": machine(),
        "kernels": kernels(),
        "packages": {name: package_state(name) for name in PACKAGES},
        "storage": storage(Path(options.folder)),
    }
    if options.json:
        print(json.dumps(report, indent=2))
        return
    for title, facts in report.items():
        print(title, *(f"  {name:<16} {value}" for name, value in facts.items()), sep="\n")
