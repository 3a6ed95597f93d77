"""The manifest of a published map: the one thing that changes, which names all its files."""

import json

from extmem.errors import CorruptMap, InputError
from extmem.header import MAX_FILE_SIZE
from pocketroute.store.remote.device import FileVersion, View

MANIFEST_VERSION = 1
LARGEST_MANIFEST = 1 << 20  # bytes, enough for thousands of files
MANIFEST_NAME, CONTENT_FOLDER = "pocketroute.json", "files"  # in a published folder

Files = dict[str, FileVersion]


def content_name(version: FileVersion) -> str:
    """Return a file's name in a published folder. No other content ever has that name."""
    return f"{version.id.hex()}-{version.size}.bin"


def manifest_of(files: Files) -> str:
    """Return the manifest that lists some files, as JSON."""
    listed = {name: [version.id.hex(), version.size] for name, version in files.items()}
    return json.dumps({"version": MANIFEST_VERSION, "files": listed}, sort_keys=True)


def files_in(manifest: bytes, shown: object) -> Files:
    """Parse and check a manifest, and return the files that it lists. `shown` names the map."""
    try:
        content = json.loads(manifest)
        if content["version"] > MANIFEST_VERSION:
            raise InputError(f"{shown} was published by a newer pocketroute; upgrade")
        files = {
            name: FileVersion(bytes.fromhex(file_id), int(size))
            for name, (file_id, size) in content["files"].items()
        }
        if all(0 < version.size <= MAX_FILE_SIZE for version in files.values()):
            return files
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError):
        pass
    raise CorruptMap(f"the manifest of {shown} is damaged; publish the map again")


class ManifestReader:
    """The last manifest that a device got, which is parsed again only when it changes."""

    def __init__(self, shown: object) -> None:
        self._shown = shown
        self._known: tuple[bytes | None, Files] = None, {}

    @property
    def has_read(self) -> bool:
        return self._known[0] is not None

    def view_of(self, manifest: bytes | None) -> View:
        """Return the files that a manifest lists. None stands for a server that has none."""
        known = self._known
        if manifest is None and self.has_read:
            raise OSError("the server has lost the map; publish it again")
        if manifest is not None and manifest != known[0]:
            known = self._known = manifest, files_in(manifest, self._shown)
        return dict(known[1])
