"""Writing a block file under a temporary name, so that it appears whole or not at all."""

import contextlib
import json
import os
from pathlib import Path
from typing import Any, Self

from numpy.typing import NDArray

from extmem.blockfile import BlockFile, Extent, Header, storage_errors, temporary_path_for
from extmem.device import Device
from extmem.errors import InputError
from extmem.header import MAX_FILE_SIZE
from extmem.sectors import PAGE, PAGE_PAYLOAD, PAYLOAD, SECTOR, add_checksums
from extmem.stores import copy_as

WRITE_SIZE = 64 * PAGE_PAYLOAD  # flash is slow at small writes

Data = bytes | bytearray | NDArray[Any]


def json_bytes(value: Any) -> bytes:
    """Encode a value as compact JSON with sorted keys, so that equal values give equal bytes."""
    return json.dumps(value, sort_keys=True, separators=(",", ":")).encode()


def new_id_hash() -> Any:
    """Return an empty hash of the kind that makes a file's id."""
    try:  # what `hashlib` hands out, without the 4 MB and 4 ms of loading OpenSSL
        from _blake2 import blake2b
    except ImportError:
        from hashlib import blake2b
    return blake2b(digest_size=16)


def content_id(*parts: Data) -> bytes:
    """Hash the things that determine a file into its id."""
    digest = new_id_hash()
    for part in parts:
        digest.update(len(part).to_bytes(8, "little"))
        digest.update(as_bytes(part))
    return digest.digest()


def as_bytes(data: Data) -> memoryview:
    return memoryview(data).cast("B") if len(data) else memoryview(b"")  # type: ignore[arg-type]


class BlockWriter:
    """A writer of one block file, which takes the sections one after another. Leaving its `with`
    block before `commit` leaves no file."""

    def __init__(
        self, device: Device, path: Path, role: str, file_id: bytes, alignment: int = PAGE
    ) -> None:
        """Begin a file whose sections start at multiples of `alignment`: a page, or a sector."""
        self._padded_to = alignment // SECTOR * PAYLOAD
        self.device, self.path = device, path
        self.header = Header(role, file_id, {})
        self.section_length = 0  # of the section being written
        self.temporary_path = temporary_path_for(path)
        self.device_ms = 0.0
        self._pending = bytearray()
        self.size = self._section_offset = PAGE  # of the file so far
        try:
            with storage_errors("write", path):
                self._descriptor = device.create(self.temporary_path)
        except BaseException:  # an interrupt may have come just after the file was made
            self._remove()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with contextlib.suppress(OSError):
            os.close(self._descriptor)
        self._remove()

    def _remove(self) -> None:
        with contextlib.suppress(OSError):
            self.temporary_path.unlink()

    @property
    def position(self) -> int:
        """Where in the file's payload the next byte will be."""
        return self._section_offset // SECTOR * PAYLOAD + self.section_length

    def append(self, data: Data) -> None:
        """Add to the section being written."""
        view = as_bytes(data)
        self.section_length += len(view)
        for start in range(0, len(view), WRITE_SIZE):
            self._pending += view[start : start + WRITE_SIZE]
            if len(self._pending) >= WRITE_SIZE:
                self._flush(WRITE_SIZE)

    def fill_page(self) -> int:
        """Pad the section to the alignment and write it out. Returns the section's length."""
        self.append(bytes(-self.section_length % self._padded_to))
        self._flush(len(self._pending))
        return self.section_length

    def end_section(self, name: str) -> None:
        """Name the section being written, and begin the next."""
        self.header.sections[name] = Extent(self._section_offset, self.section_length)
        self.fill_page()
        self._section_offset, self.section_length = self.size, 0

    def add_section(self, name: str, data: Data) -> None:
        self.append(data)
        self.end_section(name)

    def read_back(self, name: str) -> BlockFile:
        """Open the unfinished file, with the section being written under `name`. Call it right
        after `fill_page`."""
        so_far = {name: Extent(self._section_offset, self.section_length)}
        header = self.header._replace(sections=so_far)
        return BlockFile(self.device, self.temporary_path, header.role, header)

    def finish(self) -> None:
        """Make the file complete and durable, still under its temporary name."""
        if missing := -self.size % PAGE // SECTOR * PAYLOAD:
            self._pending += bytes(missing)
            self._flush(missing)
        with storage_errors("write", self.path):
            header = add_checksums(self.header.pack(self.size), self.header.crc_seed, 0)
            self.device_ms += self.device.write(self._descriptor, 0, header)
            self.device_ms += self.device.sync(self._descriptor)

    def commit(self, store: str) -> None:
        """Give the finished file its name, in one of `extmem.stores.STORES`."""
        if store == "files":
            with storage_errors("write", self.path):
                self.device.rename(self.temporary_path, self.path)
        else:
            plain = BlockFile(self.device, self.temporary_path, self.header.role)
            copy_as(plain, self.path, store, lambda done: None)
            plain.close()

    def _flush(self, length: int) -> None:
        sectors = add_checksums(self._pending[:length], self.header.crc_seed, self.size // SECTOR)
        if self.size + len(sectors) > MAX_FILE_SIZE:
            raise InputError(f"{self.path} would pass 4 GiB, the limit for one file of a map")
        with storage_errors("write", self.path):
            self.device_ms += self.device.write(self._descriptor, self.size, sectors)
        self.size += len(sectors)
        del self._pending[:length]
