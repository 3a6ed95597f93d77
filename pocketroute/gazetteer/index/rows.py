"""Rows of a key and a value, sorted, in a tree of compressed blocks. Each block is a record.

The leaves come first, in order. A row of a block above them has the last key of a block below, and
that block's number. The root is the last record.
"""

import struct
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
import zstandard

from extmem.records import Records
from overlay.search.searcher import Searcher
from pocketroute.gazetteer.index import varints

Row = tuple[bytes, bytes]

SECTION = "gazetteer"  # of records, with the blocks of one tree or several
BLOCK_BYTES, LARGEST_BLOCK = 5000, 1 << 26  # before compression
LEVEL = 9
HEAD = struct.Struct("<?I")  # whether it is a leaf, and the bytes of its rows' sizes
BYTES_KEPT = 1 << 19  # of the blocks that a searcher has decoded
KEY_OVERHEAD = 48  # bytes, in memory
AFTER_ALL = b"\xff" * 8  # which follows whatever may follow a prefix


class Block(NamedTuple):
    """A decoded block."""

    is_leaf: bool
    keys: list[bytes]
    data: bytes
    bounds: list[int]  # [row] -> where its value starts in `data`; one more closes the last

    def value(self, row: int) -> bytes:
        return self.data[self.bounds[row] : self.bounds[row + 1]]

    @property
    def nbytes(self) -> int:
        return len(self.data) + 2 * KEY_OVERHEAD * len(self.keys)


def in_blocks(rows: Iterable[Row]) -> Iterator[list[Row]]:
    """Group rows into blocks. A row that is nearly a block's size gets one to itself."""
    block, size = list[Row](), 0
    for row in rows:
        own = len(row[0]) + len(row[1])
        if block and size + own > BLOCK_BYTES:
            yield block
            block, size = [], 0
        block.append(row)
        size += own
    if block:
        yield block


def write_tree(rows: Iterable[Row], append: Callable[[bytes], int]) -> int:
    """Write sorted rows, of which there is at least one, and return the root's number. `append`
    adds a record and returns its number."""
    compress, is_leaf = zstandard.ZstdCompressor(LEVEL).compress, True
    while True:
        above = []
        for block in in_blocks(rows):
            keys, values = zip(*block, strict=True)
            sizes = varints.encode(np.array([*map(len, keys), *map(len, values)]))
            number = append(
                compress(b"".join([HEAD.pack(is_leaf, len(sizes)), sizes, *keys, *values]))
            )
            above.append((keys[-1], number.to_bytes(4, "big")))
        if len(above) == 1:
            return number
        rows, is_leaf = above, False


class BlockCache:
    """The blocks that one searcher has decoded last."""

    def __init__(self) -> None:
        self._blocks: dict[tuple[int, int], Block] = {}
        self._size, self._decompress = 0, zstandard.ZstdDecompressor().decompress

    def _decoded(self, stored: bytes) -> Block:
        if not 0 < zstandard.frame_content_size(stored) <= LARGEST_BLOCK:
            raise ValueError("a block has no proper size")
        data = self._decompress(stored)
        is_leaf, size = HEAD.unpack_from(data)
        sizes = varints.decode(data[HEAD.size : HEAD.size + size]).tolist()
        bounds, count = list(accumulate(sizes, initial=HEAD.size + size)), len(sizes) // 2
        keys = [data[start:end] for start, end in pairwise(bounds[: count + 1])]
        return Block(is_leaf, keys, data, bounds[count:])

    def get(self, searcher: Searcher, records: Records, key: tuple[int, int]) -> Block:
        """Return a block, given the number of its file and its own."""
        if (block := self._blocks.pop(key, None)) is None:
            block = self._decoded(searcher.record(records, key[1]))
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

    def keys(self) -> list[bytes]:
        return self.block.keys[self.first : self.end]

    def joined_values(self) -> bytes:
        return self.block.data[self.block.bounds[self.first] : self.block.bounds[self.end]]


class Tree:
    """A reader of one tree's rows, through a searcher's caches.

    Content that is not as it was written raises `ValueError`, `LookupError` or one of zstd's
    errors.
    """

    def __init__(self, searcher: Searcher, records: Records, root: int) -> None:
        self._searcher, self._records, self._root = searcher, records, root
        self._cache, self._file = searcher.cached(BlockCache, BlockCache), records.section.file

    def _block(self, number: int) -> Block:
        return self._cache.get(self._searcher, self._records, (self._file, number))

    def spans(self, first_key: bytes, end_key: bytes) -> Iterator[Span]:
        """Yield the rows from one key up to another."""
        block = self._block(number := self._root)
        while not block.is_leaf:
            if (row := bisect_left(block.keys, first_key)) == len(block.keys):
                return
            if (below := int.from_bytes(block.value(row), "big")) >= number:
                raise ValueError("a block is not after those below it")
            block = self._block(number := below)
        while block.is_leaf:
            end = bisect_left(block.keys, end_key)
            yield Span(block, bisect_left(block.keys, first_key), end)
            if end < len(block.keys) or number == self._root or block.keys[-1] + b"\0" == end_key:
                return
            block = self._block(number := number + 1)

    def between(self, first_key: bytes, end_key: bytes) -> Iterator[Row]:
        for block, first, end in self.spans(first_key, end_key):
            for row in range(first, end):
                yield block.keys[row], block.value(row)

    def starting_with(self, prefix: bytes) -> Iterator[Row]:
        return self.between(prefix, prefix + AFTER_ALL)

    def get(self, key: bytes) -> bytes | None:
        """Return a key's value, or None if no row has it."""
        for block, first, end in self.spans(key, key + b"\0"):
            return block.value(first) if first < end else None
        return None

    def __getitem__(self, key: bytes) -> bytes:
        if (value := self.get(key)) is None:
            raise KeyError(key)
        return value
