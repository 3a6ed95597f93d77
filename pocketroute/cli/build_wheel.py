"""Device wheels: this installation's sources with the kernels compiled for one platform, so that
the device needs neither numba nor a linker."""

import base64
import hashlib
import importlib.metadata
import os
import re
import shutil
import subprocess
import tempfile
import tomllib
import warnings
import zipfile
from pathlib import Path
from typing import NamedTuple

import pocketroute
from extmem.errors import Error, InputError
from extmem.outputs import replacing
from extmem.packages import need
from pocketroute.native.build import optimize, side_by_side, translate
from pocketroute.native.libraries import BUNDLED, ON_DEVICES, ROOT, Library, file_stem
from pocketroute.native.targets import PLATFORMS, Platform, Target
from pocketroute.server import library as map_library
from pocketroute.shadowing import ENGINE_PACKAGES

LINKERS = {
    "x86_64": ("ld.lld", "x86_64-linux-gnu-ld", "ld"),
    "aarch64": ("ld.lld", "aarch64-linux-gnu-ld", "ld"),
    "armv7": ("ld.lld", "arm-linux-gnueabihf-ld", "ld"),
}
# As lld and GNU ld word it. Apple's ld says "undefined" too, of the option that it does not know.
MISSING_SYMBOL = re.compile(r"undefined (symbol|reference)")
LIBC_NAMES = ("memcpy", "memmove", "memset")
# A 32-bit processor has no instructions for these on 64-bit numbers.
LIBGCC = "libgcc_s.so.1"
LIBGCC_NAMES = tuple(
    f"__aeabi_{name}" for name in ("ldivmod", "uldivmod", "l2d", "ul2d", "d2lz", "d2ulz")
)
SOURCE_SUFFIXES = (
    *(".py", ".toml", ".typed", ".html", ".js", ".css", ".svg", ".txt"),
    *(".c", ".h", ".java", ".json", ".modulemap", ".pro"),  # for `sdk`
)
METADATA = """\
Metadata-Version: 2.4
Name: pocketroute
Version: {version}
Summary: An offline routing engine for small devices, with its kernels compiled for {platform}
License-Expression: {project.license}
License-File: LICENSE
Requires-Python: {project.requires_python}
"""
WHEEL = "Wheel-Version: 1.0\nGenerator: pocketroute\nRoot-Is-Purelib: false\nTag: py3-none-{tag}\n"
ENTRY_POINTS = "[console_scripts]\npocketroute = pocketroute.cli.main:main\n"


class Project(NamedTuple):
    """What a device wheel takes from pyproject.toml."""

    requires_python: str
    dependencies: list[str]
    license: str
    license_text: str


def read_project() -> Project:
    """Return the project as its checkout declares it, or else as its installation recorded it.

    A checkout comes first because the record of an editable installation may be out of date.
    """
    file = ROOT / "pyproject.toml"
    table = tomllib.loads(file.read_text("utf-8")).get("project", {}) if file.is_file() else {}
    if table.get("name") == "pocketroute":
        text = (ROOT / "LICENSE").read_text("utf-8")
        return Project(table["requires-python"], table["dependencies"], table["license"], text)
    for installed in importlib.metadata.distributions(name="pocketroute", path=[str(ROOT)]):
        if text := installed.read_text("licenses/LICENSE") or "":
            fields, dependencies = installed.metadata, installed.requires or []
            return Project(
                fields["Requires-Python"], dependencies, fields["License-Expression"], text
            )
    raise InputError(
        f"making a device wheel needs pocketroute's metadata and licence, which {ROOT} lacks; "
        "install pocketroute with pip"
    )


def dist_info(platform: str) -> dict[str, bytes]:
    """Return the files that describe a platform's wheel, by name within its .dist-info folder."""
    project = read_project()
    metadata = METADATA.format(version=pocketroute.__version__, platform=platform, project=project)
    # A dependency with a marker belongs to a full installation, or to one of its extras.
    metadata += "".join(f"Requires-Dist: {one}\n" for one in project.dependencies if ";" not in one)
    return {
        "METADATA": metadata.encode(),
        "WHEEL": WHEEL.format(tag=PLATFORMS[platform].wheel_tag).encode(),
        "entry_points.txt": ENTRY_POINTS.encode(),
        "licenses/LICENSE": project.license_text.encode(),
    }


def link_for(platform: Platform, output: Path, *arguments: object) -> None:
    """Link a shared library with the first linker that can. Every symbol must be found."""
    complaints = []
    for linker in filter(None, map(shutil.which, LINKERS[platform.triple.partition("-")[0]])):
        command = [linker, "-shared", "--no-undefined", "--hash-style=both", "-z", "noexecstack"]
        command += ["-z", f"max-page-size={platform.page_size}", "-soname", output.name]
        command += ["-o", str(output), *map(str, arguments)]
        in_english = os.environ | {"LC_ALL": "C"}
        done = subprocess.run(command, capture_output=True, text=True, env=in_english)
        if done.returncode == 0:
            return
        complaint = done.stderr.strip()
        if MISSING_SYMBOL.search(complaint):
            raise Error(f"the kernels need more than a device is sure to have:\n{complaint}")
        complaints.append(f"\n{linker} says: " + complaint.partition("\n")[0])
    raise InputError(
        f"no linker here can link for {platform.triple}; install lld, with `apt install lld` or "
        f"on macOS `brew install lld`{''.join(complaints)}"
    )


def stub_library(platform: Platform, path: Path, names: tuple[str, ...]) -> Path:
    """Make an empty library with a system library's name and functions.

    Linking against it records the need for the real one, which Android insists on, without that
    platform's toolchain.
    """
    import llvmlite.binding as llvm

    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    module = llvm.parse_assembly(
        "".join(f"define void @{name}() {{ ret void }}\n" for name in names)
    )
    machine = llvm.Target.from_triple(platform.triple).create_target_machine(
        reloc="pic", codemodel="default"
    )
    module.triple = platform.triple
    for function in module.functions:
        function.add_function_attribute("nounwind")
    path.with_suffix(".o").write_bytes(machine.emit_object(module))
    link_for(platform, path, path.with_suffix(".o"))
    return path


def compiled_libraries(name: str, scratch: Path) -> list[Path]:
    """Compile and link each library that devices need, for each of a platform's processors."""
    platform = PLATFORMS[name]
    system = [stub_library(platform, scratch / platform.libc, LIBC_NAMES)]
    if name == "linux-armv7l":
        system.append(stub_library(platform, scratch / LIBGCC, LIBGCC_NAMES))
    translations = translate(ON_DEVICES, scratch, check_all=False)

    def build(job: tuple[Library, Target]) -> Path:
        library, target = job
        stem = scratch / file_stem(library, target, check_all=False)
        optimize(library, translations, stem.with_suffix(".o"), target.cpu, platform.triple)
        link_for(platform, stem.with_suffix(".so"), stem.with_suffix(".o"), *system)
        return stem.with_suffix(".so")

    jobs = [(library, Target(name, cpu)) for library in ON_DEVICES for cpu in platform.cpus]
    return side_by_side(2, build, jobs)


def sources() -> dict[str, bytes]:
    """Return the source and data files of all the packages, by their paths in the wheel."""
    files = (
        file
        for package in ("pocketroute", *ENGINE_PACKAGES)
        for file in (ROOT / package).rglob("*")
    )
    wanted = (file for file in files if file.suffix in SOURCE_SUFFIXES)
    return {file.relative_to(ROOT).as_posix(): file.read_bytes() for file in sorted(wanted)}


def record_line(name: str, content: bytes) -> str:
    """Return a file's line in the wheel's RECORD."""
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(content)}\n"


def build_wheel(name: str, folder: Path) -> Path:
    """Write the device wheel for the platform `name` into a folder, and return its path."""
    need("numba", "making a device wheel")
    description = dist_info(name)
    try:
        map_library.fetch()
    except OSError as error:
        warnings.warn(f"{error}; the map page will need `pocketroute fetch`", stacklevel=1)
    version, tag, files = pocketroute.__version__, PLATFORMS[name].wheel_tag, sources()
    with tempfile.TemporaryDirectory() as scratch:
        for library in compiled_libraries(name, Path(scratch)):
            files[(BUNDLED / library.name).relative_to(ROOT).as_posix()] = library.read_bytes()
    info = f"pocketroute-{version}.dist-info"
    files |= {f"{info}/{member}": content for member, content in description.items()}
    record = "".join(record_line(*file) for file in files.items()) + f"{info}/RECORD,,\n"
    path = folder / f"pocketroute-{version}-py3-none-{tag}.whl"
    with replacing(path) as out, zipfile.ZipFile(out, "w") as wheel:
        for member, content in (files | {f"{info}/RECORD": record.encode()}).items():
            entry = zipfile.ZipInfo(member)  # with a fixed date, so that the wheel repeats
            entry.external_attr = 0o100644 << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return path
