"""A map's own folder on a web server.

Nothing lists the files, so those that a request is likely to want are probed for. A file's version
is the id in its first sector. Since that seeds every checksum, the bytes of another version are
known at once, whatever the server says.
"""

import math
import time
from collections.abc import Iterable, Sequence
from typing import Any

from extmem.blockfile import HEADER
from extmem.device import Range
from extmem.header import LMDB_MAGIC, MAGIC
from extmem.sectors import SECTOR, damaged_sectors
from pocketroute.store.folder import GRAPH, PATCH_NAME
from pocketroute.store.remote.device import FileReplaced, FileVersion, View, with_retries
from pocketroute.store.remote.rangereader import OLDEST_ANSWER_S, RangeReader, fresh_query
from pocketroute.store.remote.webclient import SIGNATURE_ADVICE

NO_SUCH_NAME = "no-such-file"
UNKNOWN = FileVersion(b"", 0)  # what a probe past the cache gives if it fails


class ProbedFolder:
    """The files of a map's own folder, as far as they have been asked for."""

    def __init__(self, reader: RangeReader) -> None:
        self._reader = reader
        self._used = {GRAPH}  # the names asked for since the last `fetch_view`
        self._found: set[str] = set()  # the names that a probe has ever found
        self._has_refused = False  # whether a 403 was taken to mean that a file is not there
        self._checked_at: dict[str, float] = {}  # when each patch was last probed past any cache

    def _probe(self, name: str, query: str = "") -> FileVersion | None:
        """Read a file's version from its first sector; return None if there is no such file."""
        sector = memoryview(bytearray(SECTOR))
        try:
            size = self._reader.read_range(name, 0, sector, is_probe=True, query=query)
        except PermissionError:
            if name == GRAPH or not self._forbids_what_it_lacks():
                raise
            self._has_refused = True
            return None
        if size is None:
            return None
        if sector[: len(MAGIC)] != MAGIC and LMDB_MAGIC in bytes(sector[:32]):
            raise OSError("it is in the LMDB store; `pocketroute convert` it to files")
        self._found.add(name)
        _magic, _version, _role, file_id, _size, _count = HEADER.unpack_from(sector)
        return FileVersion(file_id, size)

    def _forbids_what_it_lacks(self) -> bool:
        """Whether the server answers 403 for a file that is not there, as S3 does.

        Elsewhere a forbidden patch must not pass for none.
        """
        try:
            self._reader.read_range(NO_SUCH_NAME, 0, memoryview(bytearray(SECTOR)))
        except PermissionError:
            return True
        return False

    def _probe_past_cache(self, name: str) -> FileVersion | None:
        """Probe with a new query. A server that refuses queries can still be read."""
        try:
            return self._probe(name, fresh_query())
        except OSError:
            return UNKNOWN

    def _probe_all(self, names: Iterable[str]) -> View:
        """Probe for some files, and warn if a cache hides a patch's latest version.

        That is checked only for patches, and only now and then: for each new query a cache may
        fetch and keep the whole file.
        """
        names, now = sorted(names), time.monotonic()
        due = [
            name
            for name in filter(PATCH_NAME.fullmatch, names)
            if now - self._checked_at.get(name, -math.inf) > OLDEST_ANSWER_S
        ]
        probes: list[tuple[Any, str]] = [(self._probe, name) for name in names]
        probes += [(self._probe_past_cache, name) for name in due]
        versions = self._reader.in_parallel(lambda probe: probe[0](probe[1]), probes)
        view = dict(zip(names, versions, strict=False))
        for name, latest in zip(due, versions[len(names) :], strict=True):
            self._checked_at[name] = now
            # A writer at work makes two probes differ too, but not one between two that agree.
            if latest not in (view[name], UNKNOWN) and (
                with_retries(self._probe, name) != latest == self._probe_past_cache(name)
            ):
                self._reader.warn_of_cache(is_published=False)
        return view

    def fetch_view(self) -> View:
        """Probe for the files that were used since the last view."""
        view, self._used = self._probe_all(self._used.copy()), {GRAPH}
        return view

    def extended(self, view: View, names: Sequence[str]) -> View:
        """Add to a view any of these names that it lacks, and return it."""
        self._used.update(names)
        if unknown := set(names) - view.keys():
            view.update(self._probe_all(unknown))
        return view

    def names_among(self, view: View, likely: Sequence[str]) -> list[str]:
        """List those of some overlays' names that the server has."""
        self.extended(view, likely)
        if self._reader.address.query and self._has_refused and self._found == {GRAPH}:
            raise PermissionError(
                f"the server gives {GRAPH}, but status 403 for each overlay that was tried; "
                + SIGNATURE_ADVICE
            )
        return [name for name in likely if view[name]]

    def read(self, one: Range) -> None:
        """Read one range, and raise `FileReplaced` if it is of another version of the file."""
        handle: Any = one.handle
        size = self._reader.read_range(handle.name, one.offset, one.target)
        seed = int.from_bytes(handle.version.id[:4], "little")
        is_doubtful = damaged_sectors(one.target[:SECTOR], seed, one.offset // SECTOR)
        if size != handle.size or (is_doubtful and self._probe(handle.name) != handle.version):
            raise FileReplaced("it has been replaced on the server; try again")
