"""Rows of a key and a value, sorted, in a tree of compressed blocks. Each block is a record.

The leaves come first, in order. A row of a block above them has the last key of a block below, and
that block's number. The root is the last record. A record is a zstd frame after one byte, which
says whether the frame needs the tree's samples.
"""

import struct
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple, TypeVar, cast

import numpy as np
import zstandard

from extmem.records import Records
from overlay.search.searcher import Searcher
from pocketroute.gazetteer.index import keys

Row = tuple[bytes, bytes]
T = TypeVar("T")

SECTION = "gazetteer"  # of records, with the blocks of one tree or several
BLOCK_BYTES, LARGEST_BLOCK = 5000, 1 << 26  # before compression
UPPER_BLOCKS = 4  # a block above the leaves is so many times as large
LEVEL = 13
HEAD = struct.Struct("<?I")  # whether it is a leaf, and its rows
BYTES_KEPT = 1 << 19  # of the blocks that a searcher has decoded
DECODED_KEPT = 32
SIZE_BYTES, BLOCK_OVERHEAD = 4, 600
AFTER_ALL = b"\xff" * 8  # which follows whatever may follow a prefix


class Block:
    """A decompressed block. As a sequence it has its rows' keys."""

    def __init__(self, data: bytes) -> None:
        self.is_leaf, self._count = HEAD.unpack_from(data)
        planes = np.frombuffer(data, np.uint8, 2 * self._count * SIZE_BYTES, HEAD.size)
        sizes = np.empty(2 * self._count + 1, "<u4")
        sizes[0] = HEAD.size + len(planes)
        sizes[1:].view(np.uint8).reshape(-1, SIZE_BYTES)[:] = planes.reshape(SIZE_BYTES, -1).T
        # [row] -> where its key starts; then the same for the values; one more closes the last
        self._bounds, self._data = sizes.cumsum(dtype=np.uint32).data, data
        self.nbytes = len(data) + sizes.nbytes + BLOCK_OVERHEAD

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, row: int) -> bytes:
        return self._data[self._bounds[row] : self._bounds[row + 1]]

    def keys(self, first: int, end: int, sizes: range) -> list[bytes]:
        """Return those of some rows' keys that have one of some sizes."""
        bounds = pairwise(self._bounds[first : end + 1])
        return [self._data[start:stop] for start, stop in bounds if stop - start in sizes]

    def values(self, first: int, end: int) -> bytes:
        """Return the values of some rows, joined."""
        return self._data[self._bounds[self._count + first] : self._bounds[self._count + end]]

    def value(self, row: int) -> bytes:
        return self.values(row, row + 1)


def encoded(rows: list[Row], is_leaf: bool) -> bytes:
    """Return the content of a block. The sizes come byte by byte, which compresses best."""
    own_keys, values = zip(*rows, strict=True)
    sizes = np.array([*map(len, own_keys), *map(len, values)], "<u4").view(np.uint8)
    return b"".join(
        [
            HEAD.pack(is_leaf, len(rows)),
            sizes.reshape(-1, SIZE_BYTES).T.tobytes(),
            *own_keys,
            *values,
        ]
    )


def in_blocks(rows: Iterable[Row], most_bytes: int) -> Iterator[list[Row]]:
    """Group rows into blocks. A row that is nearly a block's size gets one to itself."""
    block, size = list[Row](), 0
    for row in rows:
        own = len(row[0]) + len(row[1])
        if block and size + own > most_bytes:
            yield block
            block, size = [], 0
        block.append(row)
        size += own
    if block:
        yield block


def as_dictionary(samples: bytes) -> zstandard.ZstdCompressionDict:
    return zstandard.ZstdCompressionDict(samples, zstandard.DICT_TYPE_RAWCONTENT)


def decompressor_with(samples: bytes) -> zstandard.ZstdDecompressor:
    return zstandard.ZstdDecompressor(as_dictionary(samples))


def write_tree(rows: Iterable[Row], append: Callable[[bytes], int]) -> int:
    """Write sorted rows, of which there is at least one, and return the root's number. `append`
    adds a record and returns its number."""
    compressors, is_leaf = [zstandard.ZstdCompressor(LEVEL)], True
    while True:
        above = []
        for block in in_blocks(rows, BLOCK_BYTES * (1 if is_leaf else UPPER_BLOCKS)):
            with_samples = is_leaf and len(compressors) > 1 and block[0][0].startswith(keys.ENTRIES)
            frame = compressors[with_samples].compress(encoded(block, is_leaf))
            number = append(bytes([with_samples]) + frame)
            if is_leaf and block[-1][0] == keys.SAMPLES:  # which is large, and so alone
                compressors.append(zstandard.ZstdCompressor(LEVEL, as_dictionary(block[-1][1])))
            above.append((block[-1][0], number.to_bytes(4, "big")))
        if len(above) == 1:
            return number
        rows, is_leaf = above, False


class BlockCache:
    """The blocks that one searcher has decoded last."""

    def __init__(self) -> None:
        self._blocks: dict[tuple[int, int], Block] = {}
        self.decoded: dict[tuple[int, int, bytes], object] = {}
        self._size, self.decompressor = 0, zstandard.ZstdDecompressor()

    def get(self, key: tuple[int, int], read: Callable[[int], Block]) -> Block:
        """Return a block, given the number of its file and its own, and the means of reading it."""
        if (block := self._blocks.pop(key, None)) is None:
            block = read(key[1])
            self._size += block.nbytes
            while self._size > BYTES_KEPT and self._blocks:
                self._size -= self._blocks.pop(next(iter(self._blocks))).nbytes
        self._blocks[key] = block
        return block


class Span(NamedTuple):
    """Consecutive rows of one block."""

    block: Block
    first: int
    end: int

    def joined_values(self) -> bytes:
        return self.block.values(self.first, self.end)


class Tree:
    """A reader of one tree's rows, through a searcher's caches.

    Content that is not as it was written raises `ValueError`, `LookupError` or one of zstd's
    errors.
    """

    def __init__(
        self, searcher: Searcher, records: Records, root: int, may_use_samples: bool = True
    ) -> None:
        self._may_use_samples = may_use_samples
        self._searcher, self._records, self._root = searcher, records, root
        self._cache, self._file = searcher.cached(BlockCache, BlockCache), records.section.file
        self.used: set[int] = set()  # the numbers of the blocks that have been asked for

    def _read(self, number: int) -> Block:
        stored, decompressor = (
            self._searcher.record(self._records, number),
            self._cache.decompressor,
        )
        if stored[0]:
            if not self._may_use_samples:
                raise ValueError("the samples need themselves")
            decompressor = self.decoded(keys.SAMPLES, decompressor_with)
        if not 0 < zstandard.frame_content_size(stored[1:]) <= LARGEST_BLOCK:
            raise ValueError("a block has no proper size")
        return Block(decompressor.decompress(stored[1:]))

    def _block(self, number: int) -> Block:
        self.used.add(number)
        return self._cache.get((self._file, number), self._read)

    def spans(self, first_key: bytes, end_key: bytes) -> Iterator[Span]:
        """Yield the rows from one key up to another."""
        block = self._block(number := self._root)
        while not block.is_leaf:
            if (row := bisect_left(block, first_key)) == len(block):
                return
            if (below := int.from_bytes(block.value(row), "big")) >= number:
                raise ValueError("a block is not after those below it")
            block = self._block(number := below)
        while block.is_leaf:
            end = bisect_left(block, end_key)
            yield Span(block, bisect_left(block, first_key), end)
            if end < len(block) or number == self._root or block[end - 1] + b"\0" == end_key:
                return
            block = self._block(number := number + 1)

    def between(self, first_key: bytes, end_key: bytes) -> Iterator[Row]:
        for block, first, end in self.spans(first_key, end_key):
            for row in range(first, end):
                yield block[row], block.value(row)

    def starting_with(self, prefix: bytes) -> Iterator[Row]:
        return self.between(prefix, prefix + AFTER_ALL)

    def get(self, key: bytes) -> bytes | None:
        """Return a key's value, or None if no row has it."""
        for block, first, end in self.spans(key, key + b"\0"):
            return block.value(first) if first < end else None
        return None

    def decoded(self, key: bytes, decode: Callable[[bytes], T]) -> T:
        """Return what a function makes of a row's value. The searcher keeps it for later
        requests."""
        kept, name = self._cache.decoded, (self._file, self._root, key)
        if name not in kept:
            if len(kept) == DECODED_KEPT:
                kept.clear()
            kept[name] = decode(Tree(self._searcher, self._records, self._root, False)[key])
        return cast(T, kept[name])

    def __getitem__(self, key: bytes) -> bytes:
        if (value := self.get(key)) is None:
            raise KeyError(key)
        return value
