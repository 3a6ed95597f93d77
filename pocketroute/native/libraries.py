"""Which entry points are compiled together, and the fingerprint that names a compiled library."""

import hashlib
import os
import platform
import re
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
COMPILER = "pocketroute.native.compiler"
OWN_IMPORT = re.compile(rb"^from ((?:extmem|layout|overlay|pocketroute)\.[\w.]+) import", re.M)
# What x86-64-v3 adds to the baseline, as /proc/cpuinfo spells it.
X86_64_V3 = {"avx", "avx2", "bmi1", "bmi2", "f16c", "fma", "abm", "movbe", "popcnt", "sse4_2"}


class Library(NamedTuple):
    """Entry points that are compiled and loaded as one."""

    name: str
    modules: tuple[str, ...]


DEVICE = Library(
    "device",
    (
        "extmem.blockcache",
        "extmem.blobcache",
        "overlay.lookup",
        "overlay.shortcuts",
        "overlay.search",
        "overlay.baseline",
        "overlay.unpack",
        "overlay.snap",
        "overlay.seeds",
        "overlay.islands",
        "overlay.trace",
    ),
)
BUILDER = Library(
    "builder",
    (
        "pocketroute.importers.scanner",
        "layout.bisect",
        "layout.adjacency",
        "layout.frames",
        "layout.index",
        "layout.reorder",
        "layout.series",
        "layout.shapes",
        "layout.streets",
        "layout.weighted",
        "pocketroute.importers.osm.scanner",
    ),
)


def library_of(module: str) -> Library:
    """The library with a module's entry points. A module that none lists gets its own."""
    listed = (library for library in (DEVICE, BUILDER) if module in library.modules)
    return next(listed, Library(module, (module,)))


def checks_everything() -> bool:
    """Whether hot kernels check their indices too, as they should for fuzzing."""
    return os.environ.get("POCKETROUTE_CHECK_ALL", "") not in ("", "0")


def host_cpu() -> str:
    """LLVM's name for the best widespread instruction set that this processor runs."""
    if platform.machine().lower() not in ("x86_64", "amd64"):
        return "generic"
    try:
        with open("/proc/cpuinfo", encoding="ascii", errors="replace") as lines:
            flags = next((line.split() for line in lines if line.startswith("flags")), [])
    except OSError:
        flags = []
    return "x86-64-v3" if X86_64_V3.issubset(flags) else "x86-64"


def source_of(module: str) -> bytes:
    path = ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return (path if path.is_file() else Path(str(sys.modules[module].__file__))).read_bytes()


def fingerprint(library: Library, cpu: str) -> str:
    """A hash of all that the machine code depends on. It reads sources and imports none."""
    sources: dict[str, bytes] = {}
    pending = [*library.modules, COMPILER, "extmem.intrinsics"]
    while pending:
        module = pending.pop()
        if module not in sources:
            sources[module] = source_of(module)
            pending += (name.decode() for name in OWN_IMPORT.findall(sources[module]))
    digest = hashlib.sha256(repr((sys.platform, platform.machine(), cpu)).encode())
    digest.update(repr((library.modules, checks_everything())).encode())
    for module in sorted(sources):
        digest.update(sources[module])
    return digest.hexdigest()[:20]
