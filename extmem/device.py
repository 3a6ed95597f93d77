"""The one seam between the engine and storage, and the three ways to read an ordinary file.

A device raises `OSError` when the storage fails and `EOFError` when a file ends early.
"""

import contextlib
import errno
import mmap
import os
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from extmem.sectors import PAGE


class Handle:
    """A file open for reading. It stays readable after the file is replaced or removed."""

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self.mapping: mmap.mmap | None = None
        status = os.fstat(descriptor)
        self.size = status.st_size
        self.version = version_of(status)

    def close(self) -> None:
        if self.mapping is not None:
            self.mapping.close()
        os.close(self.descriptor)


class Range(NamedTuple):
    """One read: fill `target` from `offset` on."""

    handle: Handle
    offset: int
    target: memoryview


def version_of(status: os.stat_result) -> object:
    """What changes when another file takes this one's name."""
    return status.st_ino, status.st_size, status.st_mtime_ns


class Device:
    """Files read through the operating system's page cache."""

    def open(self, path: Path) -> Handle:
        return Handle(os.open(path, os.O_RDONLY))

    def version(self, path: str) -> object:
        """The `version` that a handle opened now would have."""
        return version_of(os.stat(path))

    def read(self, ranges: Sequence[Range]) -> float:
        """One exchange with the storage. Returns the milliseconds that it took."""
        start = time.perf_counter()
        for one in ranges:
            self.read_range(one)
        return 1000 * (time.perf_counter() - start)

    def read_range(self, one: Range) -> None:
        done = 0
        while done < len(one.target):
            count = os.preadv(one.handle.descriptor, [one.target[done:]], one.offset + done)
            if count == 0:
                raise EOFError
            done += count

    def create(self, path: Path) -> int:
        """A descriptor for writing a file that does not exist yet."""
        return os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)

    def write(self, descriptor: int, offset: int, data: bytes) -> None:
        done = 0
        while done < len(data):
            done += os.pwrite(descriptor, memoryview(data)[done:], offset + done)

    def sync(self, descriptor: int) -> None:
        os.fsync(descriptor)

    def rename(self, source: Path, target: Path) -> None:
        """Give a file its final name, durably where the file system can sync a folder."""
        os.replace(source, target)
        with contextlib.suppress(OSError):
            folder = os.open(target.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)


class DirectDevice(Device):
    """Files read with O_DIRECT, past the page cache, where the file system allows it."""

    def open(self, path: Path) -> Handle:
        try:
            if hasattr(os, "O_DIRECT"):
                return Handle(os.open(path, os.O_RDONLY | os.O_DIRECT))
        except OSError as error:
            if error.errno != errno.EINVAL:
                raise
        warnings.warn(f"{path.parent} refuses direct reads; using buffered ones", stacklevel=1)
        return super().open(path)

    def read_range(self, one: Range) -> None:
        try:
            super().read_range(one)
        except OSError as error:
            if error.errno != errno.EINVAL:
                raise
            self._read_whole_pages(one)

    def _read_whole_pages(self, one: Range) -> None:
        """For storage that reads nothing smaller than a page, or a target that is not aligned."""
        skipped = one.offset % PAGE
        size = -(-(skipped + len(one.target)) // PAGE) * PAGE
        pages = memoryview(mmap.mmap(-1, size))
        super().read_range(Range(one.handle, one.offset - skipped, pages))
        one.target[:] = pages[skipped : skipped + len(one.target)]


class MappedDevice(Device):
    """Files mapped into memory. A read is a copy, and the system pages in what it touches."""

    def open(self, path: Path) -> Handle:
        handle = super().open(path)
        if handle.size:
            handle.mapping = mmap.mmap(handle.descriptor, 0, access=mmap.ACCESS_READ)
            handle.mapping.madvise(mmap.MADV_RANDOM)
        return handle

    def read_range(self, one: Range) -> None:
        end, mapping = one.offset + len(one.target), one.handle.mapping
        # Touching a page past the end of a file that has shrunk would kill the process.
        if mapping is None or end > min(len(mapping), mapping.size()):
            raise EOFError
        with memoryview(mapping) as whole:
            one.target[:] = whole[one.offset : end]


FILE_DEVICES: dict[str, type[Device]] = {
    "buffered": Device,
    "direct": DirectDevice,
    "mmap": MappedDevice,
}
