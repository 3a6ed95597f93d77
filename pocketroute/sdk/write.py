"""Writing the SDK for one target into a folder."""

import tempfile
from pathlib import Path

from extmem.blockfile import storage_errors
from extmem.errors import InputError
from pocketroute.base.messages import note
from pocketroute.sdk import kernels
from pocketroute.sdk.linking import link
from pocketroute.sdk.targets import SDK_TARGETS

FILES = Path(__file__).with_name("files")
SHIM = ("include/pocketroute.h", "src/pocketroute.c", "src/folder.h", "src/locks.h")
WITH_A_FILE_SYSTEM = ("include/module.modulemap", "src/folder.c", "CMakeLists.txt")
# [binding] -> its files, each with where it goes
BINDINGS = {
    "java": {
        x: x for x in ("java/org/pocketroute/RoadMap.java", "java/pocketroute.pro", "src/jni.c")
    },
    "js": {"src/wasm.c": "src/wasm.c"}
    | {f"js/{name}": f"lib/{name}" for name in ("pocketroute.js", "folder.js", "package.json")},
}
TARGET_FILE = "TARGET"


def sources_for(name: str) -> dict[str, str]:
    """Return the files that are copied for a target, each with where it goes."""
    own = {x: x for x in (*SHIM, *(() if name == "wasm32" else WITH_A_FILE_SYSTEM))}
    for binding in SDK_TARGETS[name].bindings:
        own |= BINDINGS[binding]
    return own


def check_folder(name: str, folder: Path) -> None:
    """Refuse a folder in which an SDK would mix with another target's, or replace a user's file."""
    marker = folder / TARGET_FILE
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is not a folder")
    if marker.is_file() and marker.read_bytes().split() == [name.encode()]:
        return
    for taken in (x for x in (TARGET_FILE, *sources_for(name).values()) if (folder / x).exists()):
        raise InputError(
            f"{folder} has a {taken} that is not of the SDK for {name}; choose another folder"
        )


def fill(name: str, folder: Path) -> None:
    generated = {
        TARGET_FILE: f"{name}\n".encode(),
        "src/kernels.h": kernels.header().encode(),
        "lib/kernels.o": kernels.object_files([name])[name].read_bytes(),
    }
    copied = {path: (FILES / source).read_bytes() for source, path in sources_for(name).items()}
    for path, content in (copied | generated).items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(content)
    if SDK_TARGETS[name].compilers and (lacking := link(SDK_TARGETS[name], folder)):
        note(
            f"nothing here can link for {name}, so the SDK has no linked library; install {lacking}"
        )


def write_sdk(name: str, folder: Path) -> list[Path]:
    """Write the SDK for a target, and return its libraries and objects."""
    with storage_errors("write", folder):
        check_folder(name, folder)
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".sdk-") as scratch:
            fill(name, Path(scratch))
            for earlier in ("libpocketroute.so", "libpocketroute.a", "pocketroute.wasm"):
                (folder / "lib" / earlier).unlink(missing_ok=True)
            for file in filter(Path.is_file, list(Path(scratch).rglob("*"))):
                (own := folder / file.relative_to(scratch)).parent.mkdir(
                    parents=True, exist_ok=True
                )
                file.replace(own)
    return sorted((folder / "lib").iterdir())
