"""`pack` and `unpack`: a map as one file for download, a tar archive in a zstd frame."""

import contextlib
import os
import shutil
import tarfile
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Any

from extmem.blockfile import CHUNK, StoredFile, storage_errors
from extmem.device import Device
from extmem.errors import CorruptMap, InputError, StorageError
from extmem.header import MAGIC, MAX_FILE_SIZE
from extmem.outputs import replacing
from extmem.packages import need
from extmem.parts import PART_NAME
from extmem.progress import Advance, Flag, Listener, Progress, reporting
from extmem.stores import checked_chunks, copy_as
from pocketroute.base.arguments import PATH, checked
from pocketroute.base.text import open_stored, shown_name
from pocketroute.maps.contents import contents_of
from pocketroute.maps.replace import new_or_existing_map, store_of, switch_graph
from pocketroute.maps.verify import verify
from pocketroute.store.folder import GRAPH, Folder, head_role, is_metric_file
from pocketroute.store.snapshots import Snapshots

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
LEVEL = 9
MOST_FILES = 20_000


def write_pack(files: Sequence[StoredFile], output: Path, progress: Progress) -> None:
    """Write some block files into a pack, checking them as they are read."""
    import zstandard

    compressor = zstandard.ZstdCompressor(LEVEL, write_checksum=True)
    with (
        replacing(output) as out,
        compressor.stream_writer(out, closefd=False) as packed,
        progress("packing", sum(file.size for file in files)) as advance,
    ):
        for file in files:
            member = tarfile.TarInfo(file.path.name)
            member.size = file.size  # whole tar blocks, so it needs no padding
            packed.write(member.tobuf(tarfile.GNU_FORMAT))
            for chunk in checked_chunks(file.opened(), advance):
                packed.write(chunk)
        packed.write(bytes(2 * tarfile.BLOCKSIZE))


@checked()
def pack(
    path: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    progress: Listener = None,
    cancel: Flag | None = None,
) -> None:
    """Write the map `path` to the single compressed file `output`, which `unpack` reads.

    The pack holds the graph, its index and every metric with its overrides and its timetable, all
    checked as they are read; but no hierarchies, oracles or landmarks, and a warning names each
    that is left out. `output` must lie outside the map's folder. `progress(what, done, total)` is
    called as the work goes on, and setting the event `cancel` ends it with `Cancelled`.
    """
    need("zstandard", "packing a map")
    folder = Folder(path, Device())
    with contextlib.closing(Snapshots(folder)) as snapshots:
        contents = contents_of(snapshots)
        if Path(os.path.realpath(output)).parent == folder.path.resolve():
            raise InputError("write the pack outside the map's folder")
        write_pack(contents.files, Path(output), reporting(progress, cancel))
    contents.warn_of_omissions("the pack")


class Unpacker:
    """A strict reader of a pack, which takes only a map's own file names, and only whole files."""

    def __init__(self, source: IO[bytes], shown: str, advance: Advance) -> None:
        import zstandard

        self.source, self.shown, self.advance, self.done = source, shown, advance, 0
        self.stream = zstandard.ZstdDecompressor().stream_reader(source, closefd=False)
        self.errors = zstandard.ZstdError

    def damage(self, what: object) -> CorruptMap:
        return CorruptMap(f"{self.shown} is damaged: {what}; download it again")

    def chunks(self, size: int) -> Iterator[bytes]:
        """Yield the archive's next `size` bytes, a chunk at a time."""
        while size:
            try:
                chunk = self.stream.read(min(size, CHUNK))
            except self.errors as error:
                raise self.damage(error) from None
            if not chunk:
                raise self.damage("it ends early")
            size -= len(chunk)
            if self.source.seekable():
                self.advance(self.source.tell() - self.done)
                self.done = self.source.tell()
            yield chunk

    def next_member(self) -> Any:
        """Read the next tar header; return None at the end of the archive."""
        try:
            return tarfile.TarInfo.frombuf(
                b"".join(self.chunks(tarfile.BLOCKSIZE)), "ascii", "replace"
            )
        except tarfile.EOFHeaderError:  # type: ignore[attr-defined]
            return None
        except tarfile.HeaderError as error:
            raise self.damage(error) from None

    def extract(self, folder: Path) -> None:
        for _ in range(MOST_FILES):
            if (member := self.next_member()) is None:
                return
            name = member.name
            if member.type == tarfile.GNUTYPE_LONGNAME and 0 < member.size <= tarfile.BLOCKSIZE:
                name = (
                    b"".join(self.chunks(tarfile.BLOCKSIZE))
                    .rstrip(b"\0")
                    .decode("ascii", "replace")
                )
                member = self.next_member()
            is_file = member and member.isreg() and 0 <= member.size <= MAX_FILE_SIZE
            if not is_file or not (
                head_role(name) or is_metric_file(name) or PART_NAME.fullmatch(name)
            ):
                raise InputError(f"{self.shown} is not a packed map: it holds {name!r:.80}")
            if member.size > (free := shutil.disk_usage(folder).free):
                raise StorageError(f"{name} needs {member.size:,} bytes, and {free:,} are free")
            with (folder / name).open("wb") as out:
                out.writelines(self.chunks(member.size))
                out.flush()
                Device().sync(out.fileno())
        raise InputError(f"{self.shown} holds over {MOST_FILES:,} files")


def extract_checked(source: str | os.PathLike[str], scratch: Path, progress: Progress) -> None:
    """Extract a pack into the folder `scratch`, and verify the map there."""
    shown, file = shown_name(source), open_stored(source)
    with file, progress("unpacking", os.fstat(file.fileno()).st_size) as advance:
        if not file.peek(4).startswith(ZSTD_MAGIC):
            raise InputError(
                f"{shown} is not a packed map; if it is a download, that may have failed"
            )
        unpacker = Unpacker(file, shown, advance)
        unpacker.extract(scratch)
    if not (scratch / GRAPH).exists():
        raise unpacker.damage("it has no graph")
    for path in scratch.iterdir():
        with path.open("rb") as content:
            if content.read(len(MAGIC)) != MAGIC:  # an LMDB from a stranger is not to be opened
                raise unpacker.damage(f"{path.name} is not a block file")
    try:
        verify(scratch)
    except CorruptMap:
        raise unpacker.damage("its files fail their checksums") from None


def move_into(folder: Folder, file: StoredFile, store: str) -> None:
    """Give an extracted file its place in a map's folder, in one of the stores."""
    if store == "files":
        folder.device.rename(file.path, folder.path / file.path.name)
    else:
        copy_as(file.opened(), folder.path / file.path.name, store, lambda done: None)


@checked(source=PATH)
def unpack(
    source: str | os.PathLike[str],
    path: str | os.PathLike[str],
    *,
    progress: Listener = None,
    cancel: Flag | None = None,
) -> None:
    """Check the pack `source` and make it the map `path`, in one step.

    If that is a map already, its metrics that the pack lacks, or that have overrides, are
    customized again. `progress(what, done, total)` is called as the work goes on, and setting the
    event `cancel` ends it with `Cancelled`.

    Raises `CorruptMap` if the pack is damaged, and `InputError` if it is no pack.
    """
    need("zstandard", "unpacking a map")
    folder, report = Folder(path, Device()), reporting(progress, cancel)
    with (
        new_or_existing_map(folder),
        storage_errors("write to", folder.path),
        tempfile.TemporaryDirectory(prefix=".unpacking-", dir=folder.path) as scratch,
    ):
        extract_checked(source, Path(scratch), report)
        arrived, store = Folder(scratch, folder.device), store_of(folder)
        with contextlib.closing(Snapshots(arrived)) as snapshots:
            graph = snapshots.graph()
            offered = {name: snapshots.overlay(name).with_parts for name in arrived.metrics(graph)}
            with switch_graph(folder, graph, offered, report) as taken:
                times = [one for file in arrived.times_files(graph) for one in file.with_parts]
                files = [
                    *taken,
                    *times,
                    *arrived.places_files(graph),
                    *graph.file.parts,
                    graph.file,
                ]
                for file in sorted(files, key=lambda file: not PART_NAME.fullmatch(file.path.name)):
                    move_into(folder, file, store)
