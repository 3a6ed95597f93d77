"""Which entry points are compiled together, and the fingerprint that names a compiled library."""

import hashlib
import os
import re
import sys
from pathlib import Path
from typing import NamedTuple

from pocketroute.native.targets import Target

ROOT = Path(__file__).parents[2]
COMPILER = "pocketroute.native.compiler"
OWN_IMPORT = re.compile(
    rb"^from ((?:extmem|device_sim|layout|overlay|pocketroute)\.[\w.]+) import", re.M
)
BUNDLED = Path(__file__).with_name("lib")  # a device wheel's libraries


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


def source_of(module: str) -> bytes:
    path = ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return (path if path.is_file() else Path(str(sys.modules[module].__file__))).read_bytes()


def fingerprint(library: Library, target: Target, check_all: bool) -> str:
    """A hash of all that the machine code depends on. It reads sources and imports none."""
    sources: dict[str, bytes] = {}
    pending = [*library.modules, COMPILER, "extmem.intrinsics"]
    while pending:
        module = pending.pop()
        if module not in sources:
            sources[module] = source_of(module)
            pending += (name.decode() for name in OWN_IMPORT.findall(sources[module]))
    digest = hashlib.sha256(repr((tuple(target), library.modules, check_all)).encode())
    for module in sorted(sources):
        digest.update(sources[module])
    return digest.hexdigest()[:20]


def file_stem(library: Library, target: Target, check_all: bool) -> str:
    """A file of this name was made from these very sources, for this kind of processor."""
    name = f"{library.name.replace('.', '-')}-{target.platform}-{target.cpu}"
    return f"{name}-{fingerprint(library, target, check_all)}"
