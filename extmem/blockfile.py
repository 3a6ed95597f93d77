"""Reading a block file: its header, its sections, and the errors that name it.

The layout is in docs/format.md.
"""

import contextlib
import functools
import itertools
import json
import os
import struct
import weakref
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

from extmem import header as fields
from extmem.blockcache import Section
from extmem.device import Device, Range
from extmem.errors import CorruptMap, DamagedStore, InputError, StorageError
from extmem.header import FORMAT_VERSION, MAGIC
from extmem.lang.structs import Utf8
from extmem.sectors import PAGE, PAGE_PAYLOAD, PAYLOAD, SECTOR, damaged_sectors, payload_of

HEADER = struct.Struct("<8sI8s16sQI")  # magic, version, role, id, file size, section count
SECTION_ROW = struct.Struct("<24sQQ")  # name, offset in the file, payload bytes
CHUNK = 256 * PAGE


class StoredFile(Protocol):
    """A block file, which need not be open."""

    path: Path
    number: int  # see `new_number`

    @property
    def id(self) -> bytes: ...

    @property
    def size(self) -> int: ...

    def opened(self) -> "BlockFile": ...

    def readable(self) -> "BlockFile":
        """Return it open for exchanges, perhaps without knowing its sections."""


_file_numbers = itertools.count(1)
OPEN_FILES = weakref.WeakValueDictionary[int, StoredFile]()


def new_number() -> int:
    """Return a number for the caches that no file, and no state of one, has had in this process."""
    return next(_file_numbers)


class Extent(NamedTuple):
    """The place of a section in its file."""

    offset: int  # in the file; a multiple of SECTOR
    length: int  # in payload bytes

    @property
    def stored_size(self) -> int:
        """The bytes of the section's sectors."""
        return fields.stored_size_of(self.length)


class Header(NamedTuple):
    """The content of a block file's first page."""

    role: str  # "graph", "overlay" ...
    id: bytes  # a hash of the content, or of all that determines it
    sections: dict[str, Extent]
    version: int = FORMAT_VERSION

    @property
    def crc_seed(self) -> int:
        """The number from which the file's checksums start."""
        return fields.crc_seed_of(self.id)

    def pack(self, file_size: int) -> bytes:
        """Return the payload of the first page."""
        role, count = self.role.encode(), len(self.sections)
        rows = [
            SECTION_ROW.pack(name.encode(), extent.offset, extent.length)
            for name, extent in self.sections.items()
        ]
        packed = HEADER.pack(MAGIC, self.version, role, self.id, file_size, count)
        return b"".join([packed, *rows]).ljust(PAGE_PAYLOAD, b"\0")


def text_of(field: Utf8) -> str:
    return bytes(field).decode(errors="replace")


@functools.lru_cache(32)  # a writer opens the same few files again and again
def extents_in(payload: bytes) -> dict[str, Extent] | None:
    """Return the sections that a header lists, or None if it is inconsistent."""
    if not fields.is_consistent(payload):
        return None
    rows = (fields.section_in(payload, index) for index in range(fields.section_count_in(payload)))
    return {text_of(name): Extent(offset, length) for name, offset, length in rows}


def temporary_path_for(path: Path) -> Path:
    """Return a new name under which to write what will become `path`."""
    return path.with_name(f".{os.urandom(8).hex()}.tmp")


@contextlib.contextmanager
def storage_errors(action: str, path: Path) -> Iterator[None]:
    """Turn an `OSError` into a `StorageError` that names the action and the path."""
    try:
        yield
    except OSError as error:
        raise StorageError(f"cannot {action} {path}: {error.strerror or error}") from error


class BlockFile:
    """A block file open for reading. It closes when told to, or when nothing refers to it."""

    def __init__(self, device: Device, path: Path, role: str, header: Header | None = None) -> None:
        """Open a file, which must have the given role. `header` is given for a file that is still
        being written, and so has none yet."""
        self.device, self.path = device, path
        with storage_errors("open", path):
            self.handle = device.open(path)
        self._close = weakref.finalize(self, self.handle.close)
        self.header = header or self.read_header()
        if self.header.role != role:
            raise self.damage(f"it is of the kind '{self.header.role}', not '{role}'")
        self.number = new_number()
        OPEN_FILES[self.number] = self

    @property
    def id(self) -> bytes:
        return self.header.id

    @property
    def size(self) -> int:
        """The file's bytes as a plain file, whatever its store."""
        return self.handle.size

    def opened(self) -> "BlockFile":
        return self

    readable = opened

    def close(self) -> None:
        self._close()

    def damage(self, what: str) -> CorruptMap:
        """Return the error that says what is wrong with this file."""
        return CorruptMap(f"{self.path} is damaged: {what}")

    def bad_sector(self, sector: int) -> CorruptMap:
        """Return the error for a sector whose checksum is wrong."""
        where = self.section_at(sector * SECTOR)
        return self.damage(f"wrong checksum at byte {sector * SECTOR}, in section '{where}'")

    def section_sizes(self) -> dict[str, int]:
        """Return the bytes that each section takes in the file, with checksums and padding."""
        extents = sorted(self.header.sections.items(), key=lambda item: item[1])
        ends = [*(extent.offset for _, extent in extents[1:]), self.size]
        return {name: end - one.offset for (name, one), end in zip(extents, ends, strict=False)}

    def section_at(self, offset: int) -> str:
        """Return the name of the section that holds a byte of the file, or else "header"."""
        for name, size in self.section_sizes().items():
            if 0 <= offset - self.extent(name).offset < size:
                return name
        return "header"

    def exchange(self, ranges: Sequence[Range]) -> float:
        """Have the device fill some ranges of this file, and return the milliseconds it took."""
        try:
            return self.device.read(ranges)
        except EOFError:
            raise self.damage("it ends early") from None
        except DamagedStore as error:
            raise self.damage(str(error)) from None
        except OSError as error:
            raise StorageError(f"cannot read {self.path}: {error.strerror or error}") from error

    def extent(self, name: str) -> Extent:
        if name not in self.header.sections:
            raise self.damage(f"it lacks the section '{name}'")
        return self.header.sections[name]

    def section(self, name: str) -> Section:
        """Return a section as kernels read it, through a block cache."""
        extent = self.extent(name)
        return self.part(extent.offset // SECTOR * PAYLOAD, extent.length)

    def part(self, start: int, length: int) -> Section:
        """Return any run of the file's payload bytes as a section for kernels."""
        gap = self.device.widest_gap(self.handle)
        return Section(self.number, self.header.crc_seed, self.handle.size, start, length, gap)

    def read(self, name: str) -> bytes:
        """Read and check a whole section, bypassing the caches. It is meant for small ones, such as
        the offsets of records."""
        extent = self.extent(name)
        return self._read_payload(extent.offset, extent.stored_size)[: extent.length]

    def read_pieces(self, name: str) -> Iterator[bytes]:
        """Read and check a section of any size, a piece at a time."""
        extent = self.extent(name)
        for start in range(0, extent.stored_size, CHUNK):
            size = min(CHUNK, extent.stored_size - start)
            left = extent.length - start // SECTOR * PAYLOAD
            yield self._read_payload(extent.offset + start, size)[:left]

    def read_span(self, start: int, end: int) -> bytes:
        """Read and check the file's payload bytes `start` to `end`, bypassing the caches."""
        first, after = start // PAYLOAD, -(-end // PAYLOAD)
        if not 0 <= start <= end or after * SECTOR > self.size:
            raise self.damage("it names bytes that it does not have")
        payload = self._read_payload(first * SECTOR, (after - first) * SECTOR)
        return payload[start - first * PAYLOAD : end - first * PAYLOAD]

    def _read_payload(self, offset: int, size: int) -> bytes:
        sectors = self._read_raw(offset, size)
        if bad := damaged_sectors(sectors, self.header.crc_seed, offset // SECTOR):
            raise self.bad_sector(bad[0])
        return payload_of(sectors)

    def read_array(self, name: str, element: DTypeLike) -> NDArray[Any]:
        data = self.read(name)
        if len(data) % np.dtype(element).itemsize:
            raise self.damage(f"section '{name}' has an impossible length")
        return np.frombuffer(data, element)

    def read_json(self, name: str) -> Any:
        try:
            return json.loads(self.read(name))
        except (ValueError, RecursionError):
            raise self.damage(f"section '{name}' is not JSON") from None

    def scan(self) -> Iterator[tuple[memoryview, list[int]]]:
        """Read the whole file. Yields each chunk, and the numbers of its damaged sectors."""
        for offset in range(0, self.handle.size, CHUNK):
            sectors = self._read_raw(offset, min(CHUNK, self.handle.size - offset))
            yield sectors, damaged_sectors(sectors, self.header.crc_seed, offset // SECTOR)

    def _read_raw(self, offset: int, size: int) -> memoryview:
        sectors = memoryview(bytearray(size))
        if size:
            self.exchange([Range(self.handle, offset, sectors)])
        return sectors

    def read_header(self) -> Header:
        """Read and check the first page, and find out which store the file is in."""
        page = self._read_raw(0, PAGE)
        try:
            with storage_errors("read", self.path):
                if page[: len(MAGIC)] != MAGIC and self.handle.detect_store(bytes(page)):
                    page = self._read_raw(0, PAGE)
        except DamagedStore as error:
            raise self.damage(str(error)) from None
        payload = payload_of(page)
        if not fields.has_magic(payload):
            raise self.damage("it does not begin as a pocketroute file does")
        version, size = fields.version_in(payload), fields.size_in(payload)
        header = Header(text_of(fields.role_in(payload)), bytes(fields.id_in(payload)), {}, version)
        if damaged_sectors(page, header.crc_seed, 0):
            raise self.damage("wrong checksum in its header")
        if not 1 <= version <= FORMAT_VERSION:
            raise InputError(
                f"{self.path} has format version {version}, and this release reads up to "
                f"{FORMAT_VERSION}: upgrade pocketroute, or build the map again"
            )
        if size != self.handle.size:
            raise self.damage(f"it has {self.handle.size} bytes and should have {size}")
        if (extents := extents_in(payload)) is None:
            raise self.damage("its header is inconsistent")
        header.sections.update(extents)
        return header
