"""Which entry points are compiled together, and the fingerprint that names a compiled library."""

import functools
import os
import re
import sys
import zlib
from pathlib import Path
from typing import NamedTuple

from pocketroute.native.targets import Target
from pocketroute.shadowing import ENGINE_PACKAGES

ROOT = Path(__file__).parents[2]
COMPILER = "pocketroute.native.compiler"
# An import of the project's own code, as ruff formats one. Parsing would slow every start.
OWN_IMPORT = re.compile(
    rb"\n *(?:from|import) ((?:%s)\b[\w.]*)(?: import (\([^)]*|.*))?"
    % "|".join(("pocketroute", *ENGINE_PACKAGES)).encode()
)
BUNDLED = Path(__file__).with_name("lib")  # a device wheel's libraries


class Library(NamedTuple):
    """Entry points that are compiled and loaded as one."""

    name: str
    modules: tuple[str, ...]


def modules_in(package: str, names: str) -> tuple[str, ...]:
    """Return the full names of a package's modules, given as words with spaces between."""
    return tuple(f"{package}.{name}" for name in names.split())


DEVICE = Library(
    "device",
    modules_in("extmem", "blockcache blobcache cache_layout readplan records")
    + modules_in("overlay.metric", "costingfile in_force inside")
    + modules_in("overlay.customize", "batch partial")
    + modules_in("overlay.search", "bidirectional lookup plateaus prefetch unidirectional unpack")
    + modules_in("overlay.search", "request")
    + modules_in("overlay.query", "area buckets bulk geometry islands isochrone nearby node_pairs")
    + modules_in("overlay.query", "alternatives journey lines paths places polygons seeds snap")
    + modules_in("overlay.query", "directed_roads node_ids regions transitions")
    + modules_in("overlay.directions", "describe")
    + modules_in("overlay.osrm", "routes tables waypoints"),
)
BUILDER = Library(
    "builder",
    modules_in("layout", "adjacency frames index series shapes streets weighted")
    + modules_in("layout.build", "bisect bitsets groups reorder scan_dimacs scan_opl siblings"),
)
GUIDED = Library(
    "guided",
    modules_in("overlay.guided", "areas explored extraction heuristics passes path splitting")
    + modules_in("overlay.timed", "import_lookups landmark_query"),
)
PLACES = Library("places", ("extmem.varints", "layout.postings"))
HIERARCHY = Library(
    "hierarchy", modules_in("overlay.hierarchy", "buckets contraction hublabels phast upward")
)
DESKTOP = Library(
    "desktop",
    modules_in("overlay.guided", "first_moves flatten")
    + modules_in("overlay.timed", "delta_stepping dijkstra junctions window_sampling"),
)
REGIONS = Library("regions", ("overlay.query.region_gates",))
EMBEDDED = Library("embedded", ("overlay.embedded.entries",))  # for the C library, not for Python
ON_DEVICES = DEVICE, BUILDER, GUIDED, PLACES  # what a device wheel holds
LIBRARIES = *ON_DEVICES, HIERARCHY, DESKTOP, REGIONS


def library_of(module: str) -> Library:
    """Return the library with a module's entry points. A module that none lists gets its own."""
    listed = (library for library in LIBRARIES if module in library.modules)
    return next(listed, Library(module, (module,)))


def checks_everything() -> bool:
    """Whether hot kernels check their indices too, as they should for fuzzing."""
    return os.environ.get("POCKETROUTE_CHECK_ALL", "") not in ("", "0")


def path_of(module: str) -> str:
    """Return where one of the project's modules lies, without a suffix."""
    return f"{ROOT}/{module.replace('.', '/')}"


@functools.cache
def is_package(module: str) -> bool:
    return os.path.isdir(path_of(module))


def source_of(module: str) -> bytes:
    """Read the source of a module or a package, without importing it if it is the project's."""
    path = path_of(module) + ("/__init__.py" if is_package(module) else ".py")
    try:
        with open(path, "rb", buffering=0) as file:
            return file.readall()
    except FileNotFoundError:
        return Path(str(sys.modules[module].__file__)).read_bytes()


def imports_in(source: bytes) -> set[str]:
    """List the project's modules that a source imports, in functions too."""
    modules = set()
    for imported, names in OWN_IMPORT.findall(b"\n" + source):
        module = imported.decode()
        if not (names and is_package(module)):
            modules.add(module)
            continue
        for name in re.findall(r"(\w+)(?: as \w+)?", re.sub(rb"#.*", b"", names).decode()):
            inner = f"{module}.{name}"
            is_module = is_package(inner) or os.path.isfile(f"{path_of(inner)}.py")
            modules.add(inner if is_module else module)
    return modules


def sources_of(library: Library) -> dict[str, bytes]:
    """Read every source that a library's machine code depends on, by the name of its module."""
    sources: dict[str, bytes] = {}
    pending = [*library.modules, COMPILER]
    while pending:
        module = pending.pop()
        if module not in sources:
            sources[module] = source_of(module)
            pending += imports_in(sources[module])
    return sources


def fingerprint(library: Library, target: Target, check_all: bool) -> str:
    """Return checksums of a library's sources and of the settings that it is compiled with."""
    sources = sources_of(library)
    settings = repr((tuple(target), library.modules, check_all)).encode()
    text = b"\0".join([settings, *(sources[module] for module in sorted(sources))])
    # This guards against accidents only, and hashlib would add OpenSSL to every start.
    return f"{zlib.crc32(text):08x}{zlib.adler32(text):08x}{len(text):x}"


def file_stem(library: Library, target: Target, check_all: bool) -> str:
    """Return the name, without a suffix, of the library's file as made from these very sources for
    this kind of processor."""
    name = f"{library.name.replace('.', '-')}-{target.platform}-{target.cpu}"
    return f"{name}-{fingerprint(library, target, check_all)}"
