"""A map on any static file server: a published folder, or a map's own.

A published folder has a manifest, and its other files never change, so caches can keep them.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from extmem.device import Range
from extmem.errors import CorruptMap
from pocketroute.store.folder import GRAPH
from pocketroute.store.remote.addresses import Address
from pocketroute.store.remote.device import (
    FileReplaced,
    FileVersion,
    RemoteDevice,
    View,
    with_retries,
)
from pocketroute.store.remote.manifest import (
    CONTENT_FOLDER,
    LARGEST_MANIFEST,
    MANIFEST_NAME,
    ManifestReader,
    content_name,
)
from pocketroute.store.remote.probing import ProbedFolder
from pocketroute.store.remote.rangereader import NO_CACHE, RangeReader, fresh_query, is_old


class HttpDevice(RemoteDevice):
    """A device that reads a map from a web server, with several range requests at once."""

    def __init__(self, address: Address, timeout_s: float) -> None:
        super().__init__(address, timeout_s)
        self._reader, self._manifest = RangeReader(address, self.timeout_s), ManifestReader(address)
        self._probed: ProbedFolder | None = None  # if the first view finds no manifest

    def _read_manifest(self) -> bytes | None:
        """Return a published folder's manifest, or None if there is none."""
        with self._reader.get(MANIFEST_NAME, NO_CACHE, fresh_query()) as reply:
            if reply is None:
                return None
            if is_old(reply):
                self._reader.warn_of_cache(is_published=True)
            return b"".join(self._reader.chunks_of(reply, LARGEST_MANIFEST))

    def _first_view(self) -> View:
        """Find out whether the URL is that of a published folder or of a map's own."""
        refusal = None  # a server may answer so for any file that it lacks
        try:
            if (manifest := with_retries(self._read_manifest)) is not None:
                return self._manifest.view_of(manifest)
        except (PermissionError, CorruptMap) as error:
            refusal = error
        view = (probed := ProbedFolder(self._reader)).fetch_view()
        if refusal and not view[GRAPH]:
            raise refusal
        self._probed, self.opens_at_once = probed, False
        return view

    def fetch_view(self) -> View:
        if self._manifest.has_read:
            return self._manifest.view_of(with_retries(self._read_manifest))
        return self._probed.fetch_view() if self._probed else self._first_view()

    def find(self, path: Path) -> FileVersion | None:
        if self._probed and path.parent == self.address.root:
            return self._probed.extended(self.view, [path.name])[path.name]
        return super().find(path)

    @property
    def lists_files(self) -> bool:
        return self._probed is None

    def names(self, likely: Sequence[str]) -> list[str]:
        return (
            self._probed.names_among(self.view, likely) if self._probed else super().names(likely)
        )

    def _read_published(self, one: Range) -> None:
        handle: Any = one.handle
        name = f"{CONTENT_FOLDER}/{content_name(handle.version)}"
        if (size := self._reader.read_range(name, one.offset, one.target)) is None:
            raise FileReplaced(f"the server lacks {name}: it was replaced, or is not uploaded yet")
        if size != handle.size:
            raise OSError(f"the server has {size:,} bytes of {name}; upload it again")

    def fetch(self, ranges: Sequence[Range]) -> None:
        read = self._probed.read if self._probed else self._read_published
        self._reader.in_parallel(read, ranges)

    def close(self) -> None:
        self._reader.close()
