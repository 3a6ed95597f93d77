"""A block file kept in a memory-mapped LMDB, plain or compressed with zstd.

Each file of a map is its own LMDB under its usual name, written once and then only read. So it
needs no lock, and is replaced by a rename like any other.

LMDB trusts its own tree, and crashes on a damaged one. So the file ends with a trailer, past
LMDB's last page, that lists the tree's pages with a checksum; it is checked before LMDB sees them.
"""

import os
import struct
import threading
import weakref
import zlib
from array import array
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import lmdb

from extmem.device import DamagedStore
from extmem.sectors import SECTOR

LAYOUT_KEY = b"layout"
LAYOUT = struct.Struct("<QI?")  # the file's size, a value's, and whether values are compressed
# A value and LMDB's page header just fill whole pages. A compressed one is read whole, so is small.
PLAIN_VALUE, COMPRESSED_VALUE = 63 * SECTOR, 15 * SECTOR
VALUES_PER_COMMIT = 512
PAGE_HEADER = struct.Struct("@NHHI")  # LMDB 0.9: number, padding, flags, pages of a large value
HOLDS_VALUE = 4
TRAILER_END = struct.Struct("<III")  # after the page numbers: their count, the page size, the CRC
TRAILER_UNIT = 4096
MAP_MARGIN = 1 << 24

_open: "weakref.WeakValueDictionary[tuple[int, int], LmdbStore]" = weakref.WeakValueDictionary()
_opening = threading.Lock()


def key_of(number: int) -> bytes:
    return b"b" + number.to_bytes(4, "big")


def tree_checksum(descriptor: int, pages: Iterable[int], page_size: int) -> int:
    crc = 0
    for page in pages:
        crc = zlib.crc32(os.pread(descriptor, page_size, page * page_size), crc + page)
    return crc


def add_trailer(path: Path, page_count: int, page_size: int) -> None:
    with path.open("rb+", buffering=0) as file:
        pages, page = array("I"), 0
        while page < page_count:
            header = os.pread(file.fileno(), PAGE_HEADER.size, page * page_size)
            _, _, flags, span = PAGE_HEADER.unpack(header)
            pages.extend([] if flags & HOLDS_VALUE else [page])
            page += max(span, 1) if flags & HOLDS_VALUE else 1
        crc = tree_checksum(file.fileno(), pages, page_size)
        trailer = pages.tobytes() + TRAILER_END.pack(len(pages), page_size, crc)
        file.seek(page_count * page_size)
        file.write(bytes(-len(trailer) % TRAILER_UNIT) + trailer)
        file.truncate()
        os.fsync(file.fileno())


def check_trailer(descriptor: int) -> None:
    end = os.fstat(descriptor).st_size - TRAILER_END.size
    count, page_size, crc = TRAILER_END.unpack(os.pread(descriptor, TRAILER_END.size, end))
    if not (512 <= page_size <= 65536 and 2 <= count <= end // page_size):
        raise DamagedStore("it ends early, or its last page is wrong")
    pages = array("I", os.pread(descriptor, 4 * count, end - 4 * count))
    if tree_checksum(descriptor, pages, page_size) != crc:
        raise DamagedStore("wrong checksum in its LMDB tree")


class LmdbStore:
    """LMDB lets a process open a file only once, so handles share one of these."""

    def __init__(self, descriptor: int) -> None:
        # By descriptor, as the name may be another file's by now. It is ours until we are gone.
        self._descriptor = os.dup(descriptor)
        weakref.finalize(self, os.close, self._descriptor)
        self._lock = threading.Lock()
        self._decompressor: Any = None
        with open(f"/dev/fd/{descriptor}", "rb", buffering=0) as plain:  # never O_DIRECT
            check_trailer(plain.fileno())
        try:
            self._environment = lmdb.open(
                f"/dev/fd/{self._descriptor}",
                subdir=False,
                readonly=True,
                lock=False,
                readahead=False,
            )
            self._transaction = self._environment.begin(buffers=True)
            layout = LAYOUT.unpack(self._transaction.get(LAYOUT_KEY, b""))
        except (lmdb.Error, struct.error) as error:
            raise DamagedStore(f"LMDB cannot open it ({error})") from None
        self.size, self._value_size, is_compressed = layout
        self.name = "lmdb-zstd" if is_compressed else "lmdb"
        if self._value_size != (COMPRESSED_VALUE if is_compressed else PLAIN_VALUE):
            raise DamagedStore("its layout is not a map's")

    def _value(self, number: int) -> Any:
        try:
            value = self._transaction.get(key_of(number), b"")
        except lmdb.Error as error:
            raise DamagedStore(f"LMDB cannot read it ({error})") from None
        if self.name == "lmdb-zstd":
            value = self._decompressed(value)
        if len(value) != min(self._value_size, self.size - number * self._value_size):
            raise DamagedStore(f"the block at byte {number * self._value_size} is missing")
        return value

    def _decompressed(self, value: Any) -> bytes:
        import zstandard

        self._decompressor = self._decompressor or zstandard.ZstdDecompressor()
        try:
            fits = 0 <= zstandard.frame_content_size(value) <= self._value_size
            return self._decompressor.decompress(value) if fits else b""
        except zstandard.ZstdError:
            return b""

    def read_into(self, offset: int, target: memoryview) -> None:
        if offset + len(target) > self.size:
            raise EOFError
        done = 0
        with self._lock:
            while done < len(target):
                number, skipped = divmod(offset + done, self._value_size)
                piece = self._value(number)[skipped : skipped + len(target) - done]
                target[done : done + len(piece)] = piece
                done += len(piece)


def open_store(descriptor: int) -> LmdbStore:
    status = os.fstat(descriptor)
    with _opening:
        store = _open.get((status.st_dev, status.st_ino)) or LmdbStore(descriptor)
        _open[status.st_dev, status.st_ino] = store
        return store


def write_store(path: Path, size: int, chunks: Iterable[bytes], is_compressed: bool) -> None:
    """Make a new LMDB of a file's bytes, which may come in chunks of any length."""
    value_size, pack = PLAIN_VALUE, bytes
    if is_compressed:
        import zstandard

        value_size, pack = COMPRESSED_VALUE, zstandard.ZstdCompressor().compress  # type: ignore[assignment]
    pending, number, left = bytearray(), 0, size
    try:
        with lmdb.open(
            str(path), 2 * size + MAP_MARGIN, subdir=False, lock=False, sync=False, mode=0o666
        ) as store:
            for chunk in chunks:
                pending += chunk
                left -= len(chunk)
                if len(pending) >= VALUES_PER_COMMIT * value_size or not left:
                    ready = len(pending) - (len(pending) % value_size if left else 0)
                    with store.begin(write=True) as transaction:
                        for start in range(0, ready, value_size):
                            transaction.put(
                                key_of(number), pack(pending[start : start + value_size])
                            )
                            number += 1
                        transaction.put(LAYOUT_KEY, LAYOUT.pack(size, value_size, is_compressed))
                    del pending[:ready]
            extent = store.info()["last_pgno"] + 1, store.stat()["psize"]
    except lmdb.Error as error:
        raise OSError(str(error)) from error
    add_trailer(path, *extent)
