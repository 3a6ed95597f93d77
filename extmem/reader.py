"""The Python side of the caches: their memory, the read callback, and the count of what it read."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from extmem.blobcache import BlobCache
from extmem.blockcache import BlockCache
from extmem.blockfile import OPEN_FILES, BlockFile
from extmem.cache_layout import (
    blob_cache_bytes,
    block_cache_bytes,
    take_blob_cache,
    take_block_cache,
)
from extmem.callbacks import Callback
from extmem.device import Range
from extmem.errors import CorruptMap, InputError, StorageError
from extmem.lang.arena import laid_out
from extmem.lang.status import (
    BAD_CHECKSUM,
    INCONSISTENT,
    OUT_OF_RANGE,
    READ_FAILED,
    TOO_COSTLY,
    KernelFailure,
)
from extmem.lang.structs import NONE
from extmem.readplan import begin_plan, read_planned, want_each

Block = tuple[int, int]  # the number of its file, and its own


class LoggedRead(NamedTuple):
    """One range that was read from the device."""

    file_number: int
    offset: int  # in bytes
    length: int


@dataclasses.dataclass(frozen=True, slots=True)
class IO:
    """Totals of what was read from the device. Subtract two of these to get what one request read.

    What a cache already held is not counted, nor are the headers and offsets that are read when a
    file is opened. Totals can also be added, and `io["reads"]` is the same as `io.reads`.

    Attributes:
        reads: The number of ranges read. Each is a run of neighbouring blocks.
        blocks: The number of blocks read, each of `block_size` bytes.
        bytes: The number of bytes read, checksums included.
        device_ms: The milliseconds that the device took, with the writes of a customization. On
            simulated flash it is the time that the model charges.
        exchanges: The number of calls to the device, each for one or more reads.
    """

    __module__ = "pocketroute"

    reads: int = 0
    blocks: int = 0
    bytes: int = 0
    device_ms: float = 0.0
    exchanges: int = 0

    def __add__(self, other: "IO") -> "IO":
        return IO(*(getattr(self, name) + getattr(other, name) for name in self.__slots__))

    def __sub__(self, other: "IO") -> "IO":
        return IO(*(getattr(self, name) - getattr(other, name) for name in self.__slots__))

    def __getitem__(self, name: str) -> float:
        return float(getattr(self, name)) if name == "device_ms" else int(getattr(self, name))


def new_blob_cache(size: int, row_bytes: int) -> BlobCache:
    return laid_out(take_blob_cache, blob_cache_bytes(size, row_bytes), size, row_bytes)


class CacheMiss(Exception):
    """The exception for a kernel that needs a block during `Reader.noting_misses`."""


class ReadCallback:
    """The function that a kernel calls on a miss, and the totals of what it read. It is kept apart
    from `Reader` so that no reference cycle forms."""

    def __init__(self, cache: BlockCache) -> None:
        self.cache = cache
        self.log: list[LoggedRead] | None = None
        self.missed: list[Block] | None = None  # if set, a miss is noted here and not read
        self._totals = 0, 0, 0, 0.0, 0  # the fields of an `IO`, which is slow to make
        self._staging = cache.staging.data
        self._offset, self._length = cache.range_offset.data, cache.range_length.data
        self._file, self._staged_at = cache.range_file.data, cache.range_staged_at.data
        self._block_size = cache.block_size

    @property
    def io(self) -> IO:
        return IO(*self._totals)

    def __call__(self, count: int) -> int:
        """Read the cache's first `count` ranges into its staging area, and return 0."""
        if self.missed is not None:
            self.missed += self._blocks_asked(count)
            raise CacheMiss
        files, ranges, number = [], [], NONE
        for i in range(count):
            if self._file[i] != number:  # a file's ranges follow each other
                number = self._file[i]
                file = OPEN_FILES[number].readable()
            staged = self._staged_at[i]
            target = self._staging[staged : staged + self._length[i]]
            files.append(file)
            ranges.append(Range(file.handle, self._offset[i], target))
        if files[0] is files[-1]:
            self._exchange(files, ranges)
        else:
            self._exchange_across(files, ranges)
        return 0

    def _blocks_asked(self, count: int) -> Iterator[Block]:
        size = self._block_size
        for file, offset, length in zip(
            self._file[:count], self._offset, self._length, strict=False
        ):
            yield from ((file, at // size) for at in range(offset, offset + length, size))

    def _exchange_across(self, files: list[BlockFile], ranges: list[Range]) -> None:
        """Fill ranges of several files. A device does not say which of them has failed."""
        distinct = list(dict.fromkeys(files))
        try:
            return self._exchange(files, ranges)
        except StorageError as error:  # asking again could take as long again
            names = " or ".join([str(distinct[0].path), *(one.path.name for one in distinct[1:])])
            message = str(error).replace(str(distinct[0].path), names, 1)
            raise StorageError(message) from error.__cause__
        except CorruptMap:
            pass
        for file in distinct:
            own = [one for one in ranges if one.handle is file.handle]
            self._exchange([file] * len(own), own)

    def _exchange(self, files: list[BlockFile], ranges: list[Range]) -> None:
        """Have the device fill ranges, and count and log them. `files` has each range's file."""
        milliseconds = files[0].exchange(ranges)
        if self.log is not None:
            reads = zip(files, ranges, strict=True)
            self.log += [
                LoggedRead(file.number, one.offset, len(one.target)) for file, one in reads
            ]
        size = 0
        for one in ranges:
            size += len(one.target)
        reads_before, blocks, total, device_ms, exchanges = self._totals
        self._totals = (
            reads_before + len(ranges),
            blocks - (-size // self._block_size),
            total + size,
            device_ms + milliseconds,
            exchanges + 1,
        )


class Reader:
    """The owner of one block cache, which runs kernels that read through it. One thread uses it at
    a time."""

    def __init__(self, cache_size: int, block_size: int, reads_ahead: bool = False) -> None:
        shape = cache_size, block_size, reads_ahead
        self.cache = laid_out(take_block_cache, block_cache_bytes(*shape), *shape)
        self._read_callback = ReadCallback(self.cache)
        self._callback = Callback(self._read_callback)
        self._address = 0  # as `cache.callback`, which is slower to read

    @property
    def io(self) -> IO:
        return self._read_callback.io

    def start_log(self) -> list[LoggedRead]:
        """Begin to log reads, and return the list that grows by each one."""
        self._read_callback.log = []
        return self._read_callback.log

    @contextlib.contextmanager
    def noting_misses(self) -> Iterator[list[Block]]:
        """Yield a list that collects missing blocks. Within the `with` block, a kernel that would
        read adds its blocks to the list and raises `CacheMiss` instead."""
        self._read_callback.missed = []
        try:
            yield self._read_callback.missed
        finally:
            self._read_callback.missed = None

    def prefetch(self, blocks: Iterable[Block]) -> None:
        """Read blocks as one plan, whatever files they are in."""
        keys = np.array(sorted(set(blocks)), np.int64).reshape(-1, 2)
        self.run(begin_plan, self.cache)
        for file_number in set(keys[:, 0].tolist()):
            whole = OPEN_FILES[file_number].readable().part(0, 0)
            self.run(want_each, self.cache, whole, keys[keys[:, 0] == file_number, 1])
        self.run(read_planned, self.cache)

    def run(self, entry: Callable[..., Any], *arguments: Any) -> Any:
        """Call a kernel that reads through this cache, and raise what stopped it, if anything."""
        if (address := self._callback.address()) != self._address:
            self.cache.callback = self._address = address
        try:
            return entry(*arguments)
        except KernelFailure as failure:
            raise self._explain(failure) from None

    def _explain(self, failure: KernelFailure) -> BaseException:
        """Return the exception that tells a user why a kernel stopped, or else `failure`."""
        if failure.status == READ_FAILED:
            return self._callback.take_failure() or failure
        suspect = OPEN_FILES.get(self.cache.file)
        file = suspect.opened() if suspect else None
        if failure.status == BAD_CHECKSUM and file:
            return file.bad_sector(self.cache.bad_sector)
        if failure.status in (INCONSISTENT, OUT_OF_RANGE):
            what = "its content contradicts itself or another file of the map"
            return file.damage(what) if file else CorruptMap(f"the map is damaged: {what}")
        if failure.status == TOO_COSTLY:
            return InputError("the weights along this route add up to more than can be counted")
        return failure
