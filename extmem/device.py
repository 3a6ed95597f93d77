"""Devices: the engine's one interface to storage, and the three ways to read an ordinary file.

A device raises `OSError` when the storage fails, `EOFError` when a file ends early, and
`DamagedStore` when the LMDB around a file is broken. Its calls return the milliseconds they took.
"""

import contextlib
import errno
import mmap
import os
import time
import warnings
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from extmem.header import LMDB_MAGIC, LMDB_MAGIC_WITHIN
from extmem.packages import need
from extmem.sectors import PAGE
from extmem.syncing import UNSUPPORTED, sync_or_warn, write_through

# A request takes as long as 20 KiB or more on the flash that has been measured. From the page
# cache, copying this much is quicker than another call.
FILE_GAP = 16 * 1024


class Store(Protocol):
    """Something other than a plain file that holds a file's bytes."""

    name: str
    size: int

    def read_into(self, offset: int, target: memoryview) -> None: ...


class Handle:
    """A file open for reading. It stays readable after the file is replaced or removed."""

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self.mapping: mmap.mmap | None = None
        status = os.fstat(descriptor)
        self.store: Store | None = None
        self.size = self.stored_size = status.st_size
        self.version = version_of(status)

    @property
    def store_name(self) -> str:
        """How the file is kept: one of `extmem.stores.STORES`."""
        return self.store.name if self.store else "files"

    def detect_store(self, first_bytes: bytes) -> bool:
        """Switch to the store that a file's first bytes announce, and tell whether there was
        one."""
        if self.store is not None or LMDB_MAGIC not in first_bytes[:LMDB_MAGIC_WITHIN]:
            return False
        need("lmdb", "a map in the LMDB store")
        from extmem.lmdbstore import LmdbStore

        self.store = LmdbStore.shared(self.descriptor)
        self.size = self.store.size
        return True

    def drop_caches(self) -> None:
        """Ask the operating system to forget what it has read of this file."""
        if self.descriptor < 0:
            return
        if not hasattr(os, "posix_fadvise"):
            warnings.warn("this system cannot drop its file cache: reads stay warm", stacklevel=1)
        else:
            with contextlib.suppress(OSError, ValueError):
                if self.mapping is not None:
                    self.mapping.madvise(mmap.MADV_DONTNEED)
                os.posix_fadvise(self.descriptor, 0, 0, os.POSIX_FADV_DONTNEED)

    def close(self) -> None:
        descriptor, self.descriptor, self.store = self.descriptor, -1, None
        if self.mapping is not None:
            self.mapping.close()
        os.close(descriptor)


class Range(NamedTuple):
    """One read of an exchange: `target` is to be filled from byte `offset` of the file on."""

    handle: Handle
    offset: int
    target: memoryview


def version_of(status: os.stat_result) -> object:
    """Return a value that changes when another file takes this one's name."""
    return status.st_ino, status.st_size, status.st_mtime_ns


def read_at(descriptor: int, target: memoryview, offset: int) -> int:
    """Read into `target` from `offset` on, and return the number of bytes, which may fall short."""
    if hasattr(os, "preadv"):
        return os.preadv(descriptor, [target], offset)
    data = os.pread(descriptor, len(target), offset)  # some builds for Android have only this
    target[: len(data)] = data
    return len(data)


def ms_since(start: float) -> float:
    return 1000 * (time.perf_counter() - start)


class Device:
    """The default device, which reads files through the operating system's page cache."""

    opens_at_once = True  # whether opening a file takes no exchange with a server

    def __init__(self) -> None:
        self._handles = weakref.WeakSet[Handle]()

    def open(self, path: Path, flags: int = 0) -> Handle:
        handle = Handle(os.open(path, os.O_RDONLY | flags))
        self._handles.add(handle)
        return handle

    def drop_caches(self) -> None:
        """Ask the operating system to forget what it has read of the open files."""
        for handle in list(self._handles):
            handle.drop_caches()

    def exists(self, path: Path) -> bool:
        return os.path.lexists(path)

    def version(self, path: str) -> object:
        """Return the `version` that a handle opened now would have."""
        return version_of(os.stat(path))

    def is_current(self, path: Path, handle: Handle) -> bool:
        """Whether a name still stands for the file that a handle has open."""
        try:
            return self.version(str(path)) == handle.version
        except OSError:
            return False

    def widest_gap(self, handle: Handle) -> int:
        """Return the most bytes between two ranges of a file that are quicker to read along with
        them than to skip. A mapping and a store cost by the page, whatever the requests."""
        return FILE_GAP if handle.store is None and handle.mapping is None else 0

    def read(self, ranges: Sequence[Range]) -> float:
        """Fill the ranges in one exchange with the storage, and return the milliseconds it took."""
        start = time.perf_counter()
        for one in ranges:
            if one.handle.store is None:
                self.read_range(one)
            else:
                one.handle.store.read_into(one.offset, one.target)
        return ms_since(start)

    def read_range(self, one: Range) -> None:
        """Fill one range from a plain file."""
        handle, offset, target = one
        while (count := read_at(handle.descriptor, target, offset)) < len(target):
            if count == 0:
                raise EOFError
            offset, target = offset + count, target[count:]

    def create(self, path: Path) -> int:
        """Create a file that does not exist yet, and return a descriptor for writing it."""
        return os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)

    def write(self, descriptor: int, offset: int, data: bytes) -> float:
        start, done = time.perf_counter(), 0
        while done < len(data):
            done += os.pwrite(descriptor, memoryview(data)[done:], offset + done)
        return ms_since(start)

    def sync(self, descriptor: int) -> float:
        start = time.perf_counter()
        sync_or_warn(descriptor)
        return ms_since(start)

    def rename(self, source: Path, target: Path) -> None:
        """Give a file its final name, durably where the file system can sync a folder."""
        os.replace(source, target)
        with contextlib.suppress(OSError):
            folder = os.open(target.parent, os.O_RDONLY)
            try:
                write_through(folder)
            finally:
                os.close(folder)


class DirectDevice(Device):
    """A device that reads with O_DIRECT, past the page cache, where the file system allows it."""

    def open(self, path: Path, flags: int = 0) -> Handle:
        """Open a file for direct reads, or else warn and open it for buffered ones. Some storage
        refuses only at the first read, so one is tried."""
        handle = None
        try:
            handle = super().open(path, flags | os.O_DIRECT)
            read_at(handle.descriptor, memoryview(mmap.mmap(-1, PAGE)), 0)
        except (OSError, AttributeError) as error:
            if handle is not None:
                handle.close()
            if isinstance(error, OSError) and error.errno not in UNSUPPORTED:
                raise
            warnings.warn(f"{path.parent} refuses direct reads; using buffered ones", stacklevel=1)
            return super().open(path, flags)
        return handle

    def read_range(self, one: Range) -> None:
        try:
            super().read_range(one)
        except OSError as error:
            if error.errno != errno.EINVAL:
                raise
            self._read_whole_pages(one)

    def _read_whole_pages(self, one: Range) -> None:
        """Fill a range by way of a buffer of whole pages. This is for storage that reads nothing
        smaller than a page, or a target that is not aligned."""
        skipped = one.offset % PAGE
        size = -(-(skipped + len(one.target)) // PAGE) * PAGE
        pages = memoryview(mmap.mmap(-1, size))
        super().read_range(Range(one.handle, one.offset - skipped, pages))
        one.target[:] = pages[skipped : skipped + len(one.target)]


class MappedDevice(Device):
    """A device that maps files into memory. A read is a copy, and the system pages in what it
    touches."""

    def open(self, path: Path, flags: int = 0) -> Handle:
        handle = super().open(path, flags)
        try:
            handle.mapping = mmap.mmap(handle.descriptor, 0, access=mmap.ACCESS_READ)
            handle.mapping.madvise(mmap.MADV_RANDOM)
        except (OSError, ValueError, OverflowError):
            warnings.warn(
                f"{path.parent} refuses memory mapping; using buffered reads", stacklevel=1
            )
        return handle

    def read_range(self, one: Range) -> None:
        end, mapping = one.offset + len(one.target), one.handle.mapping
        if mapping is None:
            return super().read_range(one)
        # Touching a page past the end of a file that has shrunk would kill the process.
        if end > min(len(mapping), mapping.size()):
            raise EOFError
        with memoryview(mapping) as whole:
            one.target[:] = whole[one.offset : end]


FILE_DEVICES: dict[str, type[Device]] = {
    "buffered": Device,
    "direct": DirectDevice,
    "mmap": MappedDevice,
}
